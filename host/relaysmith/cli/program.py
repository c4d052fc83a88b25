"""The `relaysmith` command."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.output.terminal import printable

# Each is the function of that name in the module of that name in `relaysmith.cli`. Those
# modules import NumPy and the rest inside the function, so that --help answers at once.
COMMANDS = (
    "demo",
    "info",
    "convert",
    "correct",
    "frequency",
    "islanding",
    "frequency_relay",
    "distance",
    "quality",
    "blocks",
    "generate",
    "verify",
    "budget",
    "run",
    "capture",
    "live",
    "firmware",
    "flash",
    "doctor",
    "study",
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"relaysmith {version('relaysmith')}")
        raise typer.Exit


@app.callback()
def _relaysmith(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Protection algorithms, from Python to bit-exact C++ for the TMS320F28335."""


for _name in COMMANDS:
    _module = import_module(f"relaysmith.cli.{_name}")
    app.command(_name.replace("_", "-"))(getattr(_module, _name))


def main() -> None:
    """Run a command. Exit status: 0 done, 1 a check failed, 2 bad input or set-up, 130 Ctrl-C."""
    atexit.register(gc.freeze)  # spares the last collection, of memory that is about to be freed
    if hasattr(sys.stdout, "reconfigure"):
        # A console in a legacy code page must not stop the command over a channel's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="relaysmith")
    except KeyboardInterrupt:
        sys.exit(130)
    except (RelaysmithError, OSError, MemoryError) as error:
        print(f"error: {printable(_explain(error))}", file=sys.stderr)
        sys.exit(2)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory for this job"
    if isinstance(error, OSError) and isinstance(error.filename, str | os.PathLike):
        return f"{error.filename}: {error.strerror}"
    return str(error)
