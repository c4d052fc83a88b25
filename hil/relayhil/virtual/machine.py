"""Builds the chip model and a board's firmware for the host, and runs one on the other."""

import enum
import functools
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import NDArray

from relaygen import generate
from relaygen.host.toolchain import build_library
from relaygen.project import runtime_files
from relaygen.resources import firmware_dir
from relaymodel.filters import Butterworth

_ANALOG_RATE = 500_000  # Hz, at which the filters are stepped
_CABLE_OCTETS = 4096
LOGIC_VOLTS = 3.3

_FFI = cffi.FFI()
_FFI.cdef("""
    void *firmware_image(void);
    size_t signal_size(void);
    void signal_start(void *signal, double gain, double offset);
    void signal_read(void *signal, const double *times, double *volts, size_t count);
    size_t wire_size(void);
    void wire_read(void *wire, const double *times, double *levels, size_t count);
    void chip_wire_line(void *from, void *to, int line, void *wire);
    int chips_run_until(void *first, void *second, double time, double turn, double lead);
    size_t chip_size(void);
    void chip_start(void *chip, double oscillator, double powered_at, double baud);
    void chip_wire_dac(void *chip, int dac, void *signal);
    void chip_wire_adc(void *chip, int pin, void *signal, double gain, double offset,
                       double noise, uint64_t seed);
    void chip_charge(void *chip, uint32_t cycles);
    void chip_reset(void *chip, void *image);
    bool chip_run_until(void *chip, double time);
    uint32_t chip_violations(void *chip);
    double chip_send(void *chip, double time, const unsigned char *octets, size_t count);
    size_t chip_receive(void *chip, double time, unsigned char *octets, size_t room);
""")


class Violation(enum.Flag):
    """The chip's rules that firmware has broken, in the order of model/rules.h."""

    PROTECTED_WRITE = enum.auto()
    UNCLOCKED_ACCESS = enum.auto()
    UNMODELLED = enum.auto()
    PLL_SEQUENCE = enum.auto()
    FLASH_TOO_FAST = enum.auto()
    ADC_NOT_READY = enum.auto()
    ADC_UNCALIBRATED = enum.auto()
    DAC_TIMING = enum.auto()
    MISSING_VECTOR = enum.auto()
    HANG = enum.auto()


def _files(pattern: str) -> dict[str, str]:
    root = firmware_dir()
    paths = sorted(path for path in root.glob(pattern) if path.suffix in (".h", ".cpp"))
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}


def build_image(firmware: Mapping[str, str]) -> Path:
    """A board's sources, drivers included, as a library that talks to the chip model."""
    sources = {**firmware, **runtime_files("rs_host.h"), **_files("virtual/*")}
    return build_library(sources, flags=["-fno-zero-initialized-in-bss"])


@functools.cache
def load_model(cutoff: float) -> Any:
    sources = {
        **generate(Butterworth(_ANALOG_RATE, cutoff)),
        **runtime_files("rs_host.h"),
        **_files("virtual/bus.h"),
        **_files("virtual/model/*"),
    }
    flags = ["-std=c++14", f"-DANALOG_RATE={_ANALOG_RATE}"]
    return _FFI.dlopen(str(build_library(sources, flags=flags)))


def _zeroed(size: int) -> Any:
    return _FFI.new("double[]", size // 8 + 1)


class Signal:
    """A DAC's filtered output, of which the last half second is kept."""

    def __init__(self, model: Any, gain: float, offset: float) -> None:
        self._model = model
        self.memory = _zeroed(model.signal_size())
        model.signal_start(self.memory, gain, offset)

    def volts(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        return _read(self._model.signal_read, self.memory, times)


class Wire:
    """A digital line from one board to the other."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.memory = _zeroed(model.wire_size())

    def volts(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        return LOGIC_VOLTS * _read(self._model.wire_read, self.memory, times)


def _read(reader: Any, memory: Any, times: NDArray[np.float64]) -> NDArray[np.float64]:
    times = np.ascontiguousarray(times, np.float64)
    values = np.empty_like(times)
    reader(memory, *(_FFI.from_buffer("double[]", a.data) for a in (times, values)), times.size)
    return values


class Chip:
    """One board running its own copy of an image, whose statics are thus its alone."""

    def __init__(
        self, model: Any, image: Path, *, ppm: float, powered_at: float, baud: float
    ) -> None:
        self._model = model
        self._memory = _zeroed(model.chip_size())
        self._octets = _FFI.new("unsigned char[]", _CABLE_OCTETS)
        self._folder = tempfile.TemporaryDirectory(prefix="relaysmith-", ignore_cleanup_errors=True)
        self._image = Path(shutil.copy(image, self._folder.name))
        self._library: Any = None
        self._loads = 0
        model.chip_start(self._memory, 30e6 * (1 + ppm * 1e-6), powered_at, baud)
        self.reset()

    def wire_dac(self, dac: int, signal: Signal) -> None:
        self._model.chip_wire_dac(self._memory, dac, signal.memory)

    def wire_adc(
        self, pin: int, signal: Signal, gain: float, offset: float, noise: float, seed: int
    ) -> None:
        self._model.chip_wire_adc(self._memory, pin, signal.memory, gain, offset, noise, seed)

    def wire_line(self, line: int, wire: Wire, listener: "Chip") -> None:
        self._model.chip_wire_line(self._memory, listener._memory, line, wire.memory)

    def charge(self, cycles: int) -> None:
        self._model.chip_charge(self._memory, cycles)

    def reset(self) -> None:
        """Load the image afresh, under a new name in case the loader has kept the old one."""
        self._unload()
        self._loads += 1
        copy = shutil.copy(self._image, self._image.with_stem(f"load{self._loads}"))
        self._library = _FFI.dlopen(str(copy))
        self._model.chip_reset(self._memory, self._library.firmware_image())

    def run_until(self, time: float) -> None:
        while not self._model.chip_run_until(self._memory, time):
            self.reset()

    def run_with(self, other: "Chip", time: float, turn: float, lead: float) -> None:
        """Take turns with a board that hears this one and answers, keeping `lead` ahead of it."""
        while bitten := self._model.chips_run_until(self._memory, other._memory, time, turn, lead):
            (self, other)[bitten - 1].reset()

    def send(self, time: float, octets: bytes) -> float:
        """Start sending to the board at `time`. Returns when the last octet arrives."""
        return float(self._model.chip_send(self._memory, time, octets, len(octets)))

    def receive(self, time: float) -> bytes:
        """What has reached the host by `time`."""
        count = self._model.chip_receive(self._memory, time, self._octets, _CABLE_OCTETS)
        return bytes(_FFI.buffer(self._octets, count))

    @property
    def violations(self) -> Violation:
        return Violation(self._model.chip_violations(self._memory))

    def close(self) -> None:
        self._unload()
        self._folder.cleanup()

    def _unload(self) -> None:
        if self._library is not None:
            _FFI.dlclose(self._library)
            self._library = None
            self._image.with_stem(f"load{self._loads}").unlink()
