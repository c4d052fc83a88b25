"""The generator: blocks in, bit-exact C++ out."""

from relaygen.check.verification import Verification, verify
from relaygen.errors import Refusal
from relaygen.host.batch import Batch, build_batch
from relaygen.host.native import NativeBlock, build
from relaygen.project import generate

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
