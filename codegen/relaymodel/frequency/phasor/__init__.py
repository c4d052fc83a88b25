"""Estimators that follow a Fourier phasor."""

from relaymodel.frequency.estimator import Method
from relaymodel.frequency.phasor.lobos import LobosBlackman, LobosHamming
from relaymodel.frequency.phasor.rotation import Begovic, Fourier, Phadke
from relaymodel.frequency.phasor.wang import Wang

METHODS: dict[str, Method] = {
    "phadke": Phadke,
    "fourier": Fourier,
    "begovic": Begovic,
    "lobos-hamming": LobosHamming,
    "lobos-blackman": LobosBlackman,
    "wang": Wang,
}
