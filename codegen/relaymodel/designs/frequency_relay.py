"""The frequency relay: an estimator, six timed stages, ROCOF and vector surge."""

from collections.abc import Sequence
from typing import NamedTuple

from relaymodel import Block, Stimulus, f32
from relaymodel.designs.stimuli import for_frequency_relay
from relaymodel.elements import (
    Decision,
    FrequencyStage,
    RocofElement,
    Timer,
    UndervoltageBlocking,
    VectorSurge,
)
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.frequency.meter import FrequencyMeter
from relaymodel.threephase import Phases

STAGES = 6
# Hz from nominal, and seconds: at 60 Hz, the edges of what PRODIST allows in a disturbance.
DEFAULT_STAGES = ((-1.5, 10.0), (-2.5, 5.0), (-3.5, 0.2), (2.0, 30.0), (3.5, 10.0), (6.0, 0.2))
SHORTEST_RESTORE = 4.0  # cycles: the vector-surge element compares two whole ones
LONGEST_WAIT = 0.5  # s for which the stages keep their count while the estimate is invalid


class FrequencyRelayOutput(NamedTuple):
    """What the relay measures and decides."""

    frequency: f32  # Hz
    rocof: f32  # Hz/s, after the element's filter
    trip: bool  # any element trips
    blocked: bool  # by undervoltage, or while starting
    stage1: Decision
    stage2: Decision
    stage3: Decision
    stage4: Decision
    stage5: Decision
    stage6: Decision
    df_dt: Decision
    surge: Decision


class FrequencyRelay(Block):
    """Under- and overfrequency, ROCOF and vector surge, with undervoltage blocking.

    `stages` holds up to six pairs of hertz and seconds; () turns them off, as None does `rocof`
    (Hz/s) and `surge` (degrees). `voltage` is the rated RMS in the input's unit, or None to learn
    it, and `undervoltage` the blocking level in pu of it. No delay is shorter than a cycle, which
    is what the blocking may take to see the voltage go.
    """

    default_samples_per_cycle = 96

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        method: str = "adaptive",
        filters: str = "both",
        phases: int = 3,
        stages: Sequence[tuple[float, float]] | None = None,
        rocof: float | None = 1.0,
        rocof_delay: float = 0.2,
        rocof_filter: float = 0.1,
        surge: float | None = 10.0,
        surge_delay: float = 0.02,
        surge_reference: str = "previous",
        voltage: float | None = None,
        undervoltage: float = 0.7,
        restore: float = 0.25,
    ) -> None:
        cycle = (round(samples_per_cycle(rate, nominal)) + 1) / rate

        def secure(delay: float) -> float:
            require(delay >= 0, f"a delay must be 0 s or more, not {delay:g}")
            return max(delay, cycle)

        if stages is None:
            stages = default_stages(nominal)
        require(
            isinstance(stages, Sequence)
            and len(stages) <= STAGES
            and all(isinstance(stage, list | tuple) and len(stage) == 2 for stage in stages),
            f"stages must be up to {STAGES} pairs of hertz and seconds, such as [(58.5, 10)]",
        )
        require(
            restore >= SHORTEST_RESTORE / nominal,
            f"restore must be at least {SHORTEST_RESTORE:g} cycles, not {restore:g} s",
        )
        self.meter = FrequencyMeter(rate, nominal, method, filters, phases)
        self.blocking = UndervoltageBlocking(rate, nominal, voltage, undervoltage, restore, phases)
        self.stages = [FrequencyStage(rate, nominal, hz, secure(delay)) for hz, delay in stages]
        self.stages += [FrequencyStage(rate, nominal) for _ in range(STAGES - len(stages))]
        self.patience = Timer(rate, LONGEST_WAIT)
        self.df_dt = RocofElement(rate, rocof, secure(rocof_delay), rocof_filter)
        self.surge = VectorSurge(rate, nominal, surge, secure(surge_delay), surge_reference, phases)

    def step(self, voltage: Phases) -> FrequencyRelayOutput:
        estimate = self.meter.step(voltage)
        blocked = self.blocking.step(voltage, estimate.valid)
        blind = blocked or not estimate.valid
        # Or a disturbance every few seconds would keep a slow stage from ever tripping.
        waiting = not self.patience.step(blind) and blind and not blocked
        stage1 = self.stages[0].step_or_wait(estimate.frequency, blind, waiting)
        stage2 = self.stages[1].step_or_wait(estimate.frequency, blind, waiting)
        stage3 = self.stages[2].step_or_wait(estimate.frequency, blind, waiting)
        stage4 = self.stages[3].step_or_wait(estimate.frequency, blind, waiting)
        stage5 = self.stages[4].step_or_wait(estimate.frequency, blind, waiting)
        stage6 = self.stages[5].step_or_wait(estimate.frequency, blind, waiting)
        df_dt = self.df_dt.step(estimate.frequency, blind)
        surge = self.surge.step(voltage, blocked)
        trip = stage1.trip or stage2.trip or stage3.trip or stage4.trip or stage5.trip
        trip = trip or stage6.trip or df_dt.trip or surge.trip
        return FrequencyRelayOutput(
            estimate.frequency,
            self.df_dt.rocof,
            trip,
            blocked,
            stage1,
            stage2,
            stage3,
            stage4,
            stage5,
            stage6,
            df_dt,
            surge,
        )

    def stimuli(self, rate: float, nominal: float) -> list[Stimulus]:
        return for_frequency_relay(rate, nominal)


def default_stages(nominal: float) -> list[tuple[float, float]]:
    """The stages of a relay that is given none, in hertz and seconds."""
    return [(nominal + offset, delay) for offset, delay in DEFAULT_STAGES]
