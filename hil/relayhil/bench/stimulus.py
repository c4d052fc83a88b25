"""What the simulator board is to put out for one shot, worked out on the host."""

import hashlib
import math
import struct
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

import relaygen
from relayhil.bench.calibration import Floats
from relayhil.bench.scenario import Case, Scenario
from relaymodel.plants import FaultedLine

LEAD_CYCLES = 4  # of healthy current, for the corrector to start on


class Waveform(NamedTuple):
    """Amperes to play, at the boards' rate."""

    secondary: Floats
    ratio: Floats | None = None


@dataclass(frozen=True, eq=False)
class Stimulus:
    currents: dict[str, Floats]  # A: "ratio" if it is known, then "secondary"
    start: int  # the sample at which the fault or the record begins; it lasts to the end
    peak: float  # A, of the symmetrical fault current
    played: bool  # from memory, and not computed by the board


def case_seed(case: Case, scenario: Scenario) -> int:
    """From the scenario's seed and the case's values, and so not from its place in a sweep."""
    values = [complex(value) + 0j for value in astuple(case)]  # the sum makes −0 into +0
    packed = b"".join(struct.pack("<dd", value.real, value.imag) for value in values)
    return int.from_bytes(hashlib.sha256(b"%d" % scenario.seed + packed).digest()[:8])


def plan(case: Case, waveform: Waveform | None, scenario: Scenario) -> Stimulus:
    cycle = scenario.rate / scenario.nominal
    lead = math.ceil(LEAD_CYCLES * cycle)
    if waveform is None:
        simulator = scenario.plant(case)
        length = round(scenario.duration * scenario.rate)
        model = relaygen.build(simulator).run(np.arange(lead + length + 2 * cycle) >= lead)
        inception = int(np.argmax(model.fault))
        kept = slice(inception - lead, inception + length)
        currents = {"ratio": model.ratio[kept], "secondary": model.secondary[kept]}
        if isinstance(simulator.line, FaultedLine):
            peak = abs(complex(simulator.line.fault_phasor)) * float(simulator.per_turn)
        else:
            peak = _symmetrical_peak(currents["ratio"], cycle)
    else:
        given = {"ratio": waveform.ratio, "secondary": waveform.secondary}
        currents = {n: with_lead(c, lead, cycle) for n, c in given.items() if c is not None}
        peak = _symmetrical_peak(next(iter(currents.values())), cycle)
    # A child stream, since a virtual bench draws its own noise from the same seed.
    (random,) = np.random.default_rng(case_seed(case, scenario)).spawn(1)
    noise = random.normal(0, case.noise, len(currents["secondary"]))
    currents["secondary"] = currents["secondary"] + noise
    played = waveform is not None or case.noise > 0 or bool(scenario.simulator.settings)
    return Stimulus(currents, lead, peak, played)


def locate(expected: Floats, recorded: Floats) -> tuple[int, float]:
    """Where `expected` fits best in `recorded`, and the RMS misfit as a fraction of its own."""
    from scipy.signal import correlate

    energy = float(expected @ expected)
    misfits = (
        correlate(recorded**2, np.ones(len(expected)), "valid")
        - 2 * correlate(recorded, expected, "valid")
        + energy
    )
    best = int(np.argmin(misfits))
    return best, math.sqrt(max(misfits[best], 0) / energy)


def with_lead(current: Floats, lead: int, cycle: float) -> Floats:
    """The first cycle is repeated ahead of a record, so that a design meets no step."""
    repeated = np.interp(np.arange(-lead, 0) % cycle, np.arange(len(current)), current)
    return np.concatenate([repeated, current])


def _symmetrical_peak(current: Floats, cycle: float) -> float:
    """The median fundamental over the fault, as a decaying offset makes the largest too large."""
    width = round(cycle)
    kernel = 2 / width * np.exp(2j * np.pi * np.arange(width) / width)
    amplitudes = np.abs(np.convolve(current, kernel, "valid"))
    return float(np.median(amplitudes[amplitudes >= 0.8 * amplitudes.max()]))
