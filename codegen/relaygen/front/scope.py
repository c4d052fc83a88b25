"""A function's local names: their types, and which of them are sure to have a value."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from relaygen import ir, types
from relaygen.errors import AlreadyRefused, Unsupported
from relaygen.front import effects, plain, values
from relaygen.front.plain import NONE, Plains
from relaygen.types import Type

Assigned = dict[str, Plains]  # each variable that has a value, and the plain numbers it may be

_MOST_CARRIED = 8  # plain numbers round a loop; one that keeps making new ones may be any


class Retry(Exception):
    """A later line has shown what an earlier one needed, so the function is translated again."""


@dataclass
class Hindsight:
    """What the earlier tries at a function have learnt."""

    types: dict[str, Type] = field(default_factory=dict)  # of names that start as plain numbers
    carried: dict[tuple[ast.AST, str], Plains] = field(default_factory=dict)  # round each loop

    def widen(self, name: str, kind: Type) -> Type:
        """The type that holds `kind` too. If that is news, it starts again."""
        before = self.types.setdefault(name, kind)
        self.types[name] = plain.join(before, kind) or before
        if self.types[name] != before:
            raise Retry
        return before


class Scope:
    """Names are of two kinds.

    A variable holds a value, may be assigned anywhere, and lasts as long as the function. A binding
    stands for a plain number, an array or a block until its suite ends or binds it anew. A plain
    number that has to outlive or change beyond that becomes a variable.
    """

    def __init__(self, hindsight: Hindsight) -> None:
        self.hindsight = hindsight
        self.parameters: set[ir.Variable] = set()
        self.variables: dict[str, ir.Variable] = {}
        self.bindings: dict[str, ir.Expr] = {}
        self.assigned: Assigned = {}
        self.refused: set[str] = set()
        self._own: set[str] = set()  # bound in the present suite
        self._given: dict[str, Type] = {}  # the type of all that each name has been given
        self._arrays: set[str] = set()  # every name that has stood for one
        self._history: list[tuple[str, Plains]] = []
        self._shadowing = False
        self._retired: dict[ir.Variable, str] = {}  # local arrays, and where each was stored

    def has(self, name: str) -> bool:
        return name in self.bindings or name in self.assigned

    def owns(self, name: str) -> bool:
        """Whether it was bound in the present suite."""
        return name in self._own and name in self.bindings

    def read(self, name: str) -> ir.Expr:
        if name in self.refused:
            raise AlreadyRefused
        if name in self.bindings:
            value = self.bindings[name]
            path = effects.path_of(getattr(value, "backing", None) or value)
            if path and (place := self._retired.get(path[0])):
                raise Unsupported(
                    f"{name} and {place} are one array in Python, and two in firmware",
                    f"Write `{place}` here, or add `.copy()` where it is stored.",
                )
            return replace(value)
        if name in self.assigned:
            return plain.loosened(ir.name_of(self.variables[name]), self.assigned[name])
        self._make_variable(name)
        remedy = "Assign it before the branch or the loop."
        if name in self._arrays:
            remedy = f"Make it beforehand with `zeros(f32, n)`, and assign `{name}[:] = ...`."
        raise Unsupported(f"{name} may have no value here", remedy)

    def retire(self, array: ir.Variable, place: str) -> None:
        """A local array has been stored, by a copy that Python would not have made."""
        self._retired[array] = place

    def give(self, name: str, kind: Type, is_bindable: bool) -> ir.Variable | None:
        """The variable that takes a value of this natural type, or None if it is to be bound."""
        before = self._given.get(name, kind)
        self._given[name] = plain.join(before, kind) or before
        if name in self.bindings and name not in self._own:
            self._make_variable(name)
        self._release(name)
        if name in self.hindsight.types:
            kind = self.hindsight.widen(name, kind)
        elif is_bindable and name not in self.assigned:
            return None
        held = types.PLAIN32 if types.is_plain_int(kind) else plain.firmed(kind)
        return self.variables.setdefault(name, ir.Variable(name, held))

    def assign(self, name: str, plains: Plains = NONE) -> None:
        self.assigned[name] = plains
        self._history.append((name, plains))
        self.refused.discard(name)

    def bind(self, name: str, value: ir.Expr) -> None:
        if not self._shadowing:
            self._release(name)
            if name in self.assigned:
                kind = self.variables[name].type
                raise Unsupported(
                    f"{name} is {kind}, and cannot become {value.type}", "Use another name."
                )
        self.bindings[name] = value
        self._own.add(name)
        self._arrays |= {name} if _is_array(value) else set()
        self.refused.discard(name)

    def forget(self, name: str) -> None:
        """Before a loop whose counter has this name, after which Python's value is another."""
        if name in self._own and not self._shadowing:
            self._release(name)

    @contextmanager
    def suite(self, shadowing: bool = False) -> Iterator[None]:
        """A branch or a loop's body: what it binds or assigns cannot be relied on after it.

        The names of a comprehension are `shadowing`: they hide the function's own for a while.
        """
        saved = dict(self.bindings), dict(self.assigned), self._own, self._shadowing
        self._own, self._shadowing = set(), shadowing or self._shadowing
        try:
            yield
        finally:
            self.bindings, self.assigned, self._own, self._shadowing = saved

    @contextmanager
    def loop(self, node: ast.AST) -> Iterator[None]:
        """Round a loop's body, whose first line sees what its last one assigned."""
        carried, start = self.hindsight.carried, len(self._history)
        for name in self.assigned:
            self.assigned[name] |= carried.get((node, name), NONE)
        before = dict(self.assigned)
        yield
        news = [
            (n, ps) for n, ps in self._history[start:] if n in before and not _covers(before[n], ps)
        ]
        for name, plains in news:
            carried[node, name] = plain.at_most(
                _MOST_CARRIED, carried.get((node, name), NONE) | plains
            )
        if news:
            raise Retry

    def _make_variable(self, name: str) -> None:
        kind = self._given.get(name)
        if kind and name not in self.hindsight.types:
            self.hindsight.types[name] = kind
            raise Retry

    def _release(self, name: str) -> None:
        if name not in self.bindings:
            return
        if name not in self._own:
            value, remedy = self.bindings[name], "Use another name."
            if _is_array(value):
                remedy = f"Make it with `zeros(f32, n)`, and assign `{name}[:] = ...` here."
            raise Unsupported(f"{name} already names a {values.describe(value)}", remedy)
        del self.bindings[name]


def merged(paths: list[Assigned]) -> Assigned:
    """Where several paths meet."""
    first, *others = paths
    return {
        name: plains.union(*(other[name] for other in others))
        for name, plains in first.items()
        if all(name in other for other in others)
    }


def _is_array(value: ir.Expr) -> bool:
    return isinstance(value.type, types.ArrayType) or hasattr(getattr(value, "value", 0), "__len__")


def _covers(known: Plains, plains: Plains) -> bool:
    return all(each in known or each._replace(value=None) in known for each in plains)
