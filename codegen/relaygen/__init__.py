"""The generator: blocks in, bit-exact C++ out."""

from functools import partial
from typing import TYPE_CHECKING

from relaygen.check.coverage import Coverage
from relaygen.check.verification import Verification, verify
from relaygen.errors import Refusal
from relaygen.host.batch import Batch, build_batch
from relaygen.host.native import NativeBlock, build
from relaygen.project import generate
from relaymodel.released import former_module

__all__ = [
    "Batch",
    "Coverage",
    "NativeBlock",
    "Refusal",
    "Verification",
    "build",
    "build_batch",
    "generate",
    "verify",
]

if not TYPE_CHECKING:
    __getattr__ = partial(former_module, __name__)
