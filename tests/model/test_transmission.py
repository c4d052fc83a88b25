"""The three-phase line against symmetrical components, and against a stepped solution."""

import numpy as np
import pytest
from scipy import linalg, signal

from relaygen import build
from relaymodel.errors import RelaysmithError
from relaymodel.plants import TransmissionLine
from relaymodel.plants.network import FAULT_TYPES, Network, fault_conductances

RATE, OMEGA, KM, PEAK = 1920, 120 * np.pi, 120.0, 138e3 * np.sqrt(2 / 3)
SYSTEM = {
    "z1": 0.06 + 0.42j,
    "z0": 0.3 + 1.3j,
    "c1": 10e-9,
    "c0": 7e-9,
    "near_z1": 1 + 8j,
    "near_z0": 2 + 11j,
    "far_z1": 3 + 25j,
    "far_z0": 4 + 19j,
}
MUTUAL = 0.2 + 0.7j
TO_PHASES = np.exp(-2j * np.pi / 3 * np.outer(range(3), range(3)))  # from sequences 0, 1, 2
FILTER = signal.butter(2, 2 * np.pi * 480, analog=True)


def run(fault, swinging=False, **settings):
    """Samples by channels: V, I and the parallel residual at the near end, then the far one."""
    ends = build(TransmissionLine(RATE, length_km=KM, **SYSTEM, **settings)).run(fault, swinging)
    return np.column_stack([x for end in ends for x in (*end.voltage, *end.current, end.parallel)])


def last_phasors(wave):
    turning = np.exp(-1j * OMEGA * np.arange(len(wave)) / RATE)
    return turning[-32:] @ wave[-32:] / 16 / signal.freqs(*FILTER, [OMEGA])[1][0]


def sequence_network(sequence, position, mutual):
    """Long-line admittances between the near bus, the far bus and the two fault points."""
    digit, own = "1" if sequence else "0", np.eye(1 if mutual is None else 2)
    z = SYSTEM[f"z{digit}"] * own + (0 if sequence else mutual or 0) * (1 - own)
    telegraph = np.block([[0 * own, -z], [-1j * OMEGA * SYSTEM[f"c{digit}"] * own, 0 * own]])
    nodes, n = np.eye(2 + len(own)), len(own)
    admittance, into_line = np.zeros_like(nodes, complex), []
    for bus, (end, share) in enumerate([("near", position), ("far", 1 - position)]):
        chain = linalg.expm(telegraph * KM * share)
        here, there = nodes[[bus] * n], nodes[2:]
        sent = linalg.solve(chain[:n, n:], there - chain[:n, :n] @ here)
        admittance += here.T @ sent - there.T @ (chain[n:, :n] @ here + chain[n:, n:] @ sent)
        admittance[bus, bus] += 1 / SYSTEM[f"{end}_z{digit}"]
        into_line.append(sent)
    return linalg.inv(admittance), into_line


def fault_currents(fault_type, volts, z0, z1):
    """The textbook connections of the sequence networks, turned to the odd phase out."""
    phases = fault_type.removesuffix("G")
    odd = next((k for k, p in enumerate("ABC") if (p in phases) == (len(phases) == 1)), 0)
    if len(phases) == 3:
        currents = np.array([0, 1, 0]) / z1
    elif len(phases) == 1:
        currents = np.ones(3) / (z0 + 2 * z1)
    elif phases == fault_type:
        currents = np.array([0, 1, -1]) / (2 * z1)
    else:
        currents = np.array([-z1, z0 + z1, -z0]) / (z1 * (z1 + 2 * z0))
    return volts * currents * TO_PHASES[odd, 1] / TO_PHASES[odd]


def by_components(fault_type, place, position, resistance, mutual, load_angle=12.0):
    networks = [sequence_network(sequence, position, mutual) for sequence in range(3)]
    node = ["near-bus", "far-bus", "line", "parallel"].index(place)
    volts = np.zeros((3, len(networks[0][0])), complex)
    norton = [1 / SYSTEM["near_z1"], np.exp(-1j * np.radians(load_angle)) / SYSTEM["far_z1"]]
    volts[1] = networks[1][0][:, :2] @ norton * PEAK * -1j
    if fault_type:
        z0, z1 = (z[node, node] + resistance for z, _ in networks[:2])
        drawn = fault_currents(fault_type, volts[1, node], z0, z1)
        volts -= [z[:, node] * current for (z, _), current in zip(networks, drawn, strict=True)]
    channels = []
    for bus in range(2):
        amps = np.array([sent[bus] @ v for (_, sent), v in zip(networks, volts, strict=True)])
        channels += [*TO_PHASES @ volts[:, bus], *TO_PHASES @ amps[:, 0], 3 * amps[0, 1:].sum()]
    return np.array(channels)


