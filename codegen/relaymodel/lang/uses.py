"""Which attributes a method reads and assigns, from its bytecode, so that no source is needed."""

from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

CALLED = "()"  # follows a name that counts only if it is a method
_LOADS_A_VARIABLE = ("LOAD_FAST", "LOAD_DEREF", "STORE_FAST_LOAD_FAST")


class Use(NamedTuple):
    """`self.inner.gain` has the names ("inner", "gain")."""

    names: tuple[str, ...]
    assigns: bool


@lru_cache(maxsize=4096)
def uses(method: CodeType) -> frozenset[Use]:
    found = set(_uses(method, method.co_varnames[0])) if method.co_argcount else set()
    if "super" in method.co_names:  # any of its names may be a method of a base
        found |= {Use((name, CALLED), False) for name in method.co_names}
    return frozenset(found)


def _uses(code: CodeType, this: str) -> Iterator[Use]:
    import dis

    names: tuple[str, ...] | None = None  # None unless `self` or a part of it was just loaded
    updates = False  # as in `self.count += 1`, which copies `self` for the store
    for instruction in dis.get_instructions(code):
        kind, argument = instruction.opname, instruction.argval
        if kind == "EXTENDED_ARG":
            continue
        if names is not None and kind in ("LOAD_ATTR", "LOAD_METHOD") and not updates:
            names += (argument,)
        elif names is not None and kind == "COPY" and argument == 1 and not names:
            updates = True
        else:
            if names is not None and (kind == "STORE_ATTR" or (updates and kind == "LOAD_ATTR")):
                yield Use((*names, argument), True)
            elif names:
                yield Use(names, False)
            loaded = argument[-1] if isinstance(argument, tuple) and argument else argument
            names = () if kind.startswith(_LOADS_A_VARIABLE) and loaded == this else None
            updates = False
    for inner in code.co_consts:  # generator expressions
        if isinstance(inner, CodeType) and this in inner.co_freevars:
            yield from _uses(inner, this)
