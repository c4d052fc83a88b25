"""Correction of CT saturation from a whole record: later samples say what earlier ones were."""

from relaysmith.analysis.hindsight.method import repair

__all__ = ["repair"]
