import pytest

from flashing.kit import FLASH, KERNEL, RAM, Section, coff, memory, serve, stream, text_stream
from relayhil.flashing import sci
from relayhil.virtual.boot import BootingChip


@pytest.fixture
def flash(cli, write):
    def run(answer, image=FLASH, kernel=KERNEL):
        options = ["--kernel", write(text_stream(kernel), "kernel.txt")] if kernel else []
        with serve(answer) as port:
            return cli("flash", "--image", write(coff(image)), "--port", port, *options)

    return run


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(sci, "TIMING", sci.Timing(reply=0.5, kernel_start=0, erase=0.5))


def spoil(chip, at):
    """The chip, behind a line that flips a bit in the byte of that number."""
    seen = 0

    def answer(burst):
        nonlocal seen
        burst = bytes(value ^ (seen + i == at) for i, value in enumerate(burst))
        seen += len(burst)
        return chip.receive(burst)

    return answer


def test_the_boot_rom_fills_ram_and_starts_the_program(flash):
    chip = BootingChip()
    result = flash(chip.receive, RAM, kernel=None)
    assert (result.status, chip.ram, chip.entry, chip.lost) == (0, memory(RAM), 0, 0)
    assert "1 ON; 2, 3 and 4 OFF" in result.err
    assert "100 %" in result.err


def test_the_kernel_replaces_sectors_a_to_d(flash):
    chip = BootingChip(runs_kernel=True, flash={0x31FFFF: 7, 0x320000: 0, 0x339000: 0})
    result = flash(chip.receive)
    assert (result.status, chip.programmed, chip.lost, chip.locked) == (0, True, 0, False)
    assert chip.flash == {0x31FFFF: 7, **memory(FLASH)}
    assert chip.writes == [2, 0x400, 0x400]
    assert "interrupted erase" in result.err
    assert "all four OFF" in result.out


@pytest.mark.parametrize(
    ("image", "kernel"),
    [
        ([*FLASH, Section(0x33FFF8, [0] * 8)], KERNEL),
        (FLASH, [*KERNEL, Section(0x380400, [0])]),
        ([*RAM, Section(0x33FF80, [0])], None),
        (RAM, KERNEL),
        (FLASH, None),
    ],
)
def test_a_refused_image_sends_nothing(flash, image, kernel):
    received = []
    result = flash(received.append, image, kernel)
    assert (result.status, received) == (2, [])
    assert "refused" in result.err


KERNEL_BYTES = 1 + len(stream(KERNEL))


@pytest.mark.parametrize(
    ("at", "message", "erased"),
    [
        (0, "boot ROM does not answer", False),
        (30, "echoed", False),
        (KERNEL_BYTES, "nothing was erased", False),
        (KERNEL_BYTES + 1, "no checksum within 0.5 s for the erase", False),
        (KERNEL_BYTES + 10, "wrong checksum for the erase", True),
        (KERNEL_BYTES + 100, "wrong checksum for the block at 0x320000", True),
    ],
)
def test_a_corrupt_byte_stops_the_load(flash, impatient, at, message, erased):
    chip = BootingChip(runs_kernel=True, flash={0x339000: 0})
    result = flash(spoil(chip, at))
    assert (result.status, chip.programmed, 0x339000 not in chip.flash) == (2, False, erased)
    assert message in result.err


def test_a_locked_chip_is_reported(flash, impatient):
    result = flash(BootingChip(runs_kernel=True, flash={0x33FFF8: 0x1234}).receive)
    assert result.status == 2
    assert "locked chip" in result.err


def test_a_pulled_cable_is_reported(flash):
    result = flash(lambda burst: burst if burst == b"A" else None)
    assert result.status == 2
    assert "lost socket://" in result.err


def test_a_program_that_spoils_the_last_echo_is_loaded_with_a_warning(flash):
    chip = BootingChip()

    def answer(burst):
        echo = chip.receive(burst)
        return echo if chip.entry is None else b"\xf0"

    result = flash(answer, RAM, kernel=None)
    assert (result.status, chip.ram) == (0, memory(RAM))
    assert "last echo" in result.err


def feed(chip, data):
    return b"".join(chip.receive(bytes([value])) for value in data)


def running_kernel():
    chip = BootingChip(runs_kernel=True)
    sent = b"A" + stream(KERNEL) + b"A"
    assert feed(chip, sent) == sent
    return chip


def test_the_model_loses_what_is_sent_ahead():
    chip = BootingChip()
    assert (chip.receive(b"A\xaa\x08"), chip.lost) == (b"A", 2)


def test_the_model_has_the_trap_of_long_blocks():
    chip = running_kernel()
    replies = feed(chip, stream([Section(0x320000, [0x0101] * 0x800)]))
    sums = [0xAA + 0x08, 0x08 + 0x32 + 0x800, 0x800, 0]
    assert replies == b"".join(value.to_bytes(2, "little") for value in sums)
    assert chip.writes == [0x400, 0x400, 0]


def test_the_model_lets_an_unguarded_stream_lock_the_chip():
    chip = running_kernel()
    feed(chip, stream([Section(0x33FFF8, [0] * 8)]))
    assert chip.locked


def test_the_model_fails_in_silence():
    chip = running_kernel()
    assert len(feed(chip, stream([Section(0x8000, [1]), *FLASH]))) == 2  # for the erase alone
    assert not chip.programmed
