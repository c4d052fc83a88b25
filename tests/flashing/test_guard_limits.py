"""The guard, to the word, against the F28335's memory map."""

import pytest

from flashing.kit import FLASH, RAM, Section, coff
from relayhil.flashing import guard
from relayhil.flashing.image import ImageError, read_image

PASSWORD, RESERVED, FLASH_ENTRY = 0x33FFF8, 0x33FF80, 0x33FFF6
NOLOAD = 0x02


@pytest.fixture
def passes(write):
    def passes(route, sections, entry=0):
        image = read_image(write(coff(sections, entry)))
        try:
            guard.check_image(image, route)
        except ImageError:
            return False
        return True

    return passes


@pytest.mark.parametrize(
    ("route", "first", "last"),
    [
        (guard.SCI_RAM, 0x00004F, 0x0007FF),  # M0 above the loader's stack, and M1
        (guard.SCI_RAM, 0x008000, 0x00FFFF),  # L0 to L7
        (guard.JTAG_RAM, 0x000000, 0x0007FF),
        (guard.JTAG_RAM, 0x008000, 0x00FFFF),
        (guard.SCI_FLASH, 0x320000, 0x33FF7F),  # sectors D to A
        (guard.JTAG_FLASH, 0x300000, 0x33FF7F),  # sectors H to A
    ],
)
def test_a_route_writes_its_memory_and_not_a_word_beside_it(passes, route, first, last):
    start = [Section(FLASH_ENTRY, [1, 2])] if first >= 0x300000 else []
    for address in (first - 1, first, last, last + 1):
        if address >= 0:
            image = [*start, Section(address, [1])]
            assert passes(route, image, entry=address) == (first <= address <= last), hex(address)


def test_the_branch_at_the_flash_entry_needs_both_its_words(passes):
    for address in (FLASH_ENTRY, FLASH_ENTRY + 1):
        assert not passes(guard.JTAG_FLASH, [Section(address, [1]), *FLASH[1:]])


def test_a_section_may_not_run_in_the_password(passes):
    assert passes(guard.JTAG_FLASH, [*FLASH, Section(0x330000, [1], run=0x9000)])
    assert not passes(guard.JTAG_FLASH, [*FLASH, Section(0x330000, [1], run=PASSWORD)])


@pytest.mark.parametrize(("words", "safe"), [(2, True), (3, False)])
def test_an_unloaded_section_is_guarded_to_its_last_word_at_either_address(passes, words, safe):
    for load, run in ((RESERVED - 2, 0x9000), (0x9000, RESERVED - 2)):
        section = Section(load, [1] * words, run=run, flags=NOLOAD)
        assert passes(guard.JTAG_RAM, [*RAM, section]) == safe
