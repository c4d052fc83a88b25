"""Errors that are the user's to mend. The command line prints them without a traceback."""


class RelaysmithError(Exception):
    """Bad input or set-up. The message names the cause and, where there is one, the remedy."""


class SettingError(RelaysmithError, ValueError):
    """A block was given a setting that it cannot work with."""


class NonFiniteError(RelaysmithError, FloatingPointError):
    """An operation gave NaN or infinity, where the chip and the host would part ways."""


def require(condition: bool, message: str) -> None:
    """Raise SettingError unless a setting meets its condition."""
    if not condition:
        raise SettingError(message)


def suggestion(word: str, choices: list[str]) -> str:
    """Words to follow a misspelt name, if something close to it exists."""
    import difflib

    by_spelling = {choice.lower(): choice for choice in reversed(choices)}
    close = difflib.get_close_matches(word.lower(), by_spelling, 1)
    return f" (did you mean {by_spelling[close[0]]!r}?)" if close else ""
