"""The extended Kalman filters of Dash, Pradhan and Panda (1999) and of Dash et al. (2000).

Both take the measurement variance as 1 and neither gives a process noise. A variance q a sample
on the frequency makes the settled filter a second-order Butterworth tracker whose corner is
q^(1/4) radians a sample, so the setting is that corner, `bandwidth`, and holds at any rate.

The frequency is stored as an offset from nominal, or float32 would drop its small corrections.
"""

import math

from relaymodel import c64, clamp, f32, i16
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.frequency.estimator import Estimator
from relaymodel.maths import abs2, asin, cis, reciprocal
from relaymodel.threephase import Phases, clarke

START_VARIANCE = 10.0  # equation 79
LARGEST_OFFSET = 0.5  # of the nominal frequency: keeps a filter off 0 Hz and its mirror image
LOST_AMPLITUDE = 0.05  # per unit: below it the frequency cannot be observed
HIGH_ERROR = 0.035  # per unit, figure 9
LOW_ERROR = 0.01
MOST_RESTARTS = 4  # in a row: a filter restarted on every sample never learns the frequency


def _corner(bandwidth: float, rate: float, nominal: float) -> float:
    """A tracking bandwidth in radians a sample."""
    require(0 <= bandwidth <= nominal, f"bandwidth must be 0 to {nominal:g} Hz, not {bandwidth:g}")
    return 2 * math.pi * bandwidth / rate


class KalmanPradhan(Estimator):
    """Tracks the Clarke vector x2 and its turn in one sample x1, both complex."""

    def __init__(self, rate: float, nominal: float = 60.0, bandwidth: float = 10.2) -> None:
        angle = 2 * math.pi / samples_per_cycle(rate, nominal)
        self.nominal_turn = c64(math.cos(angle), math.sin(angle))
        self.limit = f32(LARGEST_OFFSET * angle)
        self.process_noise = f32(_corner(bandwidth, rate, nominal) ** 4)
        self.to_hertz = f32(rate / (2 * math.pi))
        self.offset = c64(0, 0)  # x1 less the nominal turn
        self.vector = c64(0, 0)  # x2, as predicted for the next sample
        self.p11 = f32(START_VARIANCE)  # the covariance, which is Hermitian
        self.p12 = c64(0, 0)
        self.p22 = f32(START_VARIANCE)

    def step(self, voltage: Phases) -> f32:
        measured = clarke(voltage)
        if abs2(self.vector) < LOST_AMPLITUDE**2 or self.p11 < 0 or self.p22 < 0:
            self.reset()
            self.vector = measured
        self._correct(measured - self.vector)
        turn = self.nominal_turn + self.offset
        self._predict(turn)
        return self.to_hertz * asin(turn.imag)

    def _correct(self, error: c64) -> None:
        """Equations 72, 74 and 75."""
        weight = reciprocal(self.p22 + 1)
        self.p11 -= abs2(self.p12) * weight
        self.p12 *= weight
        self.p22 *= weight
        # With a measurement variance of 1, the gain is the corrected covariance's last column.
        offset = self.offset + self.p12 * error
        self.offset = c64(
            clamp(offset.real, -self.limit, self.limit), clamp(offset.imag, -self.limit, self.limit)
        )
        self.vector += error * self.p22

    def _predict(self, turn: c64) -> None:
        """Equations 73, 76 and 77."""
        carried = self.p12 * turn.conjugate()
        self.p22 = (
            abs2(self.vector) * self.p11 + 2 * (self.vector * carried).real + abs2(turn) * self.p22
        )
        self.p12 = self.vector.conjugate() * self.p11 + carried
        self.p11 += self.process_noise
        self.vector = self.vector * self.nominal_turn + self.vector * self.offset


