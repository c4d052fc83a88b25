from .estimator import Estimator as Estimator
from .meter import FrequencyMeter as FrequencyMeter
