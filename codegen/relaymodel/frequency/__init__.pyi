from .estimator import Estimator as Estimator
from .meter import FrequencyMeter as FrequencyMeter
from .synchrophasor import Synchrophasor as Synchrophasor
