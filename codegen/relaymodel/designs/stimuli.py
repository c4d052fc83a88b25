"""What the designs offer to `verify`: events that are hard to find, and elements switched on."""

from dataclasses import replace

import numpy as np

from relaymodel import Stimulus
from relaymodel.distance.line import TYPICAL_LINE
from relaymodel.distance.zones import Zone
from relaymodel.plants.programme import Programme, example
from relaymodel.plants.sequencer import CLOSING, MARK, State, Until
from relaymodel.plants.transducers import Instruments

_TURN = np.exp(-2j * np.pi / 3 * np.arange(3))[:, None]  # of phases A, B and C
_PHASE_VOLTS = 138e3 / np.sqrt(3)  # RMS, the distance relay's default


def for_corrector(rate: float, nominal: float) -> list[Stimulus]:
    """An offset fault of 20 times the load, through a core that is ideal up to its knee."""
    angle = 2 * np.pi * _cycles(12, rate, nominal)
    since = angle - 2 * np.pi * 5
    ratio = np.where(since < 0, np.sin(angle), 20 * (np.exp(-since / 15) - np.cos(angle)))
    knee, flux, secondary = 40 * rate / (2 * np.pi * nominal), 0.0, []
    for current in ratio.tolist():
        passed = min(max(current, -knee - flux), knee - flux)
        flux += passed
        secondary.append(passed + 0.02 * (current - passed))
    return [Stimulus("a saturated fault", [secondary])]


def for_simulator(rate: float, nominal: float) -> list[Stimulus]:
    cycles = _cycles(6, rate, nominal)
    fault = (cycles > 0.5) & (cycles < 4)
    # No real CT: only so large a burden takes Newton's divisor beyond the range of `reciprocal`.
    open_circuit = {"burden": 8e34j * nominal, "turns": 1, "distance_km": 85}
    return [
        Stimulus("a fault that clears", [fault]),
        Stimulus("an open secondary, at the limit of float32", [fault], open_circuit),
    ]


def for_frequency_relay(rate: float, nominal: float) -> list[Stimulus]:
    """An island: a jump of 20°, and then the frequency falls by 5 Hz a second."""
    cycles = _cycles(1.5 * nominal, rate, nominal)
    since = np.maximum(cycles / nominal - 0.5, 0)  # s
    angle = np.radians(20) * (since > 0) - 2 * np.pi * 5 * since**2 / 2
    island = [_instants(127 * _TURN * np.exp(1j * angle), cycles)]
    other = {"rocof": None, "surge_reference": "nominal", "voltage": 127}
    return [Stimulus("an island", island), Stimulus("an island, set otherwise", island, other)]


def for_distance_relay(rate: float, nominal: float) -> list[Stimulus]:
    line, idle = TYPICAL_LINE.impedance, (0.0, False, False, False)

    # Equal sources, each half a line away, slip at 2 Hz.
    cycles = _cycles(1.2 * nominal, rate, nominal)
    apart = np.radians(20) + 2 * np.pi * 2 * np.maximum(cycles / nominal - 0.2, 0)
    amps = _PHASE_VOLTS * (1 - np.exp(-1j * apart)) / (2 * line)
    slip = [_instants(_TURN * x, cycles) for x in (_PHASE_VOLTS - amps * line / 2, amps)]

    # Phase A is earthed halfway along the line.
    cycles = _cycles(16, rate, nominal)
    earthed = (cycles > 6) & (np.arange(3)[:, None] == 0)
    volts = _PHASE_VOLTS * _TURN * np.where(earthed, 0.5, 1)
    amps = np.where(earthed, 0.6 * _PHASE_VOLTS / line, 200 * _TURN)
    fault = [_instants(volts, cycles), _instants(amps, cycles)]

    # Phases B and C are joined there.
    joined = np.array([[0], [1], [-1]]) * (cycles > 6) * _PHASE_VOLTS * (_TURN[1] - _TURN[2]) / 4
    volts, amps = _PHASE_VOLTS * _TURN - joined, 200 * _TURN + 2 * joined / line
    between = [_instants(volts, cycles), _instants(amps, cycles)]

    everything = {
        "zones": [Zone(0.8, shape="quadrilateral"), Zone(1.2, 0.1, "quadrilateral")],
        "slips": 1,
        "ground_overcurrent": {"setting": 200, "dial": 0.02},
        "negative_overcurrent": {"setting": 200, "curve": "ieee-very-inverse", "dial": 0.05},
        "undervoltage": {"setting": 0.7, "delay": 0.05},
        "overvoltage": {"setting": 1.2, "delay": 0.05},
        "logic": {"send": "latch(pickup(z2 and not reverse, 10 ms), breaker_open)"},
    }
    return [
        Stimulus("a pole slip", [*slip, *idle]),
        Stimulus("a fault between phases", [*between, *idle]),
        Stimulus("an earth fault", [*fault, *idle]),
        Stimulus("an earth fault, with every element on", [*fault, *idle], everything),
    ]


def for_test_set(rate: float) -> list[Stimulus]:
    t, usual = np.arange(0, 0.1, 1 / rate), example()
    healthy, faulted, _ = usual.states
    onto = replace(healthy, faults=1), replace(faulted, contacts=MARK | CLOSING)
    closing = replace(usual, states=onto, instruments=Instruments(), linger=0.01)
    sequence = Programme(tuple(State(0.03, 60, (1,) * 6, until=until) for until in Until))
    evolving = replace(
        usual, states=(healthy, replace(faulted, seconds=0.03), replace(faulted, faults=2))
    )
    crawling = replace(usual, states=(replace(faulted, frequency=1),))
    return [
        Stimulus("a second fault behind open poles", [t >= 0, t < 0], {"programme": evolving}),
        Stimulus("a current with no zero", [t >= 0, t < 0], {"programme": crawling}),
        Stimulus("a trip and a reclosure", [t < 0.03, t > 0.05]),
        Stimulus("closing onto a fault", [t > 0.03, t < 0], {"programme": closing}),
        Stimulus("a sequence", [abs(t - 0.045) < 0.005, t > 0.06], {"programme": sequence}),
    ]


def _cycles(count: float, rate: float, nominal: float) -> np.ndarray:
    """The time of each sample, in cycles."""
    return np.arange(0, count, nominal / rate)


def _instants(phasors: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """The samples of RMS phasors."""
    return np.asarray(np.sqrt(2) * (phasors * np.exp(2j * np.pi * cycles)).real)
