"""Text that is safe to show, and messages on standard error."""

import re
import sys

_BIDI_CONTROLS = re.compile(r"[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b\ufeff]")


def printable(text: str, *, one_line: bool = False) -> str:
    """Text with nothing that would command a terminal or reorder what it shows.

    `one_line` is for a name: controls and runs of white space become single spaces.
    """
    text = _CONTROLS.sub(" " if one_line else "\ufffd", _BIDI_CONTROLS.sub("", text))
    return " ".join(text.split()) if one_line else text


def note(*messages: str) -> None:
    """Tell the user of progress or of a choice made for them. Empty messages are left out."""
    for message in filter(None, messages):
        print(printable(message), file=sys.stderr)


def warn(*messages: str) -> None:
    """Tell the user of something that may affect the result."""
    note(*(f"warning: {message}" for message in messages))
