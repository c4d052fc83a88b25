"""Constructs a block from a rate, a nominal frequency and named settings."""

import inspect
from enum import Enum
from typing import Any, TypeVar

from relaymodel import Block
from relaymodel.catalog.user_code import blaming
from relaymodel.errors import SettingError, suggestion

_Block = TypeVar("_Block", bound=Block)

DEFAULT_NOMINAL = 60.0
DEFAULT_SAMPLES_PER_CYCLE = 32


def parameters(cls: type[Block]) -> dict[str, inspect.Parameter]:
    """The constructor's arguments, without `self`."""
    if cls.__init__ is object.__init__:
        return {}
    return dict(list(inspect.signature(cls.__init__).parameters.items())[1:])


def timing(cls: type[Block], rate: float | None, nominal: float | None) -> tuple[float, float]:
    """The rate and the nominal frequency: as given, else the block's defaults, else ours."""
    defaults = {n: p.default for n, p in parameters(cls).items() if p.default is not p.empty}
    if nominal is None:
        nominal = defaults.get("nominal") or DEFAULT_NOMINAL
    if rate is None:
        per_cycle = getattr(cls, "default_samples_per_cycle", DEFAULT_SAMPLES_PER_CYCLE)
        rate = defaults.get("rate") or per_cycle * nominal
    if not (0 < rate < 1e12 and 0 < nominal < 1e12):
        raise SettingError("the rate and the nominal frequency must be positive numbers of hertz")
    return rate, nominal


def instantiate(
    cls: type[_Block], /, rate: float | None = None, nominal: float | None = None, **settings: Any
) -> _Block:
    """Build a block. It is given `rate` and `nominal` only if its constructor names them."""
    known = parameters(cls)
    named = [n for n, p in known.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in known.values())
    for name in settings:
        if name not in named and not takes_any:
            raise SettingError(
                f"{cls.__name__} has no setting {name!r}{suggestion(name, named)}. "
                f"It has: {', '.join(named) or 'none'}"
            )
    timed = dict(zip(("rate", "nominal"), timing(cls, rate, nominal), strict=True))
    given = {n: _checked(cls, known.get(n), value) for n, value in settings.items()}
    given |= {name: value for name, value in timed.items() if name in named}
    if missing := [n for n in named if n not in given and known[n].default is known[n].empty]:
        remedy = " ".join(f"--set {name}=VALUE" for name in missing)
        raise SettingError(f"{cls.__name__} needs a value for {', '.join(missing)}: give {remedy}")
    with blaming(f"{cls.__name__} cannot be built"):
        return cls(**given)


def _checked(cls: type[Block], parameter: inspect.Parameter | None, value: Any) -> Any:
    """Turn a member's name into the member, and refuse a word where a number or a flag goes."""
    if parameter is None or not isinstance(value, str):
        return value
    wanted, what = parameter.annotation, f"{parameter.name} of {cls.__name__}"
    if isinstance(wanted, type) and issubclass(wanted, Enum):
        members = {name.lower(): member for name, member in wanted.__members__.items()}
        if (key := value.lower().replace("-", "_")) in members:
            return members[key]
        raise SettingError(f"{what} must be one of {', '.join(members)}, not {value!r}")
    if wanted in (bool, int, float, complex, float | None, int | None):
        kind = "true or false" if wanted is bool else "a number"
        raise SettingError(f"{what} must be {kind}, not {value!r}")
    return value
