"""Estimators that work on the samples themselves."""

from relaymodel.frequency.estimator import Method

METHODS: dict[str, Method] = {}
