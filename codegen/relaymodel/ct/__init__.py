"""Detection and correction of current-transformer saturation."""

from relaymodel.ct.correction import Correction
from relaymodel.ct.fault import CusumDetector, CycleDetector, SampleDetector
from relaymodel.ct.flux import FluxCorrector
from relaymodel.ct.lm.corrector import LmCorrector
from relaymodel.ct.lm.estimator import LmEstimator
from relaymodel.ct.lm.saturation import LanczosDetector, ThirdDifferenceDetector

__all__ = [
    "Correction",
    "CusumDetector",
    "CycleDetector",
    "FluxCorrector",
    "LanczosDetector",
    "LmCorrector",
    "LmEstimator",
    "SampleDetector",
    "ThirdDifferenceDetector",
]