def assert_close(found, expected, tolerance):
    """Voltages relative to the rated peak, and currents to the largest."""
    is_voltage = np.arange(14) % 7 < 3
    base = np.where(is_voltage, PEAK, abs(expected[..., ~is_voltage]).max())
    assert (abs(found - expected) / base).max() < tolerance


@pytest.mark.parametrize("fault_type", FAULT_TYPES)
@pytest.mark.parametrize(
    ("place", "position", "resistance", "mutual"),
    [
        ("line", 0.37, 0.0, None),
        ("line", 0.98, 25.0, None),
        ("near-bus", 0.5, 2.0, None),
        ("far-bus", 0.5, 0.0, None),
        ("line", 0.8, 1.0, MUTUAL),
        ("parallel", 0.1, 5.0, MUTUAL),
    ],
)
def test_steady_states_match_symmetrical_components(
    fault_type, place, position, resistance, mutual
):
    case = {"place": place, "position": position, "resistance": resistance, "mutual": mutual}
    wave = run(np.arange(960) >= 32, fault_type=fault_type, **case)
    assert_close(last_phasors(wave[:32]), by_components(None, **case), 5e-4)
    assert_close(last_phasors(wave), by_components(fault_type, **case), 5e-4)


@pytest.mark.parametrize(
    ("fault_type", "place", "position", "resistance", "mutual"),
    [
        ("AG", "line", 0.6, 0.1, None),
        ("ABC", "near-bus", 0.5, 0.1, None),
        ("CA", "line", 0.0, 300.0, None),
        ("BCG", "parallel", 0.3, 40.0, MUTUAL),
    ],
)
def test_transient_matches_the_matrix_exponential(fault_type, place, position, resistance, mutual):
    def pair(name, scale=1.0):
        return SYSTEM[f"{name}1"] * scale, SYSTEM[f"{name}0"] * scale

    def with_filters(conductances):
        a, b, c = network.equations(place, conductances)
        fa, fb, fc = (np.kron(np.eye(14), part) for part in signal.tf2ss(*FILTER)[:3])
        whole = np.block([[a, np.zeros((len(a), 28))], [fb @ c, fa]])
        drive = np.r_[b @ np.exp(1j * np.radians([-20, -32])) * PEAK, np.zeros(28)]
        return whole, np.linalg.solve(1j * OMEGA * np.eye(len(whole)) - whole, drive), fc

    ohms = pair("z", KM), pair("c", KM), pair("near_z"), pair("far_z"), mutual and mutual * KM
    network = Network(OMEGA, *ohms, 6, position)
    _, before, _ = with_filters(np.zeros((3, 3)))
    a, after, output = with_filters(fault_conductances(fault_type, resistance))
    advance, free, expected = linalg.expm(a / RATE), (before - after).real, []
    for k in range(96):
        expected.append(output @ (free + (after * np.exp(1j * OMEGA * k / RATE)).real)[-28:])
        free = advance @ free
    case = {"place": place, "position": position, "resistance": resistance, "mutual": mutual}
    wave = run(np.arange(128) >= 32, fault_type=fault_type, angle=70, **case)
    assert_close(wave[32:], np.array(expected), 1e-4)


@pytest.mark.parametrize(("swing", "slip", "lag"), [(70, 0, 82), (0, 1, 192)])
def test_half_a_second_of_swinging_moves_the_far_source(swing, slip, lag):
    wave = run(False, np.arange(1024) < 960, swing=swing, slip=slip)
    assert_close(last_phasors(wave), by_components(None, "line", 0.5, 0, None, lag), 5e-4)


def test_a_fault_can_be_removed_and_struck_again():
    wave = run(np.arange(256) % 128 >= 64)
    assert_close(wave[128:], wave[:128], 1e-6)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"fault_type": "AN"}, "fault_type must be one of"),
        ({"place": "parallel"}, "needs `mutual`"),
        ({"position": 1.2}, "position must be 0 to 1"),
        ({"resistance": -1}, "0 ohms or more"),
        ({"z1": 0.4j}, "must be positive"),
        ({"mutual": 2j}, "less than those of z0"),
    ],
)
def test_bad_settings_are_refused(setting, message):
    with pytest.raises(RelaysmithError, match=message):
        TransmissionLine(RATE, **setting)
