"""The drivers keep the chip's rules, and firmware that breaks one pays as it would on silicon."""

import sys

import numpy as np
import pytest

from relaygen.host.toolchain import find_compiler
from relayhil.virtual import Violation

PLLCR, HISPCP, PCLKCR0, PCLKCR1 = 0x7021, 0x701A, 0x701C, 0x701D
WDCR, FBANKWAIT, PIEIER1, PIEIFR1, TBPRD = 0x7029, 0x0A86, 0x0CE2, 0x0CE3, 0x6805
ADCTRL1, ADCTRL3, GPBDIR = 0x7100, 0x7118, 0x6F9A


def output(world):
    return world.voltages(103, np.array([world.now]))[0]


def test_the_drivers_break_no_rule_and_start_at_zero_current(world):
    assert world.increase("s", 0.5) == pytest.approx(20000, abs=5)
    assert (world.ask("o"), world.ask("e"), world.ask("b"), world.ask("V")) == (0, 0, 0, 1)
    assert output(world) == pytest.approx(2.048, abs=1e-5)
    assert not world.broken


@pytest.mark.parametrize("rate", [60, 960, 2400, 100_000])
def test_other_sampling_rates(world, rate):
    world.ask("p", 150_000_000 // rate)
    assert world.increase("s", 0.5) == pytest.approx(rate, abs=3, rel=1e-4)
    assert world.ask("o") == 0


def test_a_write_without_eallow_is_lost(world):
    world.ask("w", HISPCP, 5)
    assert (world.ask("r", HISPCP), world.broken) == (3, Violation.PROTECTED_WRITE)
    world.ask("W", HISPCP, 5)
    assert world.ask("r", HISPCP) == 5


def test_an_unclocked_peripheral_is_dead(world):
    world.ask("W", PCLKCR1, 0)
    assert world.increase("s") == 0
    world.ask("w", TBPRD, 99)
    assert (world.ask("r", TBPRD), world.broken) == (0, Violation.UNCLOCKED_ACCESS)
    world.ask("W", PCLKCR1, 1)
    assert world.ask("r", TBPRD) == 7499
    assert world.ask("W", PCLKCR0, 0x000C) is None


def test_an_unacknowledged_interrupt_does_not_return(world):
    world.ask("v", 1, 0)
    assert world.increase("u") > 19000
    world.ask("v", 1, 1)
    assert world.increase("u") == 0


def test_an_unexpected_interrupt_gives_zero_current_and_a_reset(world):
    world.ask("d", 4000)
    world.ask("w", PIEIER1, 0x41)
    assert world.ask("w", PIEIFR1, 0x40) is None
    assert output(world) == pytest.approx(2.048, abs=1e-5)
    assert (world.ask("b"), world.broken) == (1, Violation(0))


def test_a_missing_vector_hangs_until_the_watchdog_bites(world):
    world.ask("v", 0)
    assert world.ask("b") is None
    world.advance(0.3)
    assert (world.ask("b"), world.broken) == (1, Violation.MISSING_VECTOR)


@pytest.mark.parametrize(("seconds", "bitten"), [(0.27, 0), (0.29, 1)])
def test_the_watchdog_bites_after_280_ms(world, seconds, bitten):
    world.ask("h", int(seconds * 150e6))
    world.advance(0.3)
    world.chips["corrector"].receive(world.now)
    assert world.ask("b") == bitten


def test_wrong_watchdog_check_bits_reset_the_chip(world):
    assert world.ask("W", WDCR, 0x0040) is None
    assert world.ask("b") == 1
    world.chips["corrector"].reset()
    world.advance(0.02)
    assert world.ask("b") == 0


def test_a_hang_with_no_watchdog_stops_only_that_board(world):
    world.ask("W", WDCR, 0x0068)
    world.ask("h", 2**32 - 1)
    world.advance(0.5)
    assert (world.ask("V"), world.broken) == (None, Violation.HANG)
    assert world.ask("V", role="simulator") == 1


@pytest.mark.parametrize(("baud", "works"), [(112_000, True), (57600, False), (128_000, False)])
def test_a_wrong_baud_rate_garbles(make_world, baud, works):
    assert (make_world(baud=baud).ask("r", TBPRD) == 7499) == works


def test_the_serial_port_recovers_from_a_framing_error(world):
    world.ask("F", 300_000)
    assert world.ask("e") == 0
    # While the board listens too fast, it takes a data bit for the stop bit.
    world.exchange("corrector", b"F" + (300_000).to_bytes(8, "little") + bytes(3))
    assert world.ask("e") == 1


def test_the_serial_port_recovers_from_an_overflow(world):
    request = b"h" + (1_500_000).to_bytes(8, "little")
    world.exchange("corrector", request + bytes(40))
    assert world.ask("e") == 1


def test_a_reset_restores_initialised_statics(world):
    assert [world.ask("z"), world.ask("z"), world.ask("z", role="simulator")] == [0, 1, 0]
    world.chips["corrector"].reset()
    world.advance(0.02)
    assert world.ask("z") == 0


def test_uninitialised_statics_are_garbage(world):
    if sys.platform != "linux" or find_compiler().name not in ("c++", "g++"):
        pytest.skip("needs GCC on Linux")
    assert world.ask("g") != 0


@pytest.mark.parametrize(
    ("address", "value", "rule"),
    [
        (PLLCR, 10, Violation.PLL_SEQUENCE),
        (FBANKWAIT, 0x0404, Violation.FLASH_TOO_FAST),
        (ADCTRL3, 0, Violation.ADC_NOT_READY),
        (0x7040, 1, Violation.UNMODELLED),
    ],
)
def test_other_rules(world, address, value, rule):
    world.ask("W", address, value)
    assert world.broken == rule


def test_an_adc_reset_loses_the_calibration(world):
    for address, value in [(ADCTRL1, 0x4000), (ADCTRL3, 0x00E2), (ADCTRL1 + 1, 0x4900)]:
        world.ask("w", address, value)
    world.advance(0.01)
    assert world.ask("a", 0) > 2048 + 15
    assert Violation.ADC_UNCALIBRATED in world.broken


def test_a_dac_ignores_a_short_pulse_and_a_pin_that_is_an_input(world):
    world.ask("W", PCLKCR1, 0)
    world.ask("P")
    assert world.broken == Violation.DAC_TIMING
    world.ask("W", GPBDIR, 0)
    world.ask("W", PCLKCR1, 1)
    world.ask("d", 100)
    assert output(world) == pytest.approx(2.048, abs=1e-5)


def test_a_slow_design_drops_samples_and_can_still_say_so(world):
    world.chips["corrector"].charge(6500)
    assert world.increase("o") == 0
    assert 6500 < world.ask("c") < 6800
    world.chips["corrector"].charge(8000)
    assert world.increase("o", 0.4) == pytest.approx(10000, rel=0.01)
    assert world.ask("b") == 0


def test_a_long_interrupt_lock_is_an_overrun(world):
    world.ask("l", 30000)
    assert world.ask("o") == 1
