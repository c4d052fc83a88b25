"""The default frequency estimator: quick after a change, and quiet when there is none."""

from relaymodel.frequency.adaptive.estimator import Adaptive

__all__ = ["Adaptive"]
