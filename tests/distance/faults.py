"""Faults from the test set in open loop, and a CVT of a kind that it does not have."""

from functools import cache

import numpy as np
from scipy import signal

from relaygen import build
from relayhil.plans.host import open_loop
from relayhil.plans.judging import Expect
from relayhil.plans.kinds.fault_case import FaultCase
from relayhil.plans.subject import Connections, Subject
from relaymodel.designs import DistanceRelay
from relaymodel.designs.relay_test_set import RATE as PLANT_RATE
from relaysmith.analysis.bits import output_bits

RATE, NOMINAL, ONSET = 1920, 60, 288
SETTLING = 0.25  # s before the record, for a CVT to start up


def behind_suppressor(voltage, divider, resistor, tank, loss):
    """Through a CVT with a tuned ferroresonance suppressor. Impedances are over the burden."""
    s = np.poly1d([1, 0])
    tuned = s * s + 1
    branch = resistor * tuned + tank * s
    series = divider * tuned + loss * s
    zeros, poles, gain = signal.tf2zpk(
        (branch * s * (1 + loss)).c, (branch * s + series * (branch + tuned)).c
    )
    warped = 0.5 / np.tan(np.pi * NOMINAL / PLANT_RATE)
    return signal.sosfilt(signal.zpk2sos(*signal.bilinear_zpk(zeros, poles, gain, warped)), voltage)


@cache
def _subject():
    return Subject(DistanceRelay(), RATE, NOMINAL, Connections())


def waves(suppressor=None, duration=0.45, **keys):
    """Seven signals at the relay's rate. The keys are a plan's, and the fault is at ONSET."""
    case = FaultCase(breaker=False, prefault=SETTLING + ONSET / RATE, duration=duration, **keys)
    x = open_loop(case.trial(_subject(), None, Expect()).programme, RATE / 4)
    if suppressor:
        x[:3] = behind_suppressor(x[:3], *suppressor)
    times = SETTLING + np.arange(ONSET + round(duration * RATE) - 1) / RATE
    return np.array([np.interp(times, np.arange(x.shape[1]) / PLANT_RATE, row) for row in x])


class Relay:
    """A build that is run on whole records."""

    def __init__(self, **settings):
        self.block = DistanceRelay(**settings)
        self.native = build(self.block)

    def __call__(self, x, breaker_open=False):
        """Every output and every bit, by name."""
        self.native.reset()
        outputs = self.native.run_columns([*x, False, breaker_open, False])
        words = output_bits(self.block, outputs).values()
        return outputs | {name: bit for word in words for name, bit in word.items()}


def cycles_to(flag):
    """From the fault until the flag first stands, or None."""
    return (flag.argmax() - ONSET) * NOMINAL / RATE if flag.any() else None
