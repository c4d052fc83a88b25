"""The time of each COMTRADE sample: from the declared rates, or else from the stamps."""

import numpy as np

from relaysmith.records.comtrade.config import Config, Segment
from relaysmith.records.comtrade.data import Samples
from relaysmith.records.record import Floats
from relaysmith.records.text import Reading
from relaysmith.records.timing import even_rate

_WRAPS = (2**15, 2**16, 2**24, 2**31, 2**32, 10**5, 10**6, 10**7, 10**8, 10**9, 10**10)


def sample_times(config: Config, samples: Samples, reading: Reading) -> tuple[Floats, float | None]:
    """Seconds from the first sample, and the rate if there is just one."""
    count = len(samples.numbers)
    segments = [segment for segment in config.segments if segment.last] or config.segments[:1]
    lengths = np.array([segment.last for segment in segments])
    if len(segments) > 1 and lengths.sum() == count:  # lengths in place of last sample numbers
        ends = np.cumsum(lengths)
        segments = [Segment(s.rate, int(end)) for s, end in zip(segments, ends, strict=True)]
    declared = max(segment.last for segment in segments)
    if declared and declared != count:
        reading.warnings.append(f"{declared} samples are declared, but there are {count}")

    if reading.rate is not None:
        if {segment.rate for segment in segments} - {0, reading.rate}:
            reading.warnings.append(f"--rate {reading.rate:g} overrules the declared rate")
        return np.arange(count) / reading.rate, reading.rate
    stamps = _unwrapped(samples.stamps) * config.stamp_unit
    if all(segment.rate for segment in segments):
        time, rate = _from_rates(segments, _positions(samples.numbers, declared, reading))
        _compare(time, stamps, config.stamp_unit, reading)
        return time, rate
    if config.stamp_unit < 1e-8:
        reading.notes.append(f"a time stamp counts {config.stamp_unit:g} s (--rate overrules)")
    return _from_stamps(stamps, reading)


def _positions(numbers: Floats, declared: int, reading: Reading) -> Floats:
    """Each sample's place from 0, leaving room for those that the numbering shows to be lost."""
    steps = np.diff(numbers)
    skips = np.flatnonzero(steps != 1)
    if len(skips) and np.all(steps >= 1) and numbers[-1] - numbers[0] < declared:
        reading.warnings.append(f"samples are lost after number {numbers[skips[0]]:.0f}")
        return np.asarray(numbers - numbers[0])
    if 0 < len(skips) < len(steps) / 2:
        reading.warnings.append(
            f"the sample numbers are out of order after sample {skips[0] + 1}; "
            "the samples are taken in the file's order"
        )
    return np.arange(len(numbers), dtype=np.float64)


def _from_rates(segments: list[Segment], positions: Floats) -> tuple[Floats, float | None]:
    ends = np.maximum.accumulate([segment.last for segment in segments])
    owner = np.minimum(np.searchsorted(ends, positions[1:], side="right"), np.argmax(ends))
    # A segment's rate sets the interval before each of its samples.
    rates = np.array([segment.rate for segment in segments])[owner]
    rate = float(rates[0]) if len(rates) else segments[0].rate
    if np.all(rates == rate) and positions[-1] == len(positions) - 1:
        return positions / rate, rate
    return np.concatenate([[0.0], np.cumsum(np.diff(positions) / rates)]), None


def _unwrapped(stamps: Floats) -> Floats:
    stamps = np.where(np.abs(stamps) < 1e18, stamps, np.nan)
    known = np.flatnonzero(np.isfinite(stamps))
    steps = np.diff(stamps[known])
    if np.any(steps < 0) and np.any(steps > 0):
        usual, added = np.median(steps[steps > 0]), np.zeros(len(steps))
        for wrap in _WRAPS:
            added[(steps < 0) & (np.abs(steps + wrap - usual) < usual / 2)] = wrap
        stamps[known[1:]] += np.cumsum(added)
    return stamps


def _compare(time: Floats, stamps: Floats, unit: float, reading: Reading) -> None:
    known = np.isfinite(stamps)
    if np.count_nonzero(known) < 2 or np.ptp(stamps[known]) == 0:
        return
    apart = np.ptp(stamps[known] - time[known])
    # Many recorders add up a period that was cut to whole units.
    if apart > max(0.01 * time[-1], 2 * np.diff(time).min(), 2 * unit):
        reading.warnings.append(
            f"the time stamps differ from the declared rate by up to {apart:.3g} s; using the rate"
        )


def _from_stamps(stamps: Floats, reading: Reading) -> tuple[Floats, float | None]:
    index, known = np.arange(len(stamps)), np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2 or np.ptp(stamps[known]) == 0:
        raise reading.error("there is neither a sampling rate nor time stamps; give --rate")
    if len(known) < len(stamps):
        reading.warnings.append(f"filled in {len(stamps) - len(known)} empty time stamps")
        first, last = known[0], known[-1]
        step = (stamps[last] - stamps[first]) / (last - first)
        beyond = index - np.clip(index, first, last)
        stamps = np.interp(index, known, stamps[known]) + step * beyond
    if rate := even_rate(stamps):
        return index / rate, rate
    if len(stalls := np.flatnonzero(np.diff(stamps) <= 0)):
        raise reading.error(
            f"no rate is declared, and the time stamp of sample {stalls[0] + 2} is not after "
            "the one before; give --rate if the sampling is even"
        )
    return stamps - stamps[0], None
