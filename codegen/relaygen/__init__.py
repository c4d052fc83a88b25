"""The generator: blocks in, bit-exact C++ out."""

from relaygen.errors import Refusal
from relaygen.native import NativeBlock, build
from relaygen.project import generate
from relaygen.verification import Verification, verify

__all__ = ["NativeBlock", "Refusal", "Verification", "build", "generate", "verify"]
