"""A function's local names, and which of them are sure to have a value."""

from collections.abc import Iterator
from contextlib import contextmanager

from relaygen import ir
from relaygen.errors import Unsupported
from relaygen.types import Type, is_plain


class Scope:
    """Names are of two kinds.

    A variable holds a typed value, may be assigned again, and lasts as long as the function.
    A binding names a plain int, an array or a block, once, until the end of its suite.
    """

    def __init__(self) -> None:
        self.variables: dict[str, ir.Variable] = {}
        self.bindings: dict[str, ir.Variable] = {}
        self.assigned: set[str] = set()

    def read(self, name: str) -> ir.Variable:
        if name in self.bindings:
            return self.bindings[name]
        if name in self.assigned:
            return self.variables[name]
        raise Unsupported(
            f"{name} may have no value here",
            "Assign it a typed value before the branch or the loop.",
        )

    def assign(self, name: str, kind: Type) -> ir.Variable:
        self._refuse_rebinding(name)
        self.assigned.add(name)
        return self.variables.setdefault(name, ir.Variable(name, kind))

    def bind(self, variable: ir.Variable) -> ir.Variable:
        if variable.name != "_":
            self._refuse_rebinding(variable.name)
            if variable.name in self.assigned:
                kind = self.variables[variable.name].type
                raise Unsupported(
                    f"{variable.name} is {kind}, and cannot become {variable.type}",
                    f"Write {kind}(...) around the value, or use another name.",
                )
            self.bindings[variable.name] = variable
        return variable

    @contextmanager
    def suite(self) -> Iterator[None]:
        """A branch or a loop's body: what it binds or assigns cannot be relied on after it."""
        bindings, assigned = dict(self.bindings), set(self.assigned)
        yield
        self.bindings, self.assigned = bindings, assigned

    def _refuse_rebinding(self, name: str) -> None:
        if name not in self.bindings:
            return
        kind = self.bindings[name].type
        if is_plain(kind):
            raise Unsupported(
                f"{name} is a plain int, which can be named only once",
                f"Start it with a type, as in `{name} = i16(0)`, or use another name.",
            )
        raise Unsupported(f"{name} already names a {kind}", "Use another name.")
