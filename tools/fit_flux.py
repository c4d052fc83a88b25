"""Fit the constants of relaymodel/ct/flux/fitted.py, on events from the project's own generator.

An evolution strategy starts from the present constants, and prints the best that it finds. The
cost is the error left in saturated currents, plus a price for each healthy current that is changed.

usage: python tools/fit_flux.py [--seed N] [--generations N] [--step SIZE] [--workers N]
"""

import argparse
from dataclasses import asdict, dataclass, replace
from functools import cache

import cma
import numpy as np
from joblib import Parallel, delayed

from relaygen import build
from relaygen.host.native import NativeBlock
from relaymodel.ct import FluxCorrector
from relaymodel.ct.flux.fitted import FITTED, Fitted
from relaysmith.studies.ct.events import EVENTS
from relaysmith.studies.ct.recordings import Recording, healthy, saturated
from relaysmith.studies.ct.shots import NOMINAL

RATES = (16, 20, 24, 32, 32, 48, 64, 80, 128)  # samples a cycle
ROUGH = ("fault", "reclosed", "evolving", "distorted", "arcing", "generator", "motor", "ringing")
# Events, rates, a field recorder or not, how many, and the weight of their mean error.
SATURATED = (
    (("fault",), (16,), False, 600, 0.5),
    (("fault",), (32,), False, 700, 1.2),
    (("fault",), (64, 80), False, 400, 1.3),
    (("fault",), (256, 333), False, 200, 1.3),
    (("cleared",), (32, 48, 64), False, 200, 0.6),
    (ROUGH, RATES, True, 500, 0.7),
    (("motor", "arcing"), RATES, True, 200, 0.3),
)
LATE = 300, 0.5  # likewise, of faults through a generous CT, which first saturates after 4 cycles
HEALTHY = 1500  # of each event, of which only those that are nearly harmed are kept
MOST_KEPT = 200
HARM_PRICE = 70  # of harming every current of one event, in percent of error
# Faults often evolve, and a bridge seldom starts from a light load behind a protection core.
LIKELIHOOD = {"evolving": 1.8, "rectifier": 0.15}


@dataclass(frozen=True)
class Group:
    recordings: list[Recording]
    weight: float  # of each
    is_healthy: bool


def shortened(recording: Recording, cycles: float) -> Recording:
    kept = slice(int(0.9 * recording.per_cycle), int(cycles * recording.per_cycle))
    parts = ("ratio", "secondary", "measured")
    return replace(recording, **{part: getattr(recording, part)[kept] for part in parts})


@cache
def corrector(constants: Fitted, rate: float) -> NativeBlock:
    FluxCorrector.fitted = constants
    return build(FluxCorrector(rate, NOMINAL))


def correct(constants: Fitted, recording: Recording) -> np.ndarray:
    return np.asarray(corrector(constants, recording.rate).copy().run(recording.measured).current)


def late(rng: np.random.Generator) -> Recording:
    while True:
        event = rng.choice(("fault", "motor", "arcing", "distorted"))
        recording = saturated(event, rng.choice(RATES), rng, field=True)
        early = (recording.ratio - recording.secondary)[: int(7 * recording.per_cycle)]
        if np.abs(early).max() < 0.03 * recording.peak:
            return recording


def draw(seed: int) -> list[Group]:
    rng, groups = np.random.default_rng(seed), []
    for events, rates, field, count, weight in SATURATED:
        drawn = [saturated(rng.choice(events), rng.choice(rates), rng, field) for _ in range(count)]
        if events == ("fault",):
            deepest = (np.argmax(abs(r.ratio - r.secondary)) / r.per_cycle for r in drawn)
            drawn = [shortened(r, at + 2.7) for r, at in zip(drawn, deepest, strict=True)]
        groups.append(Group(drawn, weight / count, False))
    count, weight = LATE
    groups.append(Group([late(rng) for _ in range(count)], weight / count, False))
    rash = replace(FITTED, threshold=FITTED.threshold - 2.5, band=0.8 * FITTED.band)
    for event in EVENTS:
        kept, tried = [], 0
        while tried < HEALTHY and len(kept) < MOST_KEPT:
            recording, tried = healthy(event, rng.choice(RATES), rng, tried % 3 == 0), tried + 1
            if recording.change(changed := correct(rash, recording)) > 1.5:
                at = np.argmax(abs(changed - recording.measured)) / recording.per_cycle
                kept.append(shortened(recording, at + 1.5))
        groups.append(Group(kept, HARM_PRICE * LIKELIHOOD.get(event, 1) / tried, True))
    return groups


def cost(constants: Fitted, groups: list[Group]) -> float:
    total = 0.0
    for group in groups:
        for recording in group.recordings:
            corrected = correct(constants, recording)
            if group.is_healthy:
                harm = recording.change(corrected)
                # Any harm, its size, and again if it is gross.
                price = min(harm / 2, 1) + min(harm / 50, 4) + min(max(harm - 50, 0) / 4, 4)
            else:
                error = min(recording.error(corrected), 250)
                usual = 100 * np.abs(corrected - recording.ratio).mean() / recording.peak
                # The logarithm makes the small errors count, and the mean the later half waves.
                price = error + 3 * np.log(error + 0.2) + 3 * usual
            total += group.weight * price
    corrector.cache_clear()
    return float(total)


def scaled(logarithms: np.ndarray, figures: int = 6) -> Fitted:
    pairs = zip(asdict(FITTED).items(), np.exp(logarithms), strict=True)
    return Fitted(**{name: float(f"{value * by:.{figures}g}") for (name, value), by in pairs})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--generations", type=int, default=40)
    parser.add_argument("--step", type=float, default=0.2, help="the first, as a logarithm")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    groups = draw(options.seed)
    print(f"the present constants cost {cost(FITTED, groups):.2f}", flush=True)
    settings = {"seed": options.seed, "verbose": -9, "CMA_diagonal": True}
    search = cma.CMAEvolutionStrategy(np.zeros(len(asdict(FITTED))), options.step, settings)
    with Parallel(options.workers, backend="multiprocessing") as parallel:
        for generation in range(options.generations):
            tries = search.ask()
            costs = parallel(delayed(cost)(scaled(each), groups) for each in tries)
            search.tell(tries, costs)
            print(f"{generation + 1}: {np.median(costs):.2f}", scaled(search.mean, 2), flush=True)
    best = scaled(search.result.xfavorite, figures=2)
    print(f"{best}\ncosts {cost(best, groups):.2f}")


if __name__ == "__main__":
    main()
