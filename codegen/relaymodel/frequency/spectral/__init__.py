"""Estimators that interpolate the peak of a spectrum."""

from relaymodel.frequency.estimator import Method

METHODS: dict[str, Method] = {}