class KalmanDash(Estimator):
    """Tracks phase A as the real part of a turning phasor, and starts afresh on a large error.

    The paper's complex states are the turn, the phasor and the phasor's conjugate. A small real
    error moves them in three real directions only, and those are the states here: w, the angle of
    the turn, and the phasor x + jy. `restart_variance` is that of w at 96 samples a cycle. The
    paper states 10, but its table of overshoots needs the default.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        bandwidth: float = 2.0,
        restart_variance: float = 0.015,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(
            0 < restart_variance <= START_VARIANCE,
            f"restart_variance must lie above 0 and up to 10, not {restart_variance:g}",
        )
        angle = 2 * math.pi / cycle
        corner = _corner(bandwidth, rate, nominal)
        self.centre = f32(nominal)  # Hz
        self.nominal_angle = f32(angle)  # radians a sample
        self.limit = f32(LARGEST_OFFSET * angle)
        # Doubled because one phase tells half as much a sample as a vector does.
        self.frequency_noise = f32(2 * corner**4)
        self.amplitude_noise = f32(2 * corner**2)
        self.to_hertz = f32(rate / (2 * math.pi))
        # What a span of time tells of w grows as the cube of the samples in it.
        self.restart_variance = f32(restart_variance * (96 / cycle) ** 3)
        self.offset = f32(0)  # w less the nominal angle
        self.phasor = c64(0, 0)  # as predicted for the next sample
        self.flagged = i16(0)  # samples for which the flag of figure 9 has been up
        self.pww = self.restart_variance  # the covariance
        self.pw = c64(0, 0)  # of w with x, and with y
        self.pxx = f32(START_VARIANCE / 2)
        self.pxy = f32(0)
        self.pyy = f32(START_VARIANCE / 2)

    def step(self, voltage: Phases) -> f32:
        error = voltage.a - self.phasor.real
        self._correct(error)
        self._predict()
        if abs(error) > (f32(LOW_ERROR) if self.flagged > 0 else f32(HIGH_ERROR)):
            self.flagged = min(self.flagged + 1, i16(MOST_RESTARTS + 1))
        else:
            self.flagged = i16(0)
        restart = self.flagged > 0 and self.flagged <= MOST_RESTARTS
        if restart or self.pww < 0 or self.pxx < 0 or self.pyy < 0:
            self._forget()
        return self.centre + self.to_hertz * self.offset

    def _forget(self) -> None:
        self.pww = self.restart_variance
        self.pw = c64(0, 0)
        self.pxx = f32(START_VARIANCE / 2)
        self.pxy = f32(0)
        self.pyy = f32(START_VARIANCE / 2)

    def _correct(self, error: f32) -> None:
        """Equations 90, 92 and 93."""
        weight = reciprocal(self.pxx + 1)
        offset_gain = self.pw.real * weight
        gain = c64(self.pxx, self.pxy) * weight
        self.offset = clamp(self.offset + offset_gain * error, -self.limit, self.limit)
        self.phasor += gain * error
        self.pww -= offset_gain * self.pw.real
        self.pw = c64(offset_gain, self.pw.imag - offset_gain * self.pxy)
        self.pyy -= gain.imag * self.pxy
        self.pxx = gain.real
        self.pxy = gain.imag

    def _predict(self) -> None:
        """Equations 91, 94 and 95: turn the phasor and its covariance, then add w's doubt."""
        turn = cis(self.nominal_angle + self.offset)
        self.phasor *= turn
        mean = 0.5 * (self.pxx + self.pyy)
        skew = c64(0.5 * (self.pxx - self.pyy), self.pxy) * (turn * turn)
        turned = self.pw * turn
        slope = c64(-self.phasor.imag, self.phasor.real)  # of the phasor against w
        self.pw = turned + slope * self.pww
        both = turned + self.pw
        radial = self.phasor * self.amplitude_noise
        self.pxx = mean + skew.real + slope.real * both.real + radial.real * self.phasor.real
        self.pyy = mean - skew.real + slope.imag * both.imag + radial.imag * self.phasor.imag
        self.pxy = (
            skew.imag
            + (slope.real * self.pw.imag + slope.imag * turned.real)
            + radial.real * self.phasor.imag
        )
        self.pww += self.frequency_noise
