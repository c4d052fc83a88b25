"""Finds blocks by name, in the library or in a user's file, and builds them from settings."""

import difflib
import importlib
import importlib.util
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import relaymodel
from relaymodel import Block
from relaymodel.errors import RelaysmithError, SettingError

_Block = TypeVar("_Block", bound=Block)

DEFAULT_NOMINAL = 60.0
DEFAULT_SAMPLES_PER_CYCLE = 32

DESIGNS = {
    "corrector": "relaymodel.designs.corrector:Corrector",
    "simulator": "relaymodel.designs.simulator:Simulator",
    "frequency-relay": "relaymodel.designs.frequency_relay:FrequencyRelay",
    "distance-relay": "relaymodel.designs.distance_relay:DistanceRelay",
}


@cache
def library() -> dict[str, type[Block]]:
    """Every public block that can run on its own, by class name."""
    found: dict[str, type[Block]] = {}
    for module in pkgutil.walk_packages(relaymodel.__path__, "relaymodel."):
        for name, cls in vars(importlib.import_module(module.name)).items():
            if _is_block(cls) and cls.__module__ == module.name and _stands_alone(cls):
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
        return _from_file(Path(name), None)
    if ":" in name:
        file, _, attribute = name.rpartition(":")
        return _from_file(Path(file), attribute)
    if name in library():
        return library()[name]
    raise RelaysmithError(
        f"there is no design {name!r}{suggestion(name, [*DESIGNS, *library()])}. "
        "`relaysmith blocks` lists them; name your own as file.py:Name"
    )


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
    with _blaming(f"{cls.__name__} cannot be built"):
        return cls(**given)


def suggestion(word: str, choices: list[str]) -> str:
    """Words to follow a misspelt name, if something close to it exists."""
    by_spelling = {choice.lower(): choice for choice in reversed(choices)}
    close = difflib.get_close_matches(word.lower(), by_spelling, 1)
    return f" (did you mean {by_spelling[close[0]]!r}?)" if close else ""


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


def _is_block(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, Block) and hasattr(item, "step")


def _stands_alone(cls: type[Block]) -> bool:
    return not cls.__name__.startswith("_") and not inspect.isabstract(cls)


def _from_file(path: Path, name: str | None) -> type[Block]:
    if not path.is_file():
        raise RelaysmithError(f"{path}: there is no such file")
    module = _import_file(path.resolve())
    blocks = {key: item for key, item in vars(module).items() if _is_block(item)}
    own = [key for key, item in blocks.items() if item.__module__ == module.__name__]
    chosen = name or (own[0] if len(own) == 1 else "")
    if chosen not in blocks:
        problem = f"has no block {name!r} with a step method" if name else "needs a block's name"
        choices = ", ".join(f"{path}:{key}" for key in own) or "it defines none"
        raise RelaysmithError(f"{path} {problem}: {choices}")
    cls: type[Block] = blocks[chosen]
    return cls


@cache
def _import_file(path: Path) -> Any:
    name = path.stem
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise RelaysmithError(f"{path} is not a Python file")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # the file may import its neighbours
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with _blaming(f"{path.name} cannot be loaded"):
        spec.loader.exec_module(module)
    return module


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    """An exception in a user's code is their mistake: give its line, and no traceback."""
    try:
        yield
    except RelaysmithError:
        raise
    except SyntaxError as error:
        raise RelaysmithError(f"{error.filename}:{error.lineno}: {what}: {error.msg}") from error
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if f.filename != __file__ and not _is_internal(f.filename)]
        place = f"{own[-1].filename}:{own[-1].lineno}: " if own else ""
        raise RelaysmithError(f"{place}{what}: {type(error).__name__}: {error}") from error


def _is_internal(file: str) -> bool:
    parts = Path(file).parts
    return file.startswith("<") or "site-packages" in parts or "relaymodel" in parts
