"""One fault on the thesis's plant: simulated, corrected and scored."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from relaygen import build
from relaygen.host.native import fresh
from relaymodel import Block, catalog
from relaymodel.ct import metrics
from relaymodel.designs import Corrector, Simulator
from relaymodel.designs.corrector import SupervisedCorrector
from relaymodel.errors import require
from relaysmith.analysis import hindsight
from relaysmith.studies.own import OwnDesign
from relaysmith.studies.plan import Row

RATE, NOMINAL = 20_000.0, 60.0
PICKUP = 7.5  # RMS A, 1.5 times the CT's rating
CYCLE = math.ceil(RATE / NOMINAL)  # samples
THREE_CYCLES = round(3 * RATE / NOMINAL)  # samples, exactly
DURATION = 4 * THREE_CYCLES  # of a fault: the 0.2 s of the thesis's oscillograms
METHODS = ("hindsight", "flux", "lm")
HINDSIGHT_EVERY = 20  # of the random faults
UNCORRECTED = "uncorrected"
SCORES = ("transient_error", "mse", "nmse", "nrmse")


@dataclass(frozen=True)
class Fault:
    resistance: float  # of the burden, ohms
    reactance: float
    distance_km: float
    angle: float = 0.0  # degrees
    remanence: float = 0.0  # of the knee
    snr_db: float | None = None  # the symmetrical fault current's RMS over the noise's
    fault_type: str = "three-phase"  # whose circuit is the single-phase one of figure 29

    @property
    def burden(self) -> str:
        return f"{self.resistance:g}" + (f" + j{self.reactance:g}" if self.reactance else "")


@dataclass(frozen=True)
class FaultCurrents:
    """At least three cycles of load, then the fault. Currents are secondary amps."""

    ratio: np.ndarray
    secondary: np.ndarray
    measured: np.ndarray  # the secondary current with noise
    inception: int  # the fault's first sample
    peak: float  # of the symmetrical fault current


def shoot(fault: Fault, rng: np.random.Generator) -> FaultCurrents:
    simulator = Simulator(
        RATE,
        NOMINAL,
        distance_km=fault.distance_km,
        angle=fault.angle,
        burden=complex(fault.resistance, fault.reactance),
        remanence=fault.remanence,
        fault_type=fault.fault_type,
    )
    currents = build(simulator).run(np.arange(THREE_CYCLES + CYCLE + DURATION) >= THREE_CYCLES)
    inception = int(np.argmax(currents.fault))
    ratio, secondary = (x[: inception + DURATION] for x in (currents.ratio, currents.secondary))
    peak = math.sqrt(2) * float(np.std(ratio[-THREE_CYCLES:], dtype=np.float64))  # equation 5.5
    measured = secondary
    if fault.snr_db is not None:
        deviation = peak / math.sqrt(2) * 10 ** (-fault.snr_db / 20)
        measured = secondary + rng.normal(0, deviation, len(secondary))
    return FaultCurrents(ratio, secondary, measured, inception, peak)


def run(block: Callable[..., Block], *inputs: Any, **settings: Any) -> Any:
    """Run a block from its initial state."""
    return fresh(block, RATE, NOMINAL, **settings).run(*inputs)


def own_corrector(rate: float, nominal: float, design: OwnDesign) -> Block:
    """With its defaults. One sample is tried, so that a block of another shape is refused."""
    cls = catalog.find(design.locate())
    shape = f"{design.name}: step must take one f32 and return an f32, or a tuple with `current`"
    require(len(inspect.signature(cls.step).parameters) == 2, shape)  # type: ignore[attr-defined]
    output = build(catalog.instantiate(cls, rate, nominal)).run(np.zeros(1, np.float32))
    current = getattr(output, "current", output)
    require(isinstance(current, np.ndarray) and current.dtype == np.float32, shape)
    return catalog.instantiate(cls, rate, nominal)


def correct(
    method: str, measured: np.ndarray, rate: float, pickup: float | None = None
) -> tuple[np.ndarray, bool]:
    """The corrected current, and whether the method called any of it unreliable."""
    result: Any
    if method == "lm":
        return fresh(Corrector, rate, NOMINAL, method, pickup).run(measured).current, False
    if method == "flux":
        result = fresh(SupervisedCorrector, rate, NOMINAL, pickup=pickup).run(measured)
    else:
        result = hindsight.repair(measured, rate, NOMINAL, pickup)
    return result.current, bool(result.unreliable.any())


def corrections(
    shot: FaultCurrents, own: Sequence[OwnDesign] = (), methods: Sequence[str] = METHODS
) -> dict[str, np.ndarray]:
    """The measured current, then each method's correction of it."""
    corrected = {method: correct(method, shot.measured, RATE, PICKUP)[0] for method in methods}
    for design in own:
        output = run(own_corrector, shot.measured, design=design)
        corrected[design.name] = getattr(output, "current", output)
    return {UNCORRECTED: shot.measured, **corrected}


def methods_for(draw: int) -> Sequence[str]:
    """`hindsight` is far slower than the rest, so it sees only some draws."""
    return METHODS if draw % HINDSIGHT_EVERY == 0 else METHODS[1:]


def score(
    fault: Fault,
    rng: np.random.Generator,
    own: Sequence[OwnDesign] = (),
    methods: Sequence[str] = METHODS,
) -> list[Row]:
    """A row for each of `corrections`. MSE is in A², and the other scores in percent."""
    shot = shoot(fault, rng)
    ratio = shot.ratio[shot.inception :]
    rows = []
    for method, whole in corrections(shot, own, methods).items():
        current = whole[shot.inception :]
        scores = {
            "transient_error": metrics.transient_error(current, ratio, shot.peak),
            "mse": metrics.mse(current, ratio),
            "nmse": 100 * metrics.nmse(current, ratio),
            "nrmse": 100 * metrics.nrmse(current, ratio),
        }
        rows.append({**asdict(fault), "method": method, **scores})
    return rows


Shot = FaultCurrents  # its released name
