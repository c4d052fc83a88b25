"""Models of the power system and its instrument transformers."""

from relaymodel.plants.curves import (
    Curve,
    FrohlichCurve,
    GappedCurve,
    PiecewiseCurve,
    PowerLawCurve,
    Tangent,
    TanhCurve,
)
from relaymodel.plants.disturbances import DisturbedGenerator
from relaymodel.plants.excitation import MeasuredCurve, iec_knee, ieee_knee
from relaymodel.plants.generator import GeneratorSample, SynchronousGenerator
from relaymodel.plants.inrush import TransformerInrush
from relaymodel.plants.line import FaultedLine, LineSample
from relaymodel.plants.transformer import CurrentTransformer
from relaymodel.plants.transmission import LineEnd, LineEnds, TransmissionLine

__all__ = [
    "CurrentTransformer",
    "Curve",
    "DisturbedGenerator",
    "FaultedLine",
    "FrohlichCurve",
    "GappedCurve",
    "GeneratorSample",
    "LineEnd",
    "LineEnds",
    "LineSample",
    "MeasuredCurve",
    "PiecewiseCurve",
    "PowerLawCurve",
    "SynchronousGenerator",
    "Tangent",
    "TanhCurve",
    "TransformerInrush",
    "TransmissionLine",
    "iec_knee",
    "ieee_knee",
]
