"""The one reader of TOML files: benches, scenarios and settings."""

import codecs
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator
from pydantic_core import ErrorDetails

from relaymodel.errors import RelaysmithError, suggestion

__all__ = ["TomlError", "TomlModel", "load_toml", "validate"]

_MAX_BYTES = 2**22
_MOST_PROBLEMS = 5
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HINTS = {
    r'=\s*"[^"]*\\': "write a path with / or in single quotes",
    r"=\s*[-+]?\d+,\d": "write a decimal point, not a comma",
    r"[“”‘’]": "use straight quotes",
    r"\u00a0": "the line has a no-break space",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*[A-Za-z/]": "put text in quotes",
}

Model = TypeVar("Model", bound=BaseModel)


class TomlError(RelaysmithError):
    """A TOML file cannot be read, or holds something that it should not."""


class TomlModel(BaseModel):
    """A base for models: read-only, with no unknown keys and no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _a_flag_is_no_number(cls, given: object, convert: Callable[[object], object]) -> object:
        value = convert(given)
        if isinstance(given, bool) and type(value) in (int, float):
            raise ValueError(f"must be a number, not {str(given).lower()}")
        return value


def load_toml(path: Path | str, model: type[Model]) -> Model:
    """Read a file into a model. The newest version is the default of its `version` field, or 1."""
    path = Path(path)
    text = re.sub(r"\r+\n?", "\n", _read_text(path))
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise TomlError(f"{path}: not valid TOML: {error}{_quote_line(text, error)}") from error
    field = model.model_fields.get("version")
    newest = field.default if field and isinstance(field.default, int) else 1
    version = data.pop("version", 1)
    if type(version) is not int or version < 1:
        raise TomlError(f"{path}: version: must be a whole number from 1, not {version!r}")
    if version > newest:
        raise TomlError(
            f"{path}: version: the file is version {version} and this Relaysmith reads up to "
            f"{newest}; upgrade Relaysmith"
        )
    return validate(data | ({"version": version} if field else {}), model, str(path))


def validate(data: dict[str, Any], model: type[Model], source: str) -> Model:
    """Check keys and values against a model. Errors begin with `source`."""
    try:
        return model.model_validate(data, extra="forbid")
    except ValidationError as error:
        found = error.errors(include_url=False)
        # A misspelt key is also a missing one, and the misspelling is the cause.
        unknown = [problem for problem in found if problem["type"] == "extra_forbidden"]
        problems = dict.fromkeys(_describe(problem, model) for problem in unknown or found)
        raise TomlError(f"{source}: {'; '.join(list(problems)[:_MOST_PROBLEMS])}") from error


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise TomlError(f"{path}: {error.strerror or error}") from error
    if len(raw) > _MAX_BYTES:
        raise TomlError(f"{path}: over {_MAX_BYTES >> 20} MB is too large for a TOML file")
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        return raw.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise TomlError(
            f"{path}: line {line} is not {encoding.upper()} text; save the file as UTF-8"
        ) from error


def _quote_line(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip(" \t")
    hint = next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")
    return f": {line[:80]}{hint}" if line else ""


def _describe(problem: ErrorDetails, model: type[BaseModel]) -> str:
    place = problem["loc"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
    if problem["type"] == "extra_forbidden":
        known = _keys_at(model, place[:-1])
        hint = suggestion(str(place[-1]), known) or f" (the keys here are {', '.join(known)})"
        return f"{key}: unknown key{hint if known else ''}"
    if problem["type"] == "missing":
        return f"{key}: is missing"
    if problem["type"] in ("model_type", "dict_type"):
        cause = f"must be a table, such as [{key}]"
    elif problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
    else:
        wanted = re.sub(r"^\w+ should", "must", problem["msg"]).partition(", unable")[0]
        cause = f"{wanted}, not {problem['input']!r:.60}"
    return f"{key}: {cause}" if key else cause


def _keys_at(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for index, part in enumerate(place):
        if part in fields and (inner := _model_in(fields[str(part)].annotation)):
            return _keys_at(inner, place[index + 1 :])
    return list(fields)


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


Table = TomlModel  # its released name
