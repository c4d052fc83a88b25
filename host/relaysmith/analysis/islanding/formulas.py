"""The detection formulas of Vieira et al. (2008), whose equation numbers the comments give."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from relaymodel.errors import RelaysmithError, require

SMALLEST, LARGEST = 1e-9, 1e6  # of any quantity given: past real systems, and short of overflow
ROCOF_FIT = 0.0843  # the coefficient of ln(setting) in (28)


class NeverTripsError(RelaysmithError):
    """The question is sound, and the answer is that the relay does not trip."""


def _require_range(name: str, value: float, least: float = SMALLEST) -> None:
    require(least <= value <= LARGEST, f"{name} must be from {least:g} to {LARGEST:g}, not {value}")


@dataclass(frozen=True)
class Island:
    """A generator and its load. Each surplus or deficit is the island's, as the breaker opens."""

    inertia: float  # H, s
    nominal: float = 60.0  # Hz
    exponent: float = 0.0  # of the load's voltage: 0 constant power, 1 current, 2 impedance
    active_surplus: bool = False
    reactive_surplus: bool = False

    def __post_init__(self) -> None:
        _require_range("the inertia", self.inertia)
        _require_range("the nominal frequency", self.nominal)
        require(0 <= self.exponent <= 2, "the load exponent must be from 0 to 2")

    @property
    def ramp(self) -> float:
        """Hz/s for 1 pu of imbalance (8)."""
        return self.nominal / (2 * self.inertia)

    @property
    def correction(self) -> float:
        """Pfac (25). Two deficits, or two surpluses, move the load towards the generation."""
        shrinks = self.active_surplus == self.reactive_surplus
        return 1 + (-0.1 if shrinks else 0.1) * self.exponent


@dataclass(frozen=True)
class Relay(ABC):
    """A relay on an island: any of setting, imbalance (pu) and time (s), from the other two.

    The formulas are the analytic ones for a constant-power load, and otherwise the empirical.
    """

    title: ClassVar[str]
    unit: ClassVar[str]  # of the setting

    island: Island
    delay: float = 0.0  # of a timed stage, s
    inherent_delay: float = 0.0  # s

    def __post_init__(self) -> None:
        _require_range("the delay", self.delay, 0)
        _require_range("the inherent delay", self.inherent_delay, 0)

    def time(self, setting: float, imbalance: float) -> float:
        """From the islanding to the trip."""
        self._check_setting(setting)
        self._check_imbalance(imbalance)
        ramp = self.island.ramp * imbalance ** (1 / self._correction(setting))
        require(ramp > 0, "the imbalance is too small for the empirical formula")
        return self._pickup_time(setting, ramp) + self.delay + self.inherent_delay

    def curve(self, setting: float, imbalances: Iterable[float]) -> list[float | None]:
        """The performance curve: each time, or None where the relay never trips."""
        times: list[float | None] = []
        for imbalance in imbalances:
            try:
                times.append(self.time(setting, imbalance))
            except NeverTripsError:
                times.append(None)
        return times

    def imbalance(self, setting: float, time: float) -> float:
        """The critical imbalance: the least that is detected in this time."""
        self._check_setting(setting)
        effective = self._ramp(setting, self._available(time)) / self.island.ramp
        return math.pow(effective, self._correction(setting))

    def setting(self, imbalance: float, time: float) -> float:
        """The highest setting that detects this imbalance in this time."""
        self._check_imbalance(imbalance)
        ramp = self.island.ramp * imbalance ** (1 / self.island.correction)
        return self._reading(ramp, self._available(time))

    def cautions(
        self, setting: float | None, imbalance: float | None, time: float | None
    ) -> list[str]:
        """Why an answer should not be taken at its face value."""
        if imbalance is not None and imbalance > 1:
            return ["the imbalance is more than the generator's rating"]
        return []

    def _correction(self, setting: float) -> float:
        """The imbalance acts as its own root of this order (26, 30)."""
        return self.island.correction

    def _check_setting(self, setting: float) -> None:
        _require_range("the setting", setting)

    def _check_imbalance(self, imbalance: float) -> None:
        if imbalance == 0:
            raise NeverTripsError("with no imbalance the frequency does not move")
        require(
            SMALLEST <= imbalance <= 2,
            f"the imbalance is a magnitude of up to 2 pu (0.1 for 10 %), not {imbalance}",
        )

    def _available(self, time: float) -> float:
        """What the delays leave of `time` for the measurement to reach the setting."""
        _require_range("the time", time)
        delays = self.delay + self.inherent_delay
        if time - delays < SMALLEST:
            raise NeverTripsError(f"its delays alone take {delays:g} s, and {time:g} s is allowed")
        return time - delays

    @abstractmethod
    def _reading(self, ramp: float, elapsed: float) -> float:
        """What the relay measures, this long into a ramp of so many Hz/s."""

    @abstractmethod
    def _ramp(self, setting: float, elapsed: float) -> float:
        """`_reading` solved for the ramp."""

    @abstractmethod
    def _pickup_time(self, setting: float, ramp: float) -> float:
        """`_reading` solved for the time."""


