"""Random primary currents: faults, and the other events that a corrector must leave alone.

Time is in radians of the nominal frequency, and the event begins at 0. The unit of current is
the event's symmetrical peak.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

STEPS = 640  # a cycle
TURN = 2 * math.pi
STEP = TURN / STEPS
TIME = STEP * np.arange(-3 * STEPS, 10 * STEPS)
AFTER = np.maximum(TIME, 0)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class System:
    """What every event shares."""

    phase: np.ndarray  # of the fault's symmetrical current, rad
    load: np.ndarray
    x_over_r: float

    @classmethod
    def draw(cls, rng: Generator) -> "System":
        phase = (1 + rng.normal(0, 0.003)) * TIME + rng.uniform(0, TURN)
        lead = phase + rng.uniform(0.7, 1.5) + math.pi * (rng.random() < 0.3)
        size = 0.0 if rng.random() < 0.1 else log_uniform(rng, 0.015, 0.2)
        ripple = sum(rng.uniform(0, 0.02) * np.sin(n * lead + rng.uniform(0, TURN)) for n in (5, 7))
        load = size * (np.sin(lead) + ripple * (rng.random() < 0.5))
        return cls(phase, load, log_uniform(rng, 5, 40))

    def switch(self, old: np.ndarray, new: np.ndarray, at: float = 0.0) -> np.ndarray:
        """An inductance keeps its current, so the difference is left as a decaying offset."""
        k = int(np.searchsorted(TIME, at))
        offset = (old[k] - new[k]) * np.exp((TIME[k] - TIME[k:]) / self.x_over_r)
        return np.concatenate([old[:k], new[k:] + offset])

    def fault(self) -> np.ndarray:
        return self.switch(self.load, np.sin(self.phase))


def _open(current: np.ndarray, parting: float) -> np.ndarray:
    """A breaker interrupts at the first current zero after its contacts part."""
    zeros = np.diff(np.signbit(current), prepend=False) & (parting < TIME)
    return np.where(np.logical_or.accumulate(zeros), 0, current)


def _fault(system: System, rng: Generator) -> np.ndarray:
    return system.fault()


def _cleared(system: System, rng: Generator) -> np.ndarray:
    return _open(system.fault(), TURN * rng.uniform(1.5, 7))


def _reclosed(system: System, rng: Generator) -> np.ndarray:
    first = _open(system.fault(), TURN * rng.uniform(1.5, 3))
    return system.switch(first, np.sin(system.phase), TURN * rng.uniform(5.5, 7))


def _evolving(system: System, rng: Generator) -> np.ndarray:
    """Another phase joins, or the far breaker opens."""
    later = log_uniform(rng, 0.5, 1.8) * np.sin(system.phase + rng.normal(0, 0.45))
    return system.switch(system.fault(), later, TURN * rng.uniform(0.5, 7))


def _distorted(system: System, rng: Generator) -> np.ndarray:
    """Harmonics from converters and from saturated transformers."""
    level = log_uniform(rng, 0.005, 0.1)
    harmonics = sum(
        level * rng.random() * share * np.sin(order * system.phase + rng.uniform(0, TURN))
        for order, share in {2: 0.3, 3: 1, 5: 0.7, 7: 0.5, 11: 0.2, 13: 0.15}.items()
    )
    return system.switch(system.load, np.sin(system.phase) + harmonics)


def _arcing(system: System, rng: Generator) -> np.ndarray:
    """An arc's voltage is a square wave that opposes the current, and its length wanders."""
    bolted, keep = system.fault(), math.exp(-STEP / system.x_over_r)
    length = np.interp(TIME, TIME[::STEPS], rng.uniform(0.6, 1, len(TIME) // STEPS))
    volts = log_uniform(rng, 0.01, 0.15) * length * np.sign(bolted) * (TIME >= 0)
    return np.asarray(bolted - signal.lfilter([STEP], [1, -keep], volts))


def _generator(system: System, rng: Generator) -> np.ndarray:
    """A subtransient and a transient part decay, and saliency adds a second harmonic."""
    fast, slow = rng.uniform(0.1, 0.4), rng.uniform(0.1, 0.5)
    envelope = 1 + fast * np.expm1(-AFTER / rng.uniform(7, 20)) + slow * np.expm1(-AFTER / 150)
    second = rng.uniform(0, 0.03) * np.exp(-AFTER / system.x_over_r) * np.cos(2 * system.phase)
    return system.switch(system.load, envelope * np.sin(system.phase) + second)


def _motor(system: System, rng: Generator) -> np.ndarray:
    """The flux trapped in a rotor turns with it as it starts, so the offset wanders."""
    rotor = AFTER**2 / rng.uniform(300, 3000) + rng.uniform(0, TURN)
    trapped = rng.uniform(0.03, 0.2) * np.exp(-AFTER / 150) * np.cos(rotor)
    return system.switch(np.zeros_like(TIME), np.sin(system.phase) + trapped)


def _ringing(system: System, rng: Generator) -> np.ndarray:
    """A capacitor bank or a cable discharges into the fault."""
    ring = np.sin(log_uniform(rng, 3, 25) * AFTER) * np.exp(-AFTER / rng.uniform(1, 8))
    size = rng.uniform(0.03, 0.3) * math.cos(system.phase[3 * STEPS])  # as the voltage was
    return np.asarray(system.fault() + size * ring)


def _long_line(system: System, rng: Generator) -> np.ndarray:
    """Each round trip of a wave, over 100 to 1,000 km, adds a step to the current."""
    bolted, trip = system.fault(), rng.uniform(0.25, 2.5)
    treads = trip * (np.floor(AFTER / trip) + 0.5)
    stairs = (np.interp(treads, TIME, bolted) - bolted) * (TIME >= 0)
    # The source's inductance rounds the fronts, and the line's losses wear them down.
    keep = math.exp(-STEP / log_uniform(rng, 0.01, 0.2))
    worn = rng.uniform(0.3, 1) * np.exp(-AFTER / rng.uniform(2, 12))
    return np.asarray(bolted + signal.lfilter([1 - keep], [1, -keep], worn * stairs))


def _series_capacitor(system: System, rng: Generator) -> np.ndarray:
    """The loop is R-L-C, so it rings below the system's frequency and has no offset."""
    natural, k = math.sqrt(rng.uniform(0.08, 0.7)), 3 * STEPS
    jump = system.load - np.sin(system.phase)
    charge = (jump[k + 1] - jump[k]) / STEP * natural  # the capacitor keeps its voltage
    swing = jump[k] * np.cos(natural * AFTER) + charge * np.sin(natural * AFTER)
    faulted = np.sin(system.phase) + swing * np.exp(-AFTER / (2 * system.x_over_r))
    return np.where(TIME < 0, system.load, faulted)


def _swing(system: System, rng: Generator) -> np.ndarray:
    """Two sources slip apart, at 1 to 12 % of the frequency."""
    apart = rng.uniform(0.1, 0.5) + log_uniform(rng, 0.01, 0.12) * AFTER
    remote = rng.uniform(0.8, 1) * np.sin(system.phase - apart)
    return np.asarray((np.sin(system.phase) - remote) / 2)


def _chopped(system: System, rng: Generator) -> np.ndarray:
    """A load that starts softly, and that a semiconductor cuts off at any instant."""
    started = -np.expm1(-AFTER / log_uniform(rng, 0.1, 5)) * np.sin(system.phase)
    return np.asarray(system.load + started * (TURN * rng.uniform(2, 8) > TIME))


def _rectifier(system: System, rng: Generator) -> np.ndarray:
    """The blocks of a six-pulse bridge, with its commutation."""
    blocks = np.clip((np.abs(np.sin(system.phase)) - 0.5) / rng.uniform(0.05, 0.4) + 0.5, 0, 1)
    start = -np.expm1(-AFTER / rng.uniform(1, 10))
    return np.asarray(system.load + start * blocks * np.sign(np.sin(system.phase)))


def _inrush(system: System, rng: Generator) -> np.ndarray:
    """A power transformer draws current only while its own flux is beyond the knee."""
    trapped = rng.uniform(0.6, 1.6) * np.exp(-AFTER / log_uniform(rng, 25, 400))
    excess = np.maximum(trapped - np.cos(AFTER) - rng.uniform(1.1, 1.3), 0) * (TIME > 0)
    return np.asarray(rng.choice((-1, 1)) * excess / excess.max())


EVENTS: dict[str, Callable[[System, Generator], np.ndarray]] = {
    "fault": _fault,
    "cleared": _cleared,
    "reclosed": _reclosed,
    "evolving": _evolving,
    "distorted": _distorted,
    "arcing": _arcing,
    "generator": _generator,
    "motor": _motor,
    "ringing": _ringing,
    "long line": _long_line,
    "series capacitor": _series_capacitor,
    "swing": _swing,
    "chopped": _chopped,
    "rectifier": _rectifier,
    "inrush": _inrush,
}


def primary(event: str, rng: Generator) -> np.ndarray:
    """One of EVENTS, at each instant of TIME."""
    return EVENTS[event](System.draw(rng), rng)
