"""The work: each method, at each rate, on every signal of that rate."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from relaygen import build
from relaygen.cost import worst_cycles
from relaygen.translate import translate
from relaymodel import Block, f32
from relaymodel.errors import require, suggestion
from relaymodel.frequency.meter import METHODS, FrequencyMeter
from relaymodel.threephase import Phases
from relaysmith.studies.frequency import events
from relaysmith.studies.frequency.scores import score
from relaysmith.studies.frequency.signals import NOMINAL, RATES, TABLE_RATE, signals
from relaysmith.studies.own import OwnDesign, generated_digest, own_designs
from relaysmith.studies.plan import Options, Row, Tasks

Entrant = str | OwnDesign  # a built-in method's name, or a user's estimator


class Filtered(NamedTuple):
    """A frequency under each filter option, Hz."""

    none: f32
    post: f32
    pre: f32
    both: f32


class Meters(Block):
    """A method under the four filter options, so that they share one build."""

    def __init__(self, rate: float, method: str) -> None:
        self.none, self.post, self.pre, self.both = (
            FrequencyMeter(rate, NOMINAL, method, filters) for filters in Filtered._fields
        )

    def step(self, voltage: Phases) -> Filtered:
        none = self.none.step(voltage)
        post = self.post.step(voltage)
        pre = self.pre.step(voltage)
        both = self.both.step(voltage)
        return Filtered(none.frequency, post.frequency, pre.frequency, both.frequency)


def batches(options: Options) -> list[Tasks]:
    entrants = [*_built_in(options), *own_designs("--estimator", options.estimators)]
    return [
        Tasks("cases", len(entrants) * len(RATES), partial(_cases, entrants, options), chunk=1),
        Tasks("cost", len(entrants), partial(_cost, entrants), chunk=5),
    ]


def own_code(options: Options) -> str:
    own = own_designs("--estimator", options.estimators)
    return generated_digest(
        FrequencyMeter(rate, NOMINAL, design.locate()) for design in own for rate in RATES
    )


def _built_in(options: Options) -> list[Entrant]:
    names = list(dict.fromkeys(["adaptive", *METHODS]))
    for name in options.methods:
        require(
            name in names,
            f"there is no method {name!r}{suggestion(name, names)}. "
            f"Choose from {', '.join(names)}, or add your own with --estimator",
        )
    return [name for name in names if name in (options.methods or names)]


def _named(entrant: Entrant) -> tuple[str, str]:
    """Its name in the tables, and the meter's `method`."""
    return (entrant, entrant) if isinstance(entrant, str) else (entrant.name, entrant.locate())


def _cases(
    entrants: list[Entrant], options: Options, index: int, _: np.random.Generator
) -> Iterator[Row]:
    (name, method), rate = _named(entrants[index // len(RATES)]), RATES[index % len(RATES)]
    # The results are the same either way, and only the tables' rate runs long enough to repay it.
    meters = build(Meters(rate, method), optimise=rate == TABLE_RATE)
    simulated = map(events.simulate, events.EVENTS if rate == events.RATE else ())
    for source in (signals(rate, options.faults, options.seed), simulated):
        for signal in source:
            test = {"method": name, "case": signal.case, "variant": signal.variant, "rate": rate}
            for filters, estimated in meters.copy().run(signal.voltage)._asdict().items():
                scores = score(estimated[signal.start :], signal.frequency[signal.start :], rate)
                yield {**test, "filters": filters, **scores}


def _cost(entrants: list[Entrant], index: int, _: np.random.Generator) -> list[Row]:
    name, method = _named(entrants[index])
    cycles = worst_cycles(translate(FrequencyMeter(TABLE_RATE, NOMINAL, method)))
    return [{"method": name, "rate": TABLE_RATE, "cycles": cycles}]
