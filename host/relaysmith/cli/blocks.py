"""`relaysmith blocks`: the library."""

import inspect
import textwrap
from enum import Enum
from itertools import groupby
from typing import Annotated

import typer

from relaymodel import Block, catalog

_WIDTH = 100


def blocks(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe this one in full.")
    ] = None,
) -> None:
    """List the library's designs and blocks, with their settings."""
    if name:
        _describe(catalog.find(name))
        return
    designs = {name: catalog.find(name) for name in catalog.DESIGNS}
    print("Designs")
    for design, cls in designs.items():
        _list(design, cls)
    others = [cls for cls in catalog.library().values() if cls not in designs.values()]
    for module, members in groupby(others, lambda cls: cls.__module__):
        print(f"\n{module}")
        for cls in members:
            _list(cls.__name__, cls)


def _list(name: str, cls: type[Block]) -> None:
    summary = (inspect.getdoc(cls) or "").partition("\n")[0]
    print(f"  {name}: {summary}")
    if settings := ", ".join(_settings(cls)):
        print(textwrap.fill(settings, _WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 6))


def _describe(cls: type[Block]) -> None:
    step = inspect.signature(getattr(cls, "step"))  # noqa: B009
    inputs = [f"{p.name}: {_name(p.annotation)}" for p in list(step.parameters.values())[1:]]
    result = step.return_annotation
    fields = f"({', '.join(result._fields)})" if hasattr(result, "_fields") else ""
    print(f"{cls.__module__}.{cls.__name__}\n\n{inspect.getdoc(cls)}\n")
    print(f"step({', '.join(inputs)}) -> {_name(result)}{fields}\n")
    print("Settings:", *(_settings(cls) or ["none"]), sep="\n  ")


def _settings(cls: type[Block]) -> list[str]:
    described = []
    for name, parameter in catalog.parameters(cls).items():
        default = parameter.default
        if parameter.kind is parameter.VAR_KEYWORD:
            described.append("...")
        elif default is parameter.empty:
            described.append(name)
        else:
            text = f"{default:g}" if isinstance(default, float) else _name(default)
            described.append(
                f"{name}={default.name.lower() if isinstance(default, Enum) else text}"
            )
    return described


def _name(item: object) -> str:
    return getattr(item, "__name__", str(item))
