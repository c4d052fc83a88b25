"""The chip's division and square root, and the host's floating-point guard."""

import subprocess
from pathlib import Path

import cffi
import numpy as np
import pytest

from relaygen.host.toolchain import available_compilers, build_library
from relaygen.resources import firmware_dir
from relaymodel import f32
from relaymodel.errors import NonFiniteError

RUNTIME = firmware_dir() / "runtime"
PROBE = Path(__file__).with_name("exact_probe.cpp")
COMPILERS = available_compilers()
STRICT = ["-std=c++03", "-pedantic-errors", "-Wall", "-Wextra", "-Wconversion"]
STRICT += ["-Wsign-conversion", "-Wdouble-promotion", "-Werror"]

ffi = cffi.FFI()
ffi.cdef("""
    void divide(const float*, const float*, float*, int);
    void root(const float*, float*, int);
    void multiply_flushed(const float*, const float*, float*, int);
    uint64_t wrong_quotients(uint32_t);
""")


@pytest.fixture(scope="module", params=COMPILERS, ids=lambda compiler: compiler.name)
def probe(request):
    files = [PROBE, RUNTIME / "rs_exact.h", RUNTIME / "rs_exact.cpp", RUNTIME / "rs_host.h"]
    sources = {path.name: path.read_text() for path in files}
    return ffi.dlopen(str(build_library(sources, compiler=request.param, flags=STRICT)))


def floats(patterns):
    return np.asarray(patterns, np.uint32).view(np.float32)


def call(function, *operands):
    arrays = [np.ascontiguousarray(operand, np.float32).ravel() for operand in operands]
    result = np.empty_like(arrays[0])
    function(*(ffi.from_buffer("float[]", array) for array in [*arrays, result]), len(result))
    return result


def assert_same_bits(actual, expected):
    expected = np.asarray(expected, np.float32).ravel()
    assert np.array_equal(actual.view(np.uint32), expected.view(np.uint32))


def test_the_divisions_that_ti_gets_wrong(probe):
    result = call(probe.divide, floats([0x3F8041A2, 0x3F52B7DB]), floats([0x3F7FBE77, 0x3F7FFFFF]))
    assert_same_bits(result, floats([0x3F806280, 0x3F52B7DC]))


def test_every_divisor_mantissa_with_random_dividends(probe):
    assert probe.wrong_quotients(6) == 0


def test_quotients_as_close_to_a_tie_as_they_can_be(probe):
    # a/b is within 1/(2b) units of a tie when (2q + 1)·b = a·2^shift ± 1.
    pairs = []
    for b in (np.random.default_rng(1).integers(2**22, 2**23, 20_000) * 2 + 1).tolist():
        for shift in (24, 25):
            residue = pow(2**shift, -1, b)
            pairs += [(a, b) for a in (residue, b - residue, b + residue, 2 * b - residue)]
    a, b = np.array(pairs, np.float32).T
    assert_same_bits(call(probe.divide, a, b), a / b)


def test_division_over_all_exponents_and_signs(probe):
    rng = np.random.default_rng(2)
    a, b = floats(rng.integers(0, 2**32, (2, 2_000_000)))
    tiny = np.finfo(np.float32).tiny
    with np.errstate(all="ignore"):
        keep = np.isfinite(a) & np.isfinite(b) & (abs(a) >= tiny) & (abs(b) >= tiny)
        a, b = a[keep], b[keep]
        expected = np.where(abs(a.astype(float) / b) < tiny, 0, a / b)
    assert_same_bits(call(probe.divide, a, b), expected)


def test_division_underflows_and_overflows_where_the_reference_does(probe):
    def reference(a, b):
        try:
            return f32(a) / f32(b)
        except NonFiniteError:
            return np.inf

    exponents = (0, 1, 2, 126, 127, 128, 253, 254)
    mantissas = (0, 1, 2, 0x400000, 0x7FFFFE, 0x7FFFFF)
    edges = floats([exponent << 23 | mantissa for exponent in exponents for mantissa in mantissas])
    a, b = (grid.ravel() for grid in np.meshgrid(edges, edges))
    assert_same_bits(call(probe.divide, a, b), list(map(reference, a, b)))


def test_operands_outside_the_domain(probe):
    quotients = call(probe.divide, [-1, -0.0, 0, np.inf, -1], [0, 1, -1, -2, np.inf])
    assert_same_bits(quotients, [-np.inf, 0, 0, -np.inf, 0])
    assert_same_bits(call(probe.root, [0, -0.0, 1e-40, -1, np.inf]), [0, 0, 0, 0, np.inf])


def test_every_mantissa_of_a_square_root(probe):
    for start in range(0x3F800000, 0x40800000, 2**20):
        x = floats(np.arange(start, start + 2**20))
        assert_same_bits(call(probe.root, x), np.sqrt(x))


def test_every_exponent_of_a_square_root(probe):
    x = floats(np.add.outer(np.arange(1, 255) << 23, [0, 1, 0x3504F3, 0x7FFFFF]))
    assert_same_bits(call(probe.root, x), np.sqrt(x))


def test_the_guard_flushes_and_then_restores(probe):
    a, b = np.float32([1e-20, 1e-40, 0.1]), np.float32([1e-20, 1e20, 0.3])
    before = a * b
    assert_same_bits(call(probe.multiply_flushed, a, b), [0, 0, before[2]])
    assert before.all()
    assert_same_bits(a * b, before)


@pytest.mark.parametrize(
    ("target", "source"),
    [
        ("msp430-freestanding", "rs_exact.cpp"),
        ("aarch64-freestanding", "rs_host.h"),
    ],
)
def test_compiles_cleanly_for_other_processors(target, source, tmp_path):
    zig = next((compiler for compiler in COMPILERS if compiler.name == "zig"), None)
    if zig is None:
        pytest.skip("needs the cc extra")
    unit = tmp_path / "unit.cpp"
    use = "void use() { rs::FlushToZero guard; }\n" if source == "rs_host.h" else ""
    unit.write_text(f'#include "{source}"\n{use}')
    options = ["-target", target, "-ffreestanding", "-nostdlib++", "-g0", f"-I{RUNTIME}", *STRICT]
    command = [*zig.command, *options, "-c", unit, "-o", tmp_path / "unit.o"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
