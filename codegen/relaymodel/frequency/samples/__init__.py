"""Estimators that work on the samples themselves."""

from relaymodel.frequency.estimator import Method
from relaymodel.frequency.samples.autocorrelation import Autocorrelation
from relaymodel.frequency.samples.crossings import Aghazadeh, ZeroCrossing
from relaymodel.frequency.samples.sine_fit import Abdollahi, ThreeSample

METHODS: dict[str, Method] = {
    "zero-crossing": ZeroCrossing,
    "three-sample": ThreeSample,
    "aghazadeh": Aghazadeh,
    "autocorrelation": Autocorrelation,
    "abdollahi": Abdollahi,
}
