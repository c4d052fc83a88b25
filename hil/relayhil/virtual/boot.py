"""The F28335's serial boot loader and TI's flash kernel, as their documents describe them.

The model is as unforgiving as the chip: it checks no address, fails in silence, and loses what is
sent before it has answered. It runs no C28x code, so it is told whether a program is the kernel.
"""

from collections.abc import Generator

_KEY = 0x08AA
_ERASED = 0xFFFF
_BUFFER_WORDS = 0x400
_RAM = (range(0x0, 0x800), range(0x8000, 0x10000))
_ROM_STACK = range(0x2, 0x4F)
_FLASH = range(0x300000, 0x340000)
_SECTORS_A_TO_D = range(0x320000, 0x340000)
_PASSWORD = range(0x33FFF8, 0x340000)
_OTP = range(0x380400, 0x380800)

# A loader is a coroutine that is sent one received byte at a time.
_Reads = Generator[None, int, int]
_Runs = Generator[None, int, None]


class BootingChip:
    """A chip just out of reset in serial boot mode. `flash` holds the words that are not erased."""

    def __init__(self, *, runs_kernel: bool = False, flash: dict[int, int] | None = None) -> None:
        self.ram: dict[int, int] = {}
        self.flash = dict(flash or {})
        self.entry: int | None = None  # where the boot ROM jumped
        self.programmed = False  # the kernel reached the end of its stream
        self.writes: list[int] = []  # the length of each of the kernel's writes
        self.lost = 0  # bytes that were sent ahead
        self._runs_kernel = runs_kernel
        self._echoing = True
        self._sum = 0
        self._reply = b""
        self._loader = self._run()
        next(self._loader)

    @property
    def locked(self) -> bool:
        return any(self.flash.get(address, _ERASED) != _ERASED for address in _PASSWORD)

    def receive(self, burst: bytes) -> bytes:
        """Take bytes that were sent without a pause, and return the answer."""
        for count, value in enumerate(burst, 1):
            self._loader.send(value)
            if self._reply:
                self.lost += len(burst) - count  # there is no FIFO
                break
        reply, self._reply = self._reply, b""
        return reply

    def _run(self) -> _Runs:
        yield from self._rom()
        if self._runs_kernel and self.entry in self.ram:
            yield from self._kernel()
        while True:
            yield

    def _rom(self) -> _Runs:
        yield from self._autobaud()
        entry = yield from self._header()
        if entry < 0:
            self.entry = 0x33FFF6
            return
        while size := (yield from self._word()):
            start = yield from self._address()
            for address in range(start, start + size):
                word = yield from self._word()
                if address in _ROM_STACK:
                    return
                if any(address in block for block in _RAM):
                    self.ram[address] = word
        self.entry = entry

    def _kernel(self) -> _Runs:
        self._echoing = False
        yield from self._autobaud()
        self._sum = 0
        if (yield from self._header()) < 0 or self.locked:
            return
        self.flash = {at: word for at, word in self.flash.items() if at not in _SECTORS_A_TO_D}
        self._send_sum()
        while size := (yield from self._word()):
            address = yield from self._address()
            # The remainder of a long block is written and answered even when it is empty.
            full, rest = divmod(size, _BUFFER_WORDS) if size > _BUFFER_WORDS else (0, size)
            for length in [_BUFFER_WORDS] * full + [rest]:
                words = []
                for _ in range(length):
                    words.append((yield from self._word()))
                if not self._program(address, words):
                    return
                address += length
                self._send_sum()
        self.programmed = True

    def _program(self, start: int, words: list[int]) -> bool:
        self.writes.append(len(words))
        for address, word in enumerate(words, start):
            if address not in _FLASH and address not in _OTP:
                return False
            if word & ~self.flash.get(address, _ERASED):  # only an erase turns a 0 into a 1
                return False
            self.flash[address] = word
        return True

    def _autobaud(self) -> _Runs:
        while (value := (yield)) not in b"Aa":
            pass
        self._reply += bytes([value])

    def _header(self) -> _Reads:
        """The entry point, or -1 after a wrong key."""
        if (yield from self._word()) != _KEY:
            return -1
        for _ in range(8):
            yield from self._word()
        return (yield from self._address())

    def _address(self) -> _Reads:
        high = yield from self._word()
        return high << 16 | (yield from self._word())

    def _word(self) -> _Reads:
        low = yield from self._byte()
        return low | (yield from self._byte()) << 8

    def _byte(self) -> _Reads:
        value = yield
        self._sum += value
        if self._echoing:
            self._reply += bytes([value])
        return value

    def _send_sum(self) -> None:
        self._reply += (self._sum & 0xFFFF).to_bytes(2, "little")
        self._sum = 0
