"""Brings a record to the relay's rate without letting a fault show before it happens."""

from dataclasses import replace

import numpy as np

from relaygen import build
from relaymodel.filters import Butterworth
from relaysmith.records import Waveforms
from relaysmith.records.record import Floats, check_size

CUTOFF = 8.0  # harmonics: the relay's anti-aliasing filter, 480 Hz at 60 Hz
FILTERED_ABOVE = 1.25  # of the relay's rate; a slower recorder's own filter has done the job
SAME_RATE = 1e-5  # a smaller relative difference is rounding in the time stamps


def at_relay_rate(waves: Waveforms, rate: float, nominal: float) -> Waveforms:
    """The waveforms as the relay's input filter and converter would see them, less any skew.

    A zero-phase filter or a spline rings ahead of a step, and a sub-cycle relay may trip on that.
    Here nothing depends on more of the record than its next sample.
    """
    skews = [channel.skew for channel in waves.channels]
    if abs(waves.rate / rate - 1) < SAME_RATE and not any(skews):
        return replace(waves, rate=rate)
    count = int((waves.time[-1] - waves.time[0]) * rate + 0.05) + 1
    check_size(f"{waves.record.name} at {rate:g} Hz", count, len(skews))
    elapsed = np.arange(count) / rate
    values = waves.values
    if waves.rate > FILTERED_ABOVE * rate:
        values = _low_pass(values, waves.rate, nominal)
    rows = [_cubic(row, (elapsed - s) * waves.rate) for row, s in zip(values, skews, strict=True)]
    return replace(waves, time=waves.time[0] + elapsed, rate=rate, values=np.array(rows))


def _low_pass(values: Floats, rate: float, nominal: float) -> Floats:
    # The first cycle is played once beforehand, so that the filter starts in its steady state.
    cycle = rate / nominal
    places = np.linspace(cycle % 1, cycle - 1, int(cycle), dtype=np.float64)
    lead = np.array([_cubic(row, places) for row in values])
    low_pass = Butterworth(rate, CUTOFF * nominal)
    filtered = [build(low_pass).run(row) for row in np.hstack([lead, values])]
    return np.array(filtered, np.float64)[:, len(places) :]


def _cubic(samples: Floats, places: Floats) -> Floats:
    """At each fractional index, the cubic through the next sample and the three before it."""
    newest = np.clip(np.ceil(places - 1e-6).astype(int), 3, len(samples) - 1)
    ahead = places - newest
    value, weight = np.zeros(len(places)), np.ones(len(places))
    for order in range(4):  # Newton's backward differences
        value += weight * np.diff(samples, order)[newest - order]
        weight *= (ahead + order) / (order + 1)
    return value
