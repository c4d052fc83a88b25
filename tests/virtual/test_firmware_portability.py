"""Every board's firmware as TI's compiler gets it, checked as far as other compilers can."""

import re
from pathlib import Path

import pytest

from generator.harness import COMPILERS, STRICT, execute, zig
from relayhil.target.firmware import sources
from relaymodel.designs.corrector import Corrector
from relaymodel.designs.distance_relay import DistanceRelay
from relaymodel.designs.relay_test_set import RelayTestSet
from relaymodel.designs.simulator import Simulator

# Stands in for cl2000's keywords and intrinsics.
TI_EXTENSIONS = """
#define __interrupt
#define __cregister
#define __asm(text)
unsigned short __disable_interrupts();
void __restore_interrupts(unsigned short);
"""
OPTIONS = [*STRICT, "-I.", "-include", "ti.h", "-fsyntax-only"]
DESIGNS = {
    "simulator": (Simulator, 20_000),
    "corrector": (Corrector, 20_000),
    "test-set": (RelayTestSet, 10_000),
    "relay": (DistanceRelay, 1920),
}


@pytest.fixture(scope="module", params=DESIGNS)
def firmware(request, tmp_path_factory):
    design, rate = DESIGNS[request.param]
    files = sources(design(rate), request.param, rate)
    folder = tmp_path_factory.mktemp(request.param)
    for name, text in {**files, "ti.h": TI_EXTENSIONS}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder, files, [name for name in files if name.endswith(".cpp")]


def _clang(folder, *arguments):
    compiler = zig()
    headers = Path(pytest.importorskip("ziglang").__file__).parent / "lib" / "include"
    execute(folder, *compiler, "clang", "-ffreestanding", "-isystem", headers, *arguments)


@pytest.mark.parametrize("compiler", COMPILERS, ids=lambda compiler: compiler.name)
def test_no_warnings_as_cpp03(firmware, compiler):
    folder, _, units = firmware
    if compiler.name == "zig":  # whose c++ command cannot stop at the syntax
        _clang(folder, *OPTIONS, *units)
    else:
        execute(folder, *compiler.command, *OPTIONS, *units)


def test_no_warnings_where_int_has_16_bits(firmware):
    folder, _, units = firmware
    _clang(folder, "--target=msp430", *OPTIONS, *units)


def test_assumes_neither_octets_nor_double(firmware):
    forbidden = re.compile(
        r"\b(?:double|u?int8_t|memcpy|memset|malloc)\b"
        r"|(?:_cast<|\()\s*(?:(?:const|volatile|unsigned|signed)\s+)*char\s*\*\s*[>)]"
    )
    assert forbidden.search("(const unsigned char *)&word")
    for name, text in firmware[1].items():
        code = re.sub(r"//[^\n]*|/\*.*?\*/", "", text, flags=re.DOTALL)
        assert not forbidden.findall(code), name


@pytest.mark.parametrize("name", ["board/ram.cmd", "board/flash.cmd"])
def test_linker_ranges_are_apart_and_spare_the_password_and_otp(firmware, name):
    found = re.findall(r"origin = (\w+), length = (\w+)", firmware[1][name])
    words = [int(origin, 16) + n for origin, length in found for n in range(int(length, 16))]
    assert len(set(words)) == len(words) > 0x8000
    fatal = {*range(0x33FF80, 0x33FFF6), *range(0x33FFF8, 0x340000), *range(0x380400, 0x380800)}
    assert fatal.isdisjoint(words)
