"""The test set's plant against solutions that share no code with it."""

from dataclasses import replace
from functools import cache
from typing import get_args

import numpy as np
import pytest
from scipy import optimize, signal

from model import nodal
from relaygen import build
from relayhil.plans.host import loaded
from relayhil.plans.judging import Expect
from relayhil.plans.kinds.fault_case import FaultCase, FaultName
from relayhil.plans.subject import Connections, Subject
from relaymodel.designs import DistanceRelay
from relaymodel.designs.relay_test_set import RATE, RelayTestSet
from relaymodel.plants import TransmissionLine

PEAK, OMEGA = 138e3 * np.sqrt(2 / 3), 2 * np.pi * 60
MARK = 200  # samples before the fault
NEVER = (np.inf, np.inf)


@cache
def subject():
    return Subject(DistanceRelay(1920), 1920, 60, Connections())


def fault(**keys):
    usual = {"prefault": MARK / RATE, "duration": 0.06, "breaker": 0.0, "closing": 0.0}
    return FaultCase(**usual | keys)


def programme(case):

    return replace(case.trial(subject(), None, Expect()).programme, linger=0)


def shoot(case, parted=NEVER, cutoff=None):
    """The seven signals, and when each pole first opened after the fault."""
    t = (np.arange(round((case.prefault + case.duration) * RATE)) + 0.5) / RATE - case.prefault
    lines = [(t > parted[0]) & (t < parted[1]), t > parted[1]]
    *signals, status = loaded(programme(case), cutoff).run_columns(lines).values()
    opened = [t[(status >> bit & 1 == 1) & (t > 0)] for bit in (4, 5, 6)]
    return np.array(signals, float), np.array([(*times[:1], np.nan)[0] for times in opened])


def errors(got, expected):
    """Shares of the rated voltage and of the largest current."""
    wrong = abs(got - expected)
    return wrong[:3].max() / PEAK, wrong[3:].max() / max(abs(expected[3:]).max(), 1)


def compare(case, parted=NEVER):
    got, opened = shoot(case, parted)
    expected, zeros = nodal.solve(case, subject().line, PEAK, parted)
    return got, expected, opened, zeros


FLOWING = [
    *({"type": kind, "angle": 37.0 * n} for n, kind in enumerate(get_args(FaultName))),
    *({"type": "BCG", "position": x, "source_z0": 3} for x in (-5, -0.2, 0, 1, 1.4, 6)),
    *({"type": "CA", "resistance": 20, "load": load} for load in (-60, 0, 45)),
    *({"sir": near, "far_sir": far, "position": 0.1} for near, far in [(0.01, 100), (100, 0.01)]),
    {"frequency": 55},
    {"frequency": 62, "rocof": -20},
    {"harmonics": {"2": 0.03, "3": 0.05, "5": 0.05, "13": 0.02}},
    *({"parallel": True, "position": x} for x in (-0.3, 0.8, 1.3)),
    *({"on_parallel": True, "position": x} for x in (0.001, 0.3, 1)),
    {"on_parallel": True, "far_open": True},
    *({"compensation": 0.5, "capacitor": x} for x in (0, 0.3, 0.7, 1)),
    {"compensation": 0.7, "position": -0.1, "type": "AB"},
    {"evolve": "BG"},
    {"type": "BC", "evolve": "ABC", "resistance": 5},
    {"position": -0.2, "evolve": "CG", "evolve_position": 0.4},
    {"close_onto": True, "type": "ABC"},
    {"far_open": True, "type": "BC", "position": 1},
]


@pytest.mark.parametrize("keys", FLOWING, ids=str)
def test_a_fault_agrees_with_nodal_analysis(keys):
    found = errors(*compare(fault(**keys))[:2])
    assert max(found) < 0.002


