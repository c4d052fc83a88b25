"""When the ROCOF element lets go."""

import numpy as np

from relaygen import build
from relaymodel.designs.frequency_relay import FrequencyRelay
from relaymodel.elements import RocofElement
from relaymodel.frequency.meter import FrequencyMeter
from relaymodel.threephase import Phases

RATE = 1920.0


def test_it_drops_out_at_95_percent():
    slopes = np.array([0, 0.97, 1.03, 0.96, 0.94, 0.97])  # Hz/s, at one sample a second
    result = build(RocofElement(1, 1.0, time_constant=0)).run(55 + np.cumsum(slopes), False)
    assert result.pickup.tolist() == [False, False, True, True, False, False]


def test_an_invalid_estimate_resets_it_in_an_armed_relay():
    time = np.arange(round(1.2 * RATE)) / RATE
    wave = np.cos(2 * np.pi * (60 * time - time**2 - np.arange(3)[:, None] / 3))  # -2 Hz/s
    burst = time >= 1
    wave[:, burst] = np.random.default_rng(3).normal(0, 1.5, (3, burst.sum()))
    result = build(FrequencyRelay(RATE, voltage=0.7)).run(Phases(*wave))
    invalid = (
        burst & ~build(FrequencyMeter(RATE, 60, "adaptive", "both", 3)).run(Phases(*wave)).valid
    )
    assert result.df_dt.trip[~burst][-1]
    assert invalid.any() and not result.blocked[burst].any()
    assert not result.rocof[invalid].any()
    assert not result.df_dt.pickup[invalid].any()
