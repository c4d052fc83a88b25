"""A CT's excitation test: its knee points, and the magnetisation curve behind it."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from relaymodel.errors import SettingError, require
from relaymodel.plants.curves import Segments, require_positive

Table = Sequence[tuple[float, float]]  # (V, A), both RMS
Values = NDArray[np.float64]

# Illustrative, for a 900/5 CT at 60 Hz. It is not a measurement.
EXAMPLE_TABLE = (
    (10.0, 0.006),
    (40.0, 0.015),
    (80.0, 0.026),
    (120.0, 0.045),
    (140.0, 0.08),
    (155.0, 0.25),
    (165.0, 1.5),
    (172.0, 10.0),
)
GRID = 4000  # points of a numerical mean or search


class MeasuredCurve(Segments):
    """The curve that reproduces an excitation `table` of RMS (V, A), taken at `nominal` Hz.

    The test's flux is a sinusoid and its current is not, so each corner is placed in turn to
    give the RMS that was measured. The knee is the IEC one.
    """

    def __init__(self, nominal: float = 60.0, table: Table = EXAMPLE_TABLE) -> None:
        require_positive(nominal=nominal)
        volts, amps = _columns(table)
        per_volt = math.sqrt(2) / (2 * math.pi * nominal)
        sine = np.sin((np.arange(GRID) + 0.5) * (math.pi / 2 / GRID))
        ankle = np.argmax(volts / amps)
        fluxes, currents, slope = [0.0], [0.0], 0.0
        for k, (peak, rms) in enumerate(zip(volts * per_volt, amps, strict=True)):
            # The current is known + slope·beyond, so its mean square is a quadratic in the slope.
            known = np.interp(peak * sine, fluxes, currents)
            beyond = np.maximum(peak * sine - fluxes[-1], 0)
            a, b, c = np.mean(beyond**2), np.mean(known * beyond), np.mean(known**2) - rms**2
            # Scatter in the readings must not make the curve fall, or bend back in saturation.
            least = slope if k > ankle else 0.1 * rms / peak
            slope = max((math.sqrt(max(b * b - a * c, 0)) - b) / a, least) if a > 0 else least
            currents.append(currents[-1] + slope * (peak - fluxes[-1]))
            fluxes.append(peak)
        super().__init__(list(zip(fluxes, currents, strict=True))[1:], iec_knee(table) * per_volt)


def ieee_knee(table: Table, gapped: bool = False) -> float:
    """The RMS volts at which the log-log curve's tangent is at 45°, or 30° if `gapped` (C57.13)."""
    steepness = 1 / math.tan(math.radians(30 if gapped else 45))
    return _knee(table, 1.001, 1.001**steepness)


def iec_knee(table: Table) -> float:
    """The RMS volts at which 10 % more voltage draws 50 % more current (IEC 61869-2)."""
    return _knee(table, 1.1, 1.5)


def _knee(table: Table, more_volts: float, more_amps: float) -> float:
    """The highest voltage at which that rise in voltage draws just that rise in current."""
    from scipy.interpolate import PchipInterpolator

    volts, amps = np.log(_columns(table))
    curve: Callable[[Values], Values] = PchipInterpolator(volts, amps)
    rise = math.log(more_volts)
    grid = np.linspace(volts[0], max(volts[-1] - rise, volts[0]), GRID)
    excess = curve(grid + rise) - curve(grid) - math.log(more_amps)
    crossings = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    require(len(crossings) > 0, "the excitation table must have readings on both sides of its knee")
    pair = slice(crossings[-1], crossings[-1] + 2)
    return math.exp(np.interp(0, excess[pair], grid[pair]))


def _columns(table: Table) -> tuple[Values, Values]:
    try:
        rows = [(float(volts), float(amps)) for volts, amps in table]
    except (TypeError, ValueError):
        raise SettingError("an excitation table is a list of (volts, amps) pairs") from None
    require(
        len(rows) >= 3
        and all(a[0] < b[0] < math.inf and a[1] < b[1] < math.inf for a, b in pairwise(rows))
        and min(rows[0]) > 0,
        "an excitation table needs three readings or more, positive and rising in volts and amps",
    )
    volts, amps = np.array(rows).T
    return volts, amps
