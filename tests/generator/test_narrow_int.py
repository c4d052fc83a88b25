"""The run with a 16-bit int catches C++ that is right only with a 32-bit one."""

import re

import pytest

from generator import harness, narrow_int
from relaygen.translate import translate
from relaymodel import Block, i16, i32, u16

pytestmark = pytest.mark.skipif(not narrow_int.AVAILABLE, reason="needs Linux and ziglang")


class Sum(Block):
    def step(self, a: i16, b: u16) -> i32:
        return i32(a) + i32(b)


def _verdicts(expression):
    """How the host's build and the narrow one differ from Sum, if its C++ returns this."""
    bundle = harness.Bundle([translate(Sum())])
    unit, edits = re.subn(
        r"return .*\ba\b.*\bb\b.*;",
        f"return {expression};",
        bundle.sources["designs.cpp"],
    )
    assert edits == 1
    bundle.sources["designs.cpp"] = unit
    builds = bundle.for_host(optimise=False), bundle.with_narrow_int()
    return [harness.difference(Sum(), libraries, samples=60) for libraries in builds]


def test_portable_code_passes():
    assert _verdicts("int32_t(a) + b") == [None, None]


@pytest.mark.parametrize(
    ("expression", "failure"),
    [
        pytest.param("a + b", r"in the reference and \d+ in C\+\+", id="promotion"),
        pytest.param("int32_t(a) + b + (0xFFFF + 1 == 0)", "in the reference", id="literal"),
        # These two would give the right bits if the chip's compiler happened to wrap.
        pytest.param("int32_t(a + 1 - 1) + b", "undefined", id="overflow"),
        pytest.param("int32_t(a) + b + ((b >> 16) & 0)", "undefined", id="shift"),
    ],
)
def test_code_that_needs_a_32_bit_int_fails(expression, failure):
    on_host, narrow = _verdicts(expression)
    assert on_host is None
    assert re.search(failure, narrow)
