"""Estimators that track the signal with a loop, a filter or a network."""

from relaymodel.frequency.estimator import Method
from relaymodel.frequency.tracking.dpll import Dpll
from relaymodel.frequency.tracking.kalman import KalmanDash, KalmanPradhan
from relaymodel.frequency.tracking.lms import Lms
from relaymodel.frequency.tracking.networks import Adaline, Grnn

METHODS: dict[str, Method] = {
    "dpll": Dpll,
    "kalman-pradhan": KalmanPradhan,
    "kalman-dash": KalmanDash,
    "grnn": Grnn,
    "adaline": Adaline,
    "lms": Lms,
}