SWITCHED = [
    *({"type": kind, "vt": vt} for kind in ("AG", "BC", "CAG", "ABC") for vt in ("bus", "line")),
    {"type": "ABC", "far_open": True},
    {"type": "BC", "far_open": True},
    {"position": -0.3, "vt": "line"},
    {"parallel": True, "vt": "line"},
    {"compensation": 0.4, "vt": "line"},
    *({"type": kind, "clears": 0.04, "vt": "line"} for kind in ("AG", "BCG", "ABC")),
    {"type": "ABC", "clears": 0.002},
    {"sir": 0.01, "far_sir": 100, "position": 0, "clears": 0.005, "source_z0": 10},
]


@pytest.mark.parametrize("keys", SWITCHED, ids=str)
def test_poles_open_at_their_own_current_zeros_and_close_again(keys):
    got, expected, opened, zeros = compare(fault(duration=0.09, **keys), (0.02, 0.07))
    # A voltage jumps as a current ends, so the samples round a jump may be on either side of it.
    jumps = abs(np.diff(expected[:3], prepend=expected[:3, :1])).max(axis=0) > 0.045 * PEAK
    bends = abs(np.diff(expected[:3], 2, prepend=expected[:3, :2])).max(axis=0) > 0.003 * PEAK
    smooth = np.convolve(jumps | bends, np.ones(3), "same") == 0
    found = errors(got[:, smooth], expected[:, smooth])[0], errors(got, expected)[1]
    assert smooth.mean() > 0.9
    assert abs(opened - zeros).max() < 1.5 / RATE  # of two in one step, the second waits
    assert max(found) < 0.02


@pytest.mark.parametrize(
    "keys", [{}, {"type": "BC", "position": 0.25}, {"far_open": True}], ids=str
)
def test_a_charged_line_agrees_below_the_relays_cutoff(keys):
    got, expected, *_ = compare(fault(charging=True, **keys))
    found = errors(*signal.lfilter(*signal.butter(2, 480, fs=RATE), [got, expected]))
    assert max(found) < 0.05


@pytest.mark.parametrize("vt", ["bus", "line"])
def test_a_second_fault_on_an_open_line_makes_no_spike_and_shows_within_four_samples(vt):
    got, expected, *_ = compare(fault(evolve="BG", evolve_after=0.05, vt=vt), (0.02, np.inf))
    strike = MARK + 500
    assert abs(got[:3, strike : strike + 4] - expected[:3, strike - 1, None]).max() < 1e-4 * PEAK
    assert abs(got - expected)[:3, strike + 4 :].max() < 1e-4 * PEAK


def phasors(rows):
    """Over the last three cycles."""
    return rows[:, -500:] @ np.exp(-1j * OMEGA * (np.arange(500) + 0.5) / RATE) / 250


def test_a_charged_line_settles_as_the_transmission_line_does():
    line = subject().line
    z = abs(line.impedance) * np.exp(1j * np.radians(85))
    c1 = OMEGA / (line.z1.imag * line.velocity**2)
    sources = dict.fromkeys(("near_z1", "near_z0", "far_z1", "far_z0"), z)
    sources |= {"z1": line.z1, "z0": line.z0, "length_km": line.length_km}
    other = TransmissionLine(
        RATE, position=0.5, resistance=30, load_angle=10, c1=c1, c0=0.65 * c1, **sources
    )
    near = build(other).run(np.arange(5000) > 0, False).near
    expected = abs(phasors(np.array([*near.voltage, *near.current])))
    got = abs(phasors(shoot(fault(charging=True, resistance=30, duration=0.5))[0][:6]))
    np.testing.assert_allclose(got, expected, rtol=0.005)


def test_a_minute_of_fault_ends_at_the_symmetrical_components_current():
    line = subject().line
    source = abs(line.impedance) * np.exp(1j * np.radians(85))
    loop = 3 * source + line.impedance + line.z0 * line.length_km / 2 + 3 * 4
    got, _ = shoot(fault(far_open=True, resistance=4, duration=60))
    assert abs(phasors(got)[3]) == pytest.approx(abs(3 * PEAK / loop), rel=5e-4)


