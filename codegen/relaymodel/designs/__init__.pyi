from .corrector import Corrector as Corrector
from .corrector import SupervisedCorrector as SupervisedCorrector
from .distance_relay import DistanceRelay as DistanceRelay
from .frequency_relay import FrequencyRelay as FrequencyRelay
from .simulator import Currents as Currents
from .simulator import Simulator as Simulator
