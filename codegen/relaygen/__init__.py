"""The generator: blocks in, bit-exact C++ out."""

from relaygen.batch import Batch, build_batch
from relaygen.errors import Refusal
from relaygen.native import NativeBlock, build
from relaygen.project import generate
from relaygen.verification import Verification, verify

__all__ = [
    "Batch",
    "NativeBlock",
    "Refusal",
    "Verification",
    "build",
    "build_batch",
    "generate",
    "verify",
]
