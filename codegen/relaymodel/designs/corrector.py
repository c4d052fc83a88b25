"""The corrector board's design, which `relaysmith correct` also runs on records."""

import inspect
from typing import Any

from relaymodel import Block, Stimulus, f32
from relaymodel.ct import Correction, FluxCorrector, LmCorrector
from relaymodel.designs.stimuli import for_corrector
from relaymodel.errors import require

METHODS: dict[str, type[FluxCorrector | LmCorrector]] = {"flux": FluxCorrector, "lm": LmCorrector}


class Corrector(Block):
    """Repairs a current that a saturated CT has distorted, sample by sample.

    `pickup` is the RMS current, in the input's unit, above which there is a fault; with None it
    is learnt from the load. Any other setting goes to the block of the chosen `method`.
    """

    def __init__(
        self,
        rate: float = 20_000.0,
        nominal: float = 60.0,
        method: str = "flux",
        pickup: float | None = None,
        **settings: Any,
    ) -> None:
        require(method in METHODS, f"method must be {' or '.join(METHODS)}, not {method!r}")
        known = list(inspect.signature(METHODS[method].__init__).parameters)[1:]
        for name in settings:
            require(name in known, f"{method} has no setting {name!r}; it has {', '.join(known)}")
        self.method = METHODS[method](rate, nominal, pickup, **settings)

    def step(self, current: f32) -> Correction:
        return self.method.step(current)

    def stimuli(self, rate: float, nominal: float) -> list[Stimulus]:
        return for_corrector(rate, nominal)
