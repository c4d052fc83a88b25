"""Hands NumPy's functions to our own while a block steps, by NumPy's dispatch protocols."""

from collections.abc import Callable
from typing import Any

from relaymodel.lang.stepping import is_stepping

# By NumPy's name. `relaymodel.numerics` fills it, as those functions are written in the language.
FUNCTIONS: dict[str, Callable[..., Any]] = {}


class Dispatching:
    """A value of the language. Outside `step`, NumPy treats it as any number or sequence."""

    __slots__ = ()

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and (ours := _ours(ufunc, options)):
            return ours(*inputs)
        options = {name: _for_numpy(value) for name, value in options.items()}
        return getattr(ufunc, method)(*map(_for_numpy, inputs), **options)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        if ours := _ours(function, options):
            return ours(*inputs)
        # NumPy would call an array's own `sum` and the like, with arguments that they lack.
        options = {name: _for_numpy(value, scalars=False) for name, value in options.items()}
        return function.__wrapped__(*(_for_numpy(x, scalars=False) for x in inputs), **options)


def numpy_name(function: object) -> str | None:
    """The name of a function of NumPy's, such as `sin` or `linalg.norm`."""
    import numpy as np

    name = str(getattr(function, "__name__", ""))
    if vars(np).get(name) is function:
        return name
    return f"linalg.{name}" if vars(np.linalg).get(name) is function else None


def _ours(function: Any, options: dict[str, Any]) -> Callable[..., Any] | None:
    return FUNCTIONS.get(numpy_name(function) or "") if not options and is_stepping() else None


def _for_numpy(value: Any, scalars: bool = True) -> Any:
    import numpy as np

    is_ours = isinstance(value, Dispatching) and (scalars or hasattr(value, "__len__"))
    return np.asarray(value) if is_ours else value
