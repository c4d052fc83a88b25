"""Models of the power system and its instrument transformers."""

from relaymodel.plants.line import FaultedLine, LineSample
from relaymodel.plants.transformer import CurrentTransformer, Curve, PiecewiseCurve, Tangent

__all__ = ["CurrentTransformer", "Curve", "FaultedLine", "LineSample", "PiecewiseCurve", "Tangent"]
