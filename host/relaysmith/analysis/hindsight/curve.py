"""The shape of a magnetising curve, as the flux beyond some level at which a core takes a loss."""

from dataclasses import dataclass

import numpy as np

# These were chosen by trial. The largest current of the fault is 1.
BENDS = np.array([0.01, 0.06, 0.4])  # losses about which the curve may bend
FOOT = 1e-3  # the loss below which a power law is taken as straight
MOST = 2.0  # the largest loss that is foretold
TERMS = len(BENDS) + 2


def shapes(loss: np.ndarray | float) -> np.ndarray:
    """A power law, bends towards a ceiling, and a winding in air: all rise, and ever less."""
    loss = np.asarray(loss)[..., None]
    return np.concatenate([np.log1p(loss / FOOT), loss / (loss + BENDS), loss], axis=-1)


@dataclass(frozen=True)
class Curve:
    weights: np.ndarray  # of the shapes, none negative

    @classmethod
    def exponential(cls, width: float) -> "Curve":
        """The loss grows by e for each `width` of flux."""
        return cls(width * np.eye(TERMS)[0])

    def flux(self, loss: np.ndarray | float) -> np.ndarray:
        return np.asarray(shapes(loss) @ self.weights)

    def loss(self, flux: np.ndarray) -> np.ndarray:
        table = np.append(0, np.geomspace(FOOT / 10, MOST, 200))
        return np.asarray(np.interp(flux, self.flux(table) + 1e-9 * table, table))
