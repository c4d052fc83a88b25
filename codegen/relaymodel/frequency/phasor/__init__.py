"""Estimators that follow a Fourier phasor."""

from relaymodel.frequency.estimator import Method

METHODS: dict[str, Method] = {}
