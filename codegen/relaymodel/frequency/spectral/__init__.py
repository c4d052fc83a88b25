"""Estimators that interpolate the peak of a spectrum."""

from relaymodel.frequency.estimator import Method
from relaymodel.frequency.spectral.direct import Candan, Ferreira, Jacobsen, Lavopa, Macleod, Quinn
from relaymodel.frequency.spectral.iterative import Aboutanios, Mulgrew

METHODS: dict[str, Method] = {
    "lavopa": Lavopa,
    "quinn": Quinn,
    "jacobsen": Jacobsen,
    "candan": Candan,
    "macleod": Macleod,
    "aboutanios": Aboutanios,
    "mulgrew": Mulgrew,
    "ferreira": Ferreira,
}
