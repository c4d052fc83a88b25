import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from relaymodel import f32
from relaymodel.errors import SettingError
from relaymodel.plants import (
    CurrentTransformer,
    FrohlichCurve,
    GappedCurve,
    MeasuredCurve,
    PiecewiseCurve,
    PowerLawCurve,
    TanhCurve,
    iec_knee,
    ieee_knee,
)
from relaymodel.plants.excitation import EXAMPLE_TABLE

MU_0, LINKAGE, AMPS, W = 4e-7 * np.pi, 180 * 1.91e-3 * 0.96, 0.5 / 180, 2 * np.pi * 60
CURVES = [FrohlichCurve, TanhCurve, PowerLawCurve, MeasuredCurve, GappedCurve]


def excitation(curve, fluxes):
    return np.array([curve.step(f32(flux)) for flux in fluxes], dtype=float).T


def rms_amps(curve, volts):
    fluxes = np.sqrt(2) * volts / W * np.sin((np.arange(200) + 0.5) * np.pi / 400)
    return np.sqrt(np.mean(excitation(curve, fluxes)[0] ** 2))


@pytest.mark.parametrize(
    ("curve", "iron", "tesla"),
    [
        (FrohlichCurve, lambda h: 2 * h / (20 + abs(h)), 1e-5),
        (TanhCurve, lambda h: 2 * np.tanh(h / 40), 2e-3),
    ],
)
def test_a_curve_inverts_its_formula(curve, iron, tesla):
    density = np.linspace(-2.3, 2.3, 400)
    field = excitation(curve(), density * LINKAGE)[0] / AMPS
    assert iron(field) + MU_0 * field == pytest.approx(density, abs=tesla)


@pytest.mark.parametrize("curve", CURVES)
def test_the_slope_is_the_derivative(curve):
    fluxes = np.array([-0.68, 0.2, 0.58, 0.9])
    rise = excitation(curve(), fluxes + 1e-4)[0] - excitation(curve(), fluxes - 1e-4)[0]
    assert excitation(curve(), fluxes)[1] == pytest.approx(rise / 2e-4, rel=5e-3)


def test_the_power_law_draws_ten_amps_at_its_voltage():
    curve = PowerLawCurve(volts=400, exponent=15)
    assert rms_amps(curve, 400) == pytest.approx(10, rel=1e-4)
    assert rms_amps(curve, 360) == pytest.approx(10 * 0.9**15, rel=1e-4)


def test_a_measured_curve_repeats_its_test():
    volts, amps = zip(*EXAMPLE_TABLE, strict=True)
    assert [rms_amps(MeasuredCurve(), v) for v in volts] == pytest.approx(amps, rel=5e-3)


def test_the_knee_points_meet_their_definitions():
    def amps(volts):
        return 0.01 * (volts / 100) ** 0.5 + 0.01 * (volts / 100) ** 10

    table = [(volts, amps(volts)) for volts in np.geomspace(10, 200, 60)]
    # The log-log slope is (0.5 + 10u) / (1 + u), with u = (V / 100)^9.5.
    for gapped, slope in [(False, 1), (True, np.sqrt(3))]:
        wanted = 100 * ((slope - 0.5) / (10 - slope)) ** (1 / 9.5)
        assert ieee_knee(table, gapped) == pytest.approx(wanted, rel=5e-3)
    wanted = brentq(lambda volts: amps(1.1 * volts) - 1.5 * amps(volts), 10, 200)
    assert iec_knee(table) == pytest.approx(wanted, rel=5e-3)


@pytest.mark.parametrize(
    "table", [5, [1, 2, 3], [(1, 1), (2, 2)], [(1, 3), (2, 2), (3, 4)], [(1, 1), (2, 2), (3, 3)]]
)
def test_a_bad_table_is_refused(table):
    with pytest.raises(SettingError, match="excitation table"):
        MeasuredCurve(table=table)


def test_a_gap_adds_its_ampere_turns():
    extra = excitation(GappedCurve(gap=1e-3), [LINKAGE]) - excitation(PiecewiseCurve(), [LINKAGE])
    assert extra[0, 0] * 180 == pytest.approx(1e-3 / MU_0, rel=1e-5)


@pytest.mark.parametrize("curve", CURVES)
def test_the_ct_matches_a_stiff_solver_on_every_core(curve):
    time, ohms, henries = np.arange(400) / 20_000, 2.25, 1 / W
    flux = np.linspace(-0.8, 0.8, 2001)
    amps = excitation(curve(), flux)[0]

    def ratio(t):
        return 100 * (np.exp(-t / 0.035) - np.cos(W * t))

    def secondary(t, total):  # the state is λ - L·i₂, whose derivative is R·i₂
        return ratio(t) - np.interp(total + henries * ratio(t), flux + henries * amps, amps)

    solved = solve_ivp(
        lambda t, y: ohms * secondary(t, y), time[[0, -1]], [0], "LSODA", time, max_step=5e-5
    )
    ct = CurrentTransformer(20_000, 60, 2 + 1j, curve=curve())
    got = np.array([ct.step(f32(i)) for i in ratio(time)], dtype=float)
    assert np.abs(got - ratio(time)).max() > 30
    assert got == pytest.approx(secondary(time, solved.y[0]), abs=0.2)


@pytest.mark.parametrize("curve", [PiecewiseCurve, *CURVES])
def test_newton_converges_under_a_heavy_burden(curve):
    ct = CurrentTransformer(20_000, burden=20, curve=curve())
    for ratio in 300 * np.sin(W * np.arange(400) / 20_000):
        secondary = float(ct.step(f32(ratio)))
        assert ratio - secondary == pytest.approx(float(ct.curve.step(ct.flux).current), abs=0.02)


def test_the_hysteresis_loop_has_the_area_of_its_parallelogram():
    ct = CurrentTransformer(6000, burden=10, coercive=0.03)
    ratio = 10 * np.cos(W * np.arange(300) / 6000)
    drawn, flux = np.array([(i - float(ct.step(f32(i))), ct.flux) for i in ratio], float)[-101:].T
    sides = np.ptp(flux) - 0.2 * float(ct.curve.knee)
    assert np.trapezoid(drawn, flux) == pytest.approx(2 * 0.03 * sides, rel=0.02)


@pytest.mark.parametrize(("coercive", "kept"), [(0.04, 1), (0, np.exp(-0.1 * 20 / 8.91))])
def test_hysteresis_holds_the_remanence(coercive, kept):
    ct = CurrentTransformer(2000, burden=19.75, remanence=0.5, coercive=coercive)
    for _ in range(200):
        ct.step(f32(0))
    assert float(ct.flux) / float(ct.remanence) == pytest.approx(kept, rel=1e-3)
