import numpy as np
import pytest
from scipy.integrate import solve_ivp

from relaymodel import f32
from relaymodel.designs import Simulator
from relaymodel.errors import SettingError
from relaymodel.plants import CurrentTransformer, FaultedLine, PiecewiseCurve, TransformerInrush
from relaymodel.plants.curves import SILICON_STEEL

PEAK = 230e3 * np.sqrt(2 / 3)
SOURCE, PER_KM = 0.56 + 7.35j, 0.0319 + 0.3311j


def run(block, inputs):
    return np.array([block.step(value) for value in inputs], dtype=float).T


@pytest.mark.parametrize(("rate", "nominal", "angle"), [(960, 60, 10), (5000, 50, 250)])
def test_the_line_obeys_its_differential_equation(rate, nominal, angle):
    w, time = 2 * np.pi * nominal, np.arange(round(4 * rate / nominal)) / rate
    current, on = run(
        FaultedLine(rate, nominal, 20, angle), [bool(t > 0.99 / nominal) for t in time]
    )
    strike = (1 + angle / 360) / nominal
    z, load = SOURCE + 20 * PER_KM, PEAK / (SOURCE + 85 * PER_KM + 166)
    after = time >= strike
    wanted = solve_ivp(
        lambda t, i: (PEAK * np.sin(w * t) - z.real * i) * w / z.imag,
        (strike, time[-1]),
        [(load * np.exp(1j * w * strike)).imag],
        t_eval=time[after],
        rtol=1e-9,
    )
    assert np.array_equal(on, after)
    assert current[~after] == pytest.approx((load * np.exp(1j * w * time[~after])).imag, abs=0.01)
    assert current[after] == pytest.approx(wanted.y[0], abs=0.1)


def test_the_fault_clears_at_the_next_current_zero():
    lasting, _ = run(FaultedLine(6000), [True] * 400)
    current, on = run(FaultedLine(6000), [k < 130 for k in range(400)])
    zero = 130 + np.argmax(lasting[130:] < 0)
    assert np.array_equal(on, np.arange(400) < zero)
    assert current[zero] == 0
    assert np.abs(current[-100:]).max() == pytest.approx(
        PEAK / abs(SOURCE + 85 * PER_KM + 166), rel=1e-3
    )


@pytest.mark.parametrize(("burden", "remanence"), [(1.3, 0), (0.4 + 1.2j, 0.5), (2.1 + 0.8j, -0.5)])
def test_the_ct_matches_a_stiff_solver(burden, remanence):
    w, time, linkage = 2 * np.pi * 60, np.arange(700) / 20_000, 180 * 1.91e-3 * 0.96
    tesla, field = np.array([(0, 0), *SILICON_STEEL]).T
    flux, amps = np.r_[-tesla[:0:-1], tesla] * linkage, np.r_[-field[:0:-1], field] * 0.5 / 180
    ohms, henries = 0.25 + burden.real, burden.imag / w

    def ratio(t):
        return 100 * (np.exp(-t / 0.035) - np.cos(w * t))

    def secondary(t, total):  # the state is λ - L·i₂, whose derivative is R·i₂
        return ratio(t) - np.interp(total + henries * ratio(t), flux + henries * amps, amps)

    start = remanence * 1.8 * linkage
    solved = solve_ivp(
        lambda t, y: ohms * secondary(t, y), time[[0, -1]], [start], "LSODA", time, max_step=2e-5
    )
    ct = CurrentTransformer(20_000, 60, burden, remanence)
    got = run(ct, map(f32, ratio(time)))
    assert np.abs(got - ratio(time)).max() > 30
    assert got == pytest.approx(secondary(time, solved.y[0]), abs=2.5)


def test_the_knee_is_the_thesis_cores():
    assert PiecewiseCurve().knee == pytest.approx(0.594, abs=1e-3)


def test_a_low_rate_samples_the_same_currents():
    fast = run(Simulator(20_000, 50), [True] * 800)
    assert np.array_equal(run(Simulator(1000, 50), [True] * 40), fast[:, ::20])


def test_every_shot_starts_from_the_remanence():
    shot = [10 < k < 700 for k in range(1200)]
    _, secondary, on = run(Simulator(20_000, 50, angle=30, remanence=0.4), shot * 2)
    first, second = np.split(secondary * on, 2)
    assert second == pytest.approx(first, abs=0.1)