@pytest.mark.parametrize("keys", [{"compensation": 0.7}, {"charging": True}], ids=str)
def test_a_trapped_charge_does_not_drift(keys):
    got, _ = shoot(fault(vt="line", sir=0.01, position=0, duration=20, **keys), (0.02, np.inf))
    assert abs(got[:3, -500:] - got[:3, 49_700:50_200]).max() < 0.002 * PEAK


@pytest.mark.parametrize(
    "keys", [{}, {"charging": True}, {"compensation": 0.5}, {"cvt": 0.2, "frequency": 50}], ids=str
)
def test_the_prefault_is_steady_from_the_first_sample(keys):
    got, _ = shoot(fault(prefault=0.2, harmonics=0.0 if "cvt" in keys else 0.03, **keys))
    assert max(errors(got[:, :1000], got[:, 1000:2000])) < 1e-4


@pytest.mark.parametrize("position", [0, 0.25])
def test_a_pole_whose_current_has_no_zero_opens_all_the_same(position):
    """With no load, a fault that has gone out leaves a direct current between the sources."""
    keys = {"type": "CA", "load": 0, "clears": 0.01, "sir": 100, "far_sir": 0.01}
    case = fault(position=position, source_angle=89.5, duration=0.1, **keys)
    got, opened = shoot(case, (0.03, np.inf))
    assert (got[3, MARK + 300 : MARK + 700] * got[3, MARK + 300] > 0).all()
    assert abs(got[:3]).max() < 1.5 * PEAK
    np.testing.assert_allclose(opened, [0.08, 0.03, 0.08], atol=2 / RATE)


def test_loading_by_path_is_the_same_as_building():
    loaded(programme(fault()), 480.0)
    keys = {"type": "BC", "saturation": 2, "remanence": 0.5, "cvt": 0.1, "close_onto": True}
    shot = programme(fault(harmonics=0.02, **keys))
    pair = loaded(shot, 480.0), build(RelayTestSet(RATE, shot, 480.0))
    np.testing.assert_equal(*(each.state() for each in pair))
    np.testing.assert_equal(*(each.run_columns([np.arange(800) > 500, False]) for each in pair))


@pytest.mark.parametrize(("saturation", "remanence"), [(0.2, 0), (0.5, 0), (0.2, 0.6), (2, -0.5)])
def test_a_ct_saturates_when_its_flux_reaches_the_knee(saturation, remanence):
    line = subject().line
    z = abs(line.impedance) * np.exp(1j * np.radians(85)) + line.impedance / 2
    keys = {"type": "ABC", "far_open": True, "angle": float(np.angle(z, deg=True)) - 90}
    ideal, _ = shoot(fault(**keys))
    got, _ = shoot(fault(saturation=saturation, remanence=remanence, **keys))
    ratio = z.imag / z.real

    def past_knee(x):
        return remanence + saturation * (ratio * (1 - np.exp(-x / ratio)) - np.sin(x)) - 1

    grid = np.arange(0, 22, 0.01)
    expected = optimize.brentq(past_knee, 0, grid[np.argmax(past_knee(grid) > 0)]) / OMEGA
    found = (np.argmax(abs(got[3] - ideal[3]) > 0.05 * PEAK / abs(z)) + 0.5 - MARK) / RATE
    assert found == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("angle", [0, 90])
def test_a_cvt_subsides_as_its_tuned_circuit_does(angle):
    got, _ = shoot(fault(type="ABC", position=0, far_open=True, angle=angle, cvt=0.1))
    henries, elastance, start = 0.1 / OMEGA, 0.1 * OMEGA, np.radians(angle)
    poles = np.roots([henries, 1, elastance])
    output, charge = PEAK * np.sin(start), -0.1 * PEAK * np.cos(start)
    weights = np.linalg.solve([[1, 1], poles], [output, -(output + charge) / henries])
    expected = weights @ np.exp(np.outer(poles, (np.arange(600) + 0.5) / RATE))
    assert abs(got[0, MARK:] - expected)[10:].max() < 0.003 * PEAK