@dataclass(frozen=True)
class Frequency(Relay):
    """Under- and overfrequency (4 to 7). The setting is the deviation from nominal."""

    title = "Frequency"
    unit = "Hz"

    inherent_delay: float = 0.08

    def _check_setting(self, setting: float) -> None:
        super()._check_setting(setting)
        require(
            setting < self.island.nominal / 2,
            "the setting is the deviation from nominal: 1.5 for 58.5 and 61.5 Hz",
        )

    def _reading(self, ramp: float, elapsed: float) -> float:
        return ramp * elapsed

    def _ramp(self, setting: float, elapsed: float) -> float:
        return setting / elapsed

    def _pickup_time(self, setting: float, ramp: float) -> float:
        return setting / ramp


@dataclass(frozen=True)
class Rocof(Relay):
    """Rate of change of frequency, through a first-order filter (11 to 14)."""

    title = "ROCOF"
    unit = "Hz/s"

    inherent_delay: float = 0.13
    filter_time: float = 0.1  # s

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_range("the filter's time constant", self.filter_time)

    def setting(self, imbalance: float, time: float) -> float:
        if self.island.exponent == 0:
            return super().setting(imbalance, time)
        self._check_imbalance(imbalance)
        # With x = ln(setting), (11) and (29) give (x - full)(ROCOF_FIT·x + base) = ln(imbalance).
        full = math.log(self._reading(self.island.ramp, self._available(time)))
        base = self.island.correction**self.island.exponent
        discriminant = (base + ROCOF_FIT * full) ** 2 + 4 * ROCOF_FIT * math.log(imbalance)
        if discriminant < 0:
            raise NeverTripsError(
                "by the empirical formula no setting detects so small an imbalance"
            )
        return math.exp(
            full + (math.sqrt(discriminant) - base - ROCOF_FIT * full) / (2 * ROCOF_FIT)
        )

    def cautions(
        self, setting: float | None, imbalance: float | None, time: float | None
    ) -> list[str]:
        cautions = super().cautions(setting, imbalance, time)
        fitted = self.island.correction < 1 and 0.2 <= (time or 0) - self.delay <= 0.5
        if self.island.exponent and time and not fitted:
            cautions.append(
                "the empirical ROCOF formula was fitted only from 0.2 to 0.5 s, "
                "and to two deficits or two surpluses"
            )
        return cautions

    def _correction(self, setting: float) -> float:
        if self.island.exponent == 0:  # (28) is a fit that does not reduce to 1 here
            return 1.0
        base = math.pow(self.island.correction, self.island.exponent)
        order = ROCOF_FIT * math.log(setting) + base  # 1/k (28)
        require(order > 0.1, "the setting is too low for the empirical ROCOF formula")
        return order

    def _reading(self, ramp: float, elapsed: float) -> float:
        return -ramp * math.expm1(-elapsed / self.filter_time)

    def _ramp(self, setting: float, elapsed: float) -> float:
        return setting / self._reading(1, elapsed)

    def _pickup_time(self, setting: float, ramp: float) -> float:
        if ramp <= setting or math.isclose(ramp, setting):
            least = (setting / self.island.ramp) ** self._correction(setting)
            raise NeverTripsError(
                f"the frequency changes at {ramp:.4g} Hz/s, and to pass the setting of "
                f"{setting:g} Hz/s takes an imbalance above {least:.4g} pu"
            )
        return -self.filter_time * math.log1p(-setting / ramp)


@dataclass(frozen=True)
class VectorSurge(Relay):
    """The angle that the voltage gains on the nominal frequency in one cycle (18 to 21)."""

    title = "Vector surge"
    unit = "degrees"

    def _check_setting(self, setting: float) -> None:
        super()._check_setting(setting)
        require(setting < 180, "the setting must be less than 180 degrees")

    def _reading(self, ramp: float, elapsed: float) -> float:
        period = 1 / (self.island.nominal + ramp * elapsed)
        if elapsed <= period / 2:
            raise NeverTripsError("it measures whole cycles, and the time allowed is too short")
        return 360 * ramp * (elapsed - period / 2) * period

    # Both solve (19), which with the setting b in turns and the ramp r in Hz/s reads
    # (1 - b)·r²t² + (1 - 2b)·f₀·r·t - r/2 - b·f₀² = 0.

    def _ramp(self, setting: float, elapsed: float) -> float:
        turns, nominal = setting / 360, self.island.nominal
        linear = (1 - 2 * turns) * nominal * elapsed - 0.5
        return _positive_root((1 - turns) * elapsed**2, linear, turns * nominal**2)

    def _pickup_time(self, setting: float, ramp: float) -> float:
        turns, nominal = setting / 360, self.island.nominal
        linear = (1 - 2 * turns) * nominal
        return _positive_root(1 - turns, linear, turns * nominal**2 + ramp / 2) / ramp


def _positive_root(a: float, b: float, c: float) -> float:
    """Of a·x² + b·x = c, for positive a and c, without cancellation."""
    root = math.sqrt(b * b + 4 * a * c)
    return 2 * c / (b + root) if b > 0 else (root - b) / (2 * a)
