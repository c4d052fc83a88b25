"""The `lm` method: the thesis's detectors and Levenberg-Marquardt fit."""

from relaymodel.ct.lm.corrector import DETECTORS, LmCorrector

__all__ = ["DETECTORS", "LmCorrector"]
