"""The indicators and their limits, as Marchesan's dissertation quotes them in its chapter 2."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from relaysmith.analysis.quality.readings import Readings, Source
from relaysmith.records.record import Floats

Verdict = Literal["met", "exceeded", "undecided"]

BRAZIL = 60.0  # Hz, the only nominal frequency that ONS and PRODIST set limits for
DAY = 86_400.0  # s
YEAR = 365 * DAY
COVERAGE = 0.95  # of an interval, which must have readings for it to count
WINDOW = 0.2  # s over which a waveform's cycles are taken together for the limits

DFP_INTERVAL = 600.0  # s
DFP_LIMIT = 0.4  # Hz·min
DFP_DISTURBED = 1.0  # Hz·min, above which the interval is left out
# The edge nearer nominal, the further edge, and the seconds allowed in a year.
DFD_BANDS = (
    (66.0, math.inf, 0.0),
    (63.5, 66.0, 30.0),
    (62.5, 63.5, 150.0),
    (60.5, 62.5, 270.0),
    (59.5, 58.5, 390.0),
    (58.5, 57.5, 45.0),
    (57.5, 56.5, 15.0),
    (56.5, -math.inf, 0.0),
)
STEADY_BAND = (59.9, 60.1)
RECOVERY_BAND = (59.5, 60.5)
# The band, and the seconds that one excursion from it may last.
PRODIST_LIMITS = (
    (*RECOVERY_BAND, 30.0),
    (-math.inf, 66.0, 0.0),
    (-math.inf, 63.5, 10.0),
    (-math.inf, 62.0, 30.0),
    (58.5, math.inf, 10.0),
    (57.5, math.inf, 5.0),
    (56.5, math.inf, 0.0),
)


class Check(NamedTuple):
    """The time spent in a condition, against the time allowed."""

    condition: str
    seconds: float
    allowed: float
    verdict: Verdict


class Day(NamedTuple):
    """A day's ten-minute intervals."""

    start: float  # s from the first sample
    intervals: int  # that have data, of 144
    over: int  # between 0.4 and 1 Hz·min
    disturbed: int  # above 1 Hz·min
    dfp: float | None  # %, for a whole day


class Series(NamedTuple):
    """A value for each interval that has data."""

    start: Floats  # s from the first sample
    value: Floats


@dataclass(frozen=True)
class Assessment:
    """Every indicator. Those of ONS and PRODIST are empty but at 60 Hz."""

    source: Source
    readings: Readings  # those that the limits are applied to
    step: float  # s that a reading usually lasts
    ten_second: Series  # Hz
    ten_minute: Series  # Hz·min
    days: list[Day]
    dfd: list[Check]
    prodist: list[Check]

    @property
    def covered(self) -> float:
        """Seconds that have a reading."""
        return float(self.readings.duration.sum())

    @property
    def exceeded(self) -> bool:
        return any(check.verdict == "exceeded" for check in self.dfd + self.prodist)


def assess(source: Source, clock: datetime | None = None) -> Assessment:
    """Intervals keep to the `clock` of the first sample, or else count from that sample."""
    midnight = 0.0
    if clock:
        midnight = (
            clock.replace(hour=0, minute=0, second=0, microsecond=0) - clock
        ).total_seconds()
    readings = source.readings
    if source.is_waveform:
        readings = readings.in_groups(round(WINDOW * source.nominal))
    step = round(float(np.median(readings.duration)), 6)
    nothing = Series(np.empty(0), np.empty(0))
    ten_second = nothing
    if source.is_waveform:
        ten_second = _count_cycles(source.readings, midnight)
    elif step <= 10:
        ten_second = _means(readings, readings.frequency, 10.0, midnight)
    if source.nominal != BRAZIL:
        return Assessment(source, readings, step, ten_second, nothing, [], [], [])
    ten_minute = nothing
    if step <= DFP_INTERVAL:
        mean = _means(readings, np.abs(readings.frequency - BRAZIL), DFP_INTERVAL, midnight)
        ten_minute = Series(mean.start, np.round(mean.value * DFP_INTERVAL / 60, 7))
    prodist = [_steady(readings, ten_second)]
    prodist += [_longest_excursion(readings, step, *limit) for limit in PRODIST_LIMITS]
    dfd = [_exposure(readings, step, *band) for band in DFD_BANDS]
    days = _days(ten_minute, midnight)
    return Assessment(source, readings, step, ten_second, ten_minute, days, dfd, prodist)


def _count_cycles(cycles: Readings, origin: float) -> Series:
    """IEC 61000-4-30: the whole cycles in each 10 s, over the time that they take."""
    interval = (cycles.start - origin) // 10
    whole = interval == (cycles.end - origin) // 10
    numbers, which, counts = np.unique(interval[whole], return_inverse=True, return_counts=True)
    spent = np.bincount(which, cycles.duration[whole])
    full = spent >= COVERAGE * 10
    return Series(origin + 10 * numbers[full], counts[full] / spent[full])


