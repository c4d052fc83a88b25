import numpy as np
import pytest
from scipy.integrate import solve_ivp

from relaymodel import f32
from relaymodel.designs import Simulator
from relaymodel.errors import SettingError
from relaymodel.plants import CurrentTransformer, FaultedLine, PiecewiseCurve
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
    "settings", [{"distance_km": 90}, {"burden": -1}, {"remanence": 50}, {"rate": 0}, {"turns": 0}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        Simulator(**settings)


def test_a_curve_must_saturate():
    with pytest.raises(SettingError, match="each segment"):
        PiecewiseCurve([(1.0, 100.0), (2.0, 101.0)])
