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