@pytest.mark.parametrize(
    "settings",
    [
        {"distance_km": 90},
        {"burden": -1},
        {"remanence": 50},
        {"rate": 0},
        {"turns": 0},
        {"core": "iron"},
        {"fault_type": "arc"},
        {"gap": -1},
        {"coercive": -1},
        {"trip_cycles": 0},
        {"core": "tanh", "curve": PiecewiseCurve()},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        Simulator(**settings)


def test_a_curve_must_saturate():
    with pytest.raises(SettingError, match="each segment"):
        PiecewiseCurve([(1.0, 100.0), (2.0, 101.0)])


@pytest.mark.parametrize("fault_type", ["three-phase", "two-phase", "phase-ground"])
def test_fault_currents_solve_the_three_phase_network(fault_type):
    z1, z0 = SOURCE + 40 * PER_KM, SOURCE + 120 * PER_KM
    impedances = (z0 - z1) / 3 + z1 * np.eye(3)
    volts = PEAK * np.exp(-2j * np.pi / 3 * np.arange(3))
    loops = {"three-phase": np.eye(3), "two-phase": [[1, -1, 0]], "phase-ground": [[1, 0, 0]]}
    mesh = np.array(loops[fault_type])
    phasor = (mesh.T @ np.linalg.solve(mesh @ impedances @ mesh.T, mesh @ volts))[0]
    current, _ = run(FaultedLine(960, distance_km=40, fault_type=fault_type), [True] * 480)
    assert current[0] == pytest.approx((PEAK / (SOURCE + 85 * PER_KM + 166)).imag, abs=0.01)
    assert current[-16:] == pytest.approx(
        (phasor * np.exp(2j * np.pi * np.arange(16) / 16)).imag, abs=0.1
    )


def test_the_breaker_recloses_once_onto_a_lasting_fault():
    lasting, _ = run(FaultedLine(6000), [True] * 400)
    current, _ = run(FaultedLine(6000, trip_cycles=2.3, dead_cycles=3), np.arange(1800) < 1500)
    opening = 230 + np.argmax(lasting[230:] < 0)
    closing = opening + 300
    assert np.array_equal(current[:opening], lasting[:opening])
    assert not current[opening : closing + 1].any()
    z, angle = SOURCE + 5 * PER_KM, 2 * np.pi * np.arange(200) / 100
    steady = (PEAK / z * np.exp(1j * (angle + 2 * np.pi * closing / 100))).imag
    wanted = steady - steady[0] * np.exp(-angle * z.real / z.imag)
    assert current[closing : closing + 200] == pytest.approx(wanted, abs=0.5)
    assert not current[closing + 330 : 1500].any()
    assert np.abs(current[-100:]).max() == pytest.approx(1089, rel=0.01)


def test_a_passing_fault_recloses_onto_load():
    current, on = run(FaultedLine(6000, trip_cycles=2, dead_cycles=3), np.arange(900) < 400)
    assert not current[320:500].any()
    assert not on[400:].any()
    assert np.abs(current[400:]).max() == pytest.approx(1089, rel=0.05)


def test_a_reclosure_keeps_the_flux_of_the_first_fault():
    simulator = Simulator(trip_cycles=1.5, dead_cycles=1)
    flux = [(simulator.step(True), float(simulator.ct.flux))[1] for _ in range(1300)]
    assert np.abs(np.diff(flux)).max() < 0.02


def test_inrush_obeys_its_differential_equation():
    def current(flux):
        return 0.005 * flux + (4 - 0.005) * np.sign(flux) * np.maximum(abs(flux) - 1.2, 0)

    angle = 2 * np.pi * np.arange(600) / 200
    solved = solve_ivp(
        lambda a, flux: np.sin(a) - 0.01 * current(flux),
        angle[[0, -1]],
        [0.6],
        t_eval=angle,
        max_step=0.02,
    )
    got, on = run(TransformerInrush(12_000, rated=100), np.arange(800) < 650)
    assert got[:600] == pytest.approx(100 * np.sqrt(2) * current(solved.y[0]), abs=0.2)
    assert on[700]  # the switch waits for the pulse to end
    assert not got[770:].any()
