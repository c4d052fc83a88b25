"""The `flux` method: a Kalman filter whose samples are weighed by the core's flux."""

from relaymodel.ct.flux.corrector import FluxCorrector

__all__ = ["FluxCorrector"]
