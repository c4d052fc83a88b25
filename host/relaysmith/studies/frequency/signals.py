"""The test signals of cases I to IX, from their formulas."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relaymodel.threephase import Phases

NOMINAL = 60.0
RATES = (960, 1920, 3840, 5760, 7680, 15360)
TABLE_RATE = 5760  # of tables 4 to 6 and 8 to 13
EVENT, END = 0.5, 1.5  # s; what comes before the event lets the estimators start
SNRS = (20, 30, 40, 50, 60)  # dB: the peak over the noise's deviation
TABLE_SNR = 40
# Percent of the fundamental, by order: the PRODIST limits from 69 to 230 kV.
HARMONICS = dict.fromkeys(range(2, 26), 0.5) | {
    2: 1, 3: 2, 5: 2.5, 7: 2, 9: 1, 11: 1.5, 13: 1.5, 17: 1, 19: 1, 21: 1, 23: 1,
}  # fmt: skip


@dataclass(frozen=True)
class Signal:
    case: str
    variant: int | str | None  # a signal-to-noise ratio, a harmonic's order or an event
    voltage: Phases  # of arrays
    frequency: np.ndarray  # the true one, Hz
    start: int  # the first sample that is scored


def signals(rate: int, records: int, seed: int) -> Iterator[Signal]:
    """Those that the dissertation samples at this rate, with `records` of each noisy one."""
    time = np.arange(round(END * rate)) / rate
    event = round(EVENT * rate)

    def signal(
        case: str,
        variant: int | None = None,
        frequency: ArrayLike = NOMINAL,
        *,
        start: int = event,
        shift: np.ndarray | float = 0.0,
        gain: np.ndarray | float = 1.0,
        tone: tuple[float, float] = (0, 0),  # order and percent
        noise: np.ndarray | float = 0.0,
    ) -> Signal:
        true = np.broadcast_to(frequency, time.shape)
        turns = (np.cumsum(true) - true) / rate - np.arange(3)[:, None] / 3
        angle = 2 * np.pi * turns + shift
        wave = gain * np.sin(angle) + tone[1] / 100 * np.sin(tone[0] * angle) + noise
        return Signal(case, variant, Phases(*wave), true, start)

    crest = event + round(rate / NOMINAL / 4)  # of phase A
    after_crest = np.arange(len(time)) >= crest
    for order in HARMONICS if rate == TABLE_RATE else [2]:
        yield signal("IV", order, tone=(order, HARMONICS[order]))
    for snr in {TABLE_RATE: SNRS, 15360: (TABLE_SNR,)}.get(rate, ()):
        for record in range(records):
            # Not from the task's own generator, as every method must meet the same noise.
            noise = np.random.default_rng([seed, snr, record]).standard_normal((3, len(time)))
            yield signal("II", snr, 59.5, noise=10 ** (-snr / 20) * noise)
    match rate:
        case 960:
            yield signal("I")
            yield signal("V", tone=(0.5, 3))
        case 1920:
            yield signal("IX", start=crest, gain=1 - 0.1 * after_crest)
        case 3840:
            yield signal("VIII", start=crest, shift=np.radians(-10) * after_crest)
        case 5760:
            yield signal("III", None, np.where(time < EVENT, NOMINAL, 59.5))
        case 7680:
            yield signal("VI", None, NOMINAL - 5 * np.clip(time - EVENT, 0, 0.4))
            yield signal("VII", None, NOMINAL + 0.5 * np.sin(2 * np.pi * 3 * time))
