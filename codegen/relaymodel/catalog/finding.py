"""Finds a block by name: a built-in design, a library block or a user's own."""

import importlib
import importlib.util
import inspect
import pkgutil
from functools import cache
from pathlib import Path

import relaymodel
from relaymodel import Block
from relaymodel.catalog.user_code import from_file, is_block
from relaymodel.errors import RelaysmithError, suggestion

DESIGNS = {
    "corrector": "relaymodel.designs.corrector:Corrector",
    "simulator": "relaymodel.designs.simulator:Simulator",
    "frequency-relay": "relaymodel.designs.frequency_relay:FrequencyRelay",
    "distance-relay": "relaymodel.designs.distance_relay:DistanceRelay",
    "test-set": "relaymodel.designs.relay_test_set:RelayTestSet",
}


@cache
def library() -> dict[str, type[Block]]:
    """Every public block that can run on its own, by class name."""
    found: dict[str, type[Block]] = {}
    for module in pkgutil.walk_packages(relaymodel.__path__, "relaymodel."):
        for name, cls in vars(importlib.import_module(module.name)).items():
            if is_block(cls) and cls.__module__ == module.name and _stands_alone(cls):
                assert name not in found, f"two library blocks are called {name}"
                found[name] = cls
    return found


def find(name: str) -> type[Block]:
    """A built-in design, a library block, or `file.py:Name`."""
    if name in DESIGNS:
        module, _, attribute = DESIGNS[name].partition(":")
        design: type[Block] = getattr(importlib.import_module(module), attribute)
        return design
    if name.endswith(".py"):
        return from_file(Path(name), None)
    if ":" in name:
        file, _, attribute = name.rpartition(":")
        return from_file(Path(file), attribute)
    if name in library():
        return library()[name]
    raise RelaysmithError(
        f"there is no design {name!r}{suggestion(name, [*DESIGNS, *library()])}. "
        "`relaysmith blocks` lists them; name your own as file.py:Name"
    )


def _stands_alone(cls: type[Block]) -> bool:
    """A class that says `is_part` itself serves only inside another block of its package."""
    is_private = cls.__name__.startswith("_") or vars(cls).get("is_part", False)
    return not is_private and not inspect.isabstract(cls)
