"""What every method of correction returns."""

from typing import NamedTuple

from relaymodel import f32


class Correction(NamedTuple):
    current: f32  # measured, or estimated while saturated
    saturated: bool  # this sample was replaced
    fault: bool
