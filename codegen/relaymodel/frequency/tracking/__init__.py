"""Estimators that track the signal with a loop, a filter or a network."""

from relaymodel.frequency.estimator import Method

METHODS: dict[str, Method] = {}
