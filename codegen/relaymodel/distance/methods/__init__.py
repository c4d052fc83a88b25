"""Ways to measure a loop's impedance. Each is built from (rate, nominal)."""

from collections.abc import Callable

from relaymodel.distance.methods.estimate import ImpedanceMethod
from relaymodel.distance.methods.growing import GrowingFit
from relaymodel.distance.methods.published import (
    Bonard,
    Cho,
    FilteredMcInnes,
    FourierImpedance,
    McInnes,
)

DEFAULT_METHOD = "growing-fit"
METHODS: dict[str, Callable[[float, float], ImpedanceMethod]] = {
    DEFAULT_METHOD: GrowingFit,
    "mcinnes": McInnes,
    "mcinnes-filtered": FilteredMcInnes,
    "cho": Cho,
    "bonard": Bonard,
    "fourier": FourierImpedance,
}

__all__ = ["DEFAULT_METHOD", "METHODS"]