def _means(readings: Readings, values: Floats, length: float, origin: float) -> Series:
    """The mean over time in each interval. A reading across an edge counts on both sides."""
    knots = np.column_stack([readings.start, readings.end]).ravel()
    touched = np.unique(
        (np.append(knots, readings.start + readings.duration / 2) - origin) // length
    )
    start = origin + length * touched

    def integrals(of: Floats) -> Floats:
        running = np.append(0, np.repeat(np.cumsum(of * readings.duration), 2)[:-1])
        return np.asarray(
            np.interp(start + length, knots, running) - np.interp(start, knots, running)
        )

    spent = integrals(np.ones(len(values)))
    full = spent >= COVERAGE * length
    return Series(start[full], np.round(integrals(values)[full] / spent[full], 7))


def _days(ten_minute: Series, origin: float) -> list[Day]:
    day = (ten_minute.start - origin + DFP_INTERVAL / 2) // DAY
    days = []
    for number in np.unique(day):
        areas = ten_minute.value[day == number]
        disturbed = int(np.count_nonzero(areas > DFP_DISTURBED))
        over = int(np.count_nonzero(areas > DFP_LIMIT)) - disturbed
        whole = len(areas) == DAY / DFP_INTERVAL and disturbed < len(areas)
        dfp = 100 * (1 - over / (len(areas) - disturbed)) if whole else None
        days.append(Day(float(origin + number * DAY), len(areas), over, disturbed, dfp))
    return days


def _exposure(readings: Readings, step: float, near: float, far: float, allowed: float) -> Check:
    """DFD: the time in a band, in the worst run of 365 days from the first sample."""
    f = readings.frequency
    inside = (f > near) & (f <= far) if far > near else (f < near) & (f >= far)
    years = (readings.start // YEAR).astype(int)
    seconds = round(float(np.bincount(years, readings.duration * inside).max()), 6)
    if math.isinf(far):
        condition = f"{'above' if far > near else 'below'} {near:g} Hz"
    else:
        condition = f"{min(near, far):g} to {max(near, far):g} Hz"
    whole_year = readings.duration.sum() >= COVERAGE * YEAR
    return _judge(condition, seconds, allowed, step, complete=bool(whole_year))


def _longest_excursion(
    readings: Readings, step: float, low: float, high: float, allowed: float
) -> Check:
    outside = (readings.frequency < low) | (readings.frequency > high)
    joined = readings.joined
    continues = outside & np.roll(outside, 1) & joined
    first, last = outside & ~continues, outside & ~np.roll(continues, -1)
    seconds = round(float((readings.end[last] - readings.start[first]).max(initial=0)), 6)
    # An excursion that meets a gap or an end of the data may have been longer.
    cut = (outside & ~(joined & np.roll(joined, -1))).any()
    if math.isinf(low) or math.isinf(high):
        condition = f"above {high:g} Hz" if math.isinf(low) else f"below {low:g} Hz"
    else:
        condition = f"outside {low:g} to {high:g} Hz"
    return _judge(condition, seconds, allowed, step, complete=not cut)


def _steady(readings: Readings, ten_second: Series) -> Check:
    """The 10-second values outside the steady band, apart from those of disturbances.

    A disturbance is a run of such values in which the frequency leaves the recovery band.
    """
    start, value = ten_second
    off = start[(value < STEADY_BAND[0]) | (value > STEADY_BAND[1])]
    wild = (readings.frequency < RECOVERY_BAND[0]) | (readings.frequency > RECOVERY_BAND[1])
    run = np.cumsum(np.diff(off, prepend=-np.inf) > 15)
    disturbed = np.searchsorted(readings.start[wild], off + 10) > np.searchsorted(
        readings.end[wild], off, side="right"
    )
    seconds = 10.0 * int(np.count_nonzero(~np.isin(run, run[disturbed])))
    condition = "steady, outside {:g} to {:g} Hz".format(*STEADY_BAND)
    return _judge(
        condition, seconds, 0.0, 0.0, complete=len(start) > np.isin(run, run[disturbed]).sum()
    )


def _judge(condition: str, seconds: float, allowed: float, step: float, complete: bool) -> Check:
    """Readings further apart than the time allowed cannot show that it was kept."""
    coarse = 0 < allowed < step
    verdict: Verdict = "met" if complete and not coarse else "undecided"
    if seconds > allowed + (step if coarse else 0):
        verdict = "exceeded"
    return Check(condition, seconds, allowed, verdict)
