import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flashing.kit import FLASH, RAM, Section, coff, pack, stream, text_stream
from relayhil.flashing import guard
from relayhil.flashing.image import Image, ImageError, Segment, _parse, read_image

ROUTES = [
    (guard.SCI_RAM, RAM),
    (guard.JTAG_RAM, RAM),
    (guard.SCI_FLASH, FLASH),
    (guard.JTAG_FLASH, FLASH),
]


@pytest.mark.parametrize("form", [coff, stream, text_stream])
def test_every_format_gives_the_load_addresses(write, form):
    image = read_image(write(form(FLASH, entry=0x33FFF6)))
    assert image.entry == 0x33FFF6
    assert image.segments == tuple(Segment(s.load, pack(s.words)) for s in FLASH)


@pytest.mark.parametrize("flags", [0x01, 0x02, 0x10, 0x80])
def test_unloaded_sections_are_left_out_but_still_guarded(write, flags):
    image = read_image(write(coff([*RAM, Section(0x3FFFC0, [1, 2], flags=flags)])))
    assert image.words == 102
    guard.check_image(image, guard.SCI_RAM)
    image = read_image(write(coff([*FLASH, Section(0x33FFF8, [0], flags=flags)])))
    with pytest.raises(ImageError, match="password"):
        guard.check_image(image, guard.JTAG_FLASH)


@pytest.mark.parametrize("form", [coff, stream, text_stream])
def test_a_file_cut_anywhere_is_refused(write, form):
    data = form([Section(0, [1, 2]), Section(0x8000, [3])])
    for size in range(len(data)):
        with pytest.raises(ImageError, match="refused"):
            read_image(write(data[:size]))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"\x7fELF" + bytes(60), "coffabi"),
        (b":10010000214601", "neither"),
        (coff(RAM, target=0x99), "another processor"),
        (coff(RAM, flags=0), "not been linked"),
        (coff([Section(0, [1], page=2)]), "page 2"),
        (stream(RAM) + stream(FLASH), "more after"),
        (b"\x02 AA 10 00 \x03", "key"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused(write, data, reason):
    with pytest.raises(ImageError, match=reason):
        read_image(write(data))


@given(st.sampled_from([coff, stream]), st.dictionaries(st.integers(0, 150), st.integers(0, 255)))
def test_damage_never_gets_a_forbidden_word_past_the_guard(form, damage):
    data = bytearray(form(FLASH))
    for offset, value in damage.items():
        data[offset] = value
    with suppress(ImageError, ValueError):
        image = _parse("app", bytes(data))
        guard.check_image(image, guard.JTAG_FLASH)
        for segment in image.segments:
            assert all(0x300000 <= a < 0x33FF80 or a in (0x33FFF6, 0x33FFF7) for a in segment.span)


@pytest.mark.parametrize(("route", "good"), ROUTES)
@pytest.mark.parametrize(
    ("address", "words", "reason"),
    [
        (0x33FFF8, 1, "password"),
        (0x33FFFF, 1, "password"),
        (0x33FFF7, 2, "password"),
        (0x33FF7F, 2, "reserved"),
        (0x33FFF5, 1, "reserved"),
        (0x380400, 1, "OTP"),
        (0x3807FF, 1, "OTP"),
        (0x380080, 1, "calibration"),
        (0x73FFF8, 1, "outside"),  # the password again, on a 22-bit bus
        (0x000AE0, 8, "outside"),
        (0x00FFFF, 2, "outside"),
    ],
)
def test_hazards_are_refused_on_every_route(write, route, good, address, words, reason):
    guard.check_image(read_image(write(coff(good))), route)
    image = read_image(write(coff([*good, Section(address, [0xFFFF] * words)])))
    with pytest.raises(ImageError, match=reason):
        guard.check_image(image, route)


@pytest.mark.parametrize(
    ("route", "sections", "reason"),
    [
        (guard.SCI_RAM, FLASH, "--kernel"),
        (guard.SCI_RAM, [*RAM, Section(0x4E, [0])], "outside"),
        (guard.SCI_RAM, RAM[1:], "no code at 0x000000"),
        (guard.SCI_RAM, [*RAM, Section(0x8063, [0])], "overlap"),
        (guard.SCI_RAM, [], "nothing to load"),
        (guard.SCI_FLASH, [*FLASH, Section(0x31FFFF, [0])], "A to D"),
        (guard.SCI_FLASH, FLASH[1:], "no code at 0x33FFF6"),
        (guard.JTAG_FLASH, RAM, "--memory ram"),
        (guard.JTAG_RAM, FLASH, "--memory flash"),
    ],
)
def test_an_image_must_suit_its_route(write, route, sections, reason):
    with pytest.raises(ImageError, match=reason):
        guard.check_image(read_image(write(coff(sections))), route)


@pytest.mark.parametrize(("name", "route"), [("ram", guard.SCI_RAM), ("flash", guard.SCI_FLASH)])
def test_the_fullest_image_that_our_linker_files_allow_passes(name, route):
    path = Path(__file__).parents[2] / "firmware" / "board" / f"{name}.cmd"
    text = re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)
    regions = {
        region: Segment(int(origin, 16), bytes(2 * int(length, 16)))
        for region, origin, length in re.findall(
            r"(\w+)\s*:\s*origin\s*=\s*(\w+),\s*length\s*=\s*(\w+)", text
        )
    }
    # Everything but the reset vector, which is linked as a dummy, and the flash image's run area.
    del regions["RESET"]
    assert re.search(r">\s*RESET,.*DSECT", text)
    if name == "flash":
        in_ram = re.findall(r"(\S+)\s*:.*>\s*(?:M1|L0_L7)", text)
        # These have no contents to load.
        assert set(in_ram) <= {".bss", ".cio", ".ebss", ".esysmem", ".stack"}
        del regions["M1"], regions["L0_L7"]
    guard.check_image(Image(name, regions["ENTRY"].address, tuple(regions.values())), route)
