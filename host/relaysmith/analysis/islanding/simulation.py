"""The generated frequency relay, on the waveforms of a generator that loses the grid."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from relaygen import build
from relaymodel.designs.frequency_relay import FrequencyRelay
from relaymodel.errors import RelaysmithError, require
from relaymodel.plants import SynchronousGenerator
from relaymodel.threephase import Phases
from relaysmith.analysis.islanding.formulas import Frequency, Island, Relay, Rocof

SAMPLES_PER_CYCLE = 32
LEAD = 1.0  # s on the grid, in which the relay's blocking lets go
LONGEST = 60.0  # s on the island
REACTIVE_LOAD = 0.3  # pu
REACTIVE_IMBALANCE = 0.2  # pu
CALIBRATION_TIME = 0.25  # s that the formula gives the ideal ramp to reach the setting
SEARCHED = (*(0.75**step for step in range(25)), 0.0)  # pu, for the critical imbalance
HALVINGS = 9  # between two of those, to 0.1 %


class SimulatedRelay:
    """The design `FrequencyRelay`, with one element in service, set as a formula's relay is."""

    def __init__(
        self, relay: Relay, setting: float, method: str = "adaptive", horizon: float = 1.0
    ) -> None:
        require(horizon <= LONGEST, f"a simulation covers {LONGEST:g} s at most")
        self.relay, self.setting, self.horizon = relay, setting, horizon
        nominal = relay.island.nominal
        self._rate = SAMPLES_PER_CYCLE * nominal
        # What `FrequencyRelay` is given; the rest is at its defaults.
        self.settings: dict[str, Any] = {
            "method": method,
            "stages": (),
            "rocof": None,
            "surge": None,
        }
        self.settings |= _element(relay, setting)
        self._program = build(FrequencyRelay(self._rate, nominal, **self.settings))

    def time(self, imbalance: float) -> float | None:
        """From the islanding to the trip, or None if there is none within the horizon."""
        require(0 <= imbalance <= 1, "a simulated imbalance must be from 0 to 1 pu")
        return self._trip_time(_islanding(self.relay.island, imbalance, self.horizon))

    def imbalance(self, time: float) -> float | None:
        """The critical imbalance, or None if none up to 1 pu is detected in this time.

        The search comes down from 1 pu, as a jump of phase can trip a relay at a small imbalance
        and leave a larger one undetected.
        """

        def detects(imbalance: float) -> bool:
            taken = self.time(imbalance)
            return taken is not None and taken <= time

        high = None
        for low in SEARCHED:
            if detects(low):
                high = low
            elif high is not None:
                for _ in range(HALVINGS):
                    middle = (low + high) / 2
                    low, high = (low, middle) if detects(middle) else (middle, high)
                break
        return high

    def with_own_delay(self) -> Relay:
        """The formula, with the inherent delay that this relay shows on an ideal frequency ramp.

        The generator has no part in that measurement.
        """
        island = replace(self.relay.island, exponent=0)
        ideal = replace(self.relay, island=island, delay=0, inherent_delay=0)
        ramp = island.ramp * ideal.imbalance(self.setting, CALIBRATION_TIME)
        expected = CALIBRATION_TIME + self.relay.delay
        times = np.arange(round((LEAD + expected + 1) * self._rate)) / self._rate - LEAD
        gained = ramp / 2 * np.maximum(times, 0) ** 2
        turns = island.nominal * times + (gained if island.active_surplus else -gained)
        waves: Any = (np.cos(math.tau * (turns - k / 3)).astype(np.float32) for k in range(3))
        taken = self._trip_time(Phases(*waves))
        if taken is None:
            raise RelaysmithError(
                f"the simulated relay does not trip on a ramp of {ramp:.3g} Hz/s, "
                "so its delay cannot be measured; try another setting or method"
            )
        return replace(self.relay, inherent_delay=max(taken - expected, 0))

    def _trip_time(self, voltage: Phases) -> float | None:
        self._program.reset()
        trips = np.flatnonzero(self._program.run(voltage).trip)
        if len(trips) == 0:
            return None
        taken = float(trips[0] - round(LEAD * self._rate)) / self._rate
        if taken < 0:
            raise RelaysmithError(
                "the simulated relay trips before the islanding; raise its setting"
            )
        return taken


def _element(relay: Relay, setting: float) -> dict[str, Any]:
    if isinstance(relay, Frequency):
        nominal = relay.island.nominal
        return {"stages": [(nominal - setting, relay.delay), (nominal + setting, relay.delay)]}
    if isinstance(relay, Rocof):
        return {"rocof": setting, "rocof_delay": relay.delay, "rocof_filter": relay.filter_time}
    return {"surge": setting, "surge_delay": relay.delay, "surge_reference": "nominal"}


def generator(island: Island, imbalance: float, rate: float) -> SynchronousGenerator:
    """As in the paper, the greater of the generation and the load is 1 pu.

    Reactive power is out of balance only where the formulas take account of it.
    """
    made, used = (1, 1 - imbalance) if island.active_surplus else (1 - imbalance, 1)
    spare = REACTIVE_IMBALANCE if island.reactive_surplus else -REACTIVE_IMBALANCE
    return SynchronousGenerator(
        rate,
        island.nominal,
        island.inertia,
        generation=complex(made, REACTIVE_LOAD + (spare if island.exponent else 0)),
        load=complex(used, REACTIVE_LOAD),
        exponent=island.exponent,
    )


@lru_cache(maxsize=128)
def _islanding(island: Island, imbalance: float, horizon: float) -> Phases:
    rate = SAMPLES_PER_CYCLE * island.nominal
    islanded = np.arange(round((LEAD + horizon) * rate) + 1) >= round(LEAD * rate)
    nothing = np.zeros(len(islanded), np.float32)
    voltage: Phases = (
        build(generator(island, imbalance, rate)).run(islanded, nothing, nothing).voltage
    )
    return voltage
