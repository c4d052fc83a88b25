"""The command line: a module for each command, which imports what is heavy when it runs."""

from relaysmith.cli.program import app, main

__all__ = ["app", "main"]
