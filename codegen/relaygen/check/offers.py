"""The stimuli that a design offers for itself."""

from collections.abc import Callable
from typing import Any

from relaygen.check.runs import Run, Start, exact_columns
from relaygen.host.native import BadSignal, NativeBlock
from relaygen.translate import fits
from relaymodel import Block, Stimulus, catalog
from relaymodel.catalog.user_code import blaming
from relaymodel.errors import RelaysmithError, SettingError


def offered_stimuli(block: Block, rate: float, nominal: float) -> list[Stimulus]:
    """None are inherited by a class with its own `step` or `__init__`, which they may not suit."""
    for cls in type(block).__mro__:
        if callable(offer := vars(cls).get("stimuli")):
            with blaming(f"{cls.__name__}.stimuli failed"):
                stimuli: list[Any] = list(offer(block, rate, nominal))
            if not all(isinstance(stimulus, Stimulus) for stimulus in stimuli):
                raise BadSignal(f"{cls.__name__}.stimuli must give Stimulus(name, inputs) objects")
            if len({stimulus.name for stimulus in stimuli}) < len(stimuli):
                raise BadSignal(f"{cls.__name__}.stimuli must give each a name of its own")
            return stimuli
        if vars(cls).keys() & {"step", "__init__"}:
            break
    return []


def block_for(stimulus: Stimulus, block: Block, rate: float, nominal: float) -> Block:
    if stimulus.settings is None:
        return block
    return catalog.instantiate(type(block), rate, nominal, **stimulus.settings)


def offered_runs(
    own: Start, native: NativeBlock, rate: float, nominal: float, warn: Callable[[str], None]
) -> list[Run]:
    """A stimulus whose settings give other C++ says nothing about this one, and is left out."""
    library, runs = native.library, []
    for stimulus in offered_stimuli(own.block, rate, nominal):
        name, start = f"the stimulus {stimulus.name!r}", own
        if stimulus.settings is not None:
            try:
                block = block_for(stimulus, own.block, rate, nominal)
                if not fits(library.program, block):
                    raise SettingError("its settings give other C++ than the block's")
            except RelaysmithError as error:
                warn(f"{name} is left out: {error}")
                continue
            start = Start(block, library.layout.pack(block), stimulus.name)
        try:
            if not isinstance(stimulus.inputs, tuple | list):
                raise BadSignal("its inputs must be a list, with one for each argument of step")
            given = library.signature.split(stimulus.inputs)
            columns, samples = exact_columns(library.signature, given, stimulus.samples)
        except BadSignal as error:
            raise BadSignal(f"{name}: {error}") from None
        if not samples:
            raise BadSignal(f"{name} has no samples")
        runs.append(Run(name, start, columns, samples))
    return runs
