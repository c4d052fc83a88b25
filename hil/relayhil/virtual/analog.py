"""The imperfections of the virtual bench's analog parts."""

import math
from dataclasses import dataclass, fields

from relayhil.errors import BenchError

_LENGTHS = {"dac_gain": 3, "dac_offset": 3, "adc_gain": 2, "adc_offset": 2, "clock_ppm": 2}


@dataclass(frozen=True)
class Imperfections:
    """The defaults are plausible small errors, not those of a measured bench.

    The DACs are in the order ratio, secondary, corrected, and the ADC inputs ratio, secondary.
    """

    dac_gain: tuple[float, ...] = (1.001, 0.999, 1.0005)
    dac_offset: tuple[float, ...] = (0.001, -0.001, 0.0005)  # V
    adc_gain: tuple[float, ...] = (0.998, 1.002)  # with the conditioning's
    adc_offset: tuple[float, ...] = (-0.0015, 0.001)  # V at the pin, where a code is 0.73 mV
    adc_noise: float = 0.0005  # V rms at the pin
    daq_noise: float = 0.001  # V rms
    cutoff: float = 5000.0  # Hz, of the second-order Butterworth filters
    clock_ppm: tuple[float, ...] = (12.0, -19.0)  # the simulator's crystal, and the corrector's

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            values = value if isinstance(value, tuple | list) else (value,)
            length = _LENGTHS.get(name, 1)
            if len(values) != length or not all(map(math.isfinite, values)):
                raise BenchError(f"{name} takes {length} finite number(s), not {value!r}")
        if min(self.adc_noise, self.daq_noise) < 0:
            raise BenchError("noise cannot be negative")
        if max(map(abs, self.clock_ppm)) > 100_000:
            raise BenchError("clock_ppm must lie within ±100000")

    @classmethod
    def ideal(cls) -> "Imperfections":
        """No errors but the filters and the converters' 12 bits."""
        return cls((1, 1, 1), (0, 0, 0), (1, 1), (0, 0), 0, 0, clock_ppm=(0, 0))


Analog = Imperfections  # its released name
