"""Complete designs: library blocks wired up as a board or a command runs them."""

from relaymodel.designs.corrector import Corrector
from relaymodel.designs.simulator import Currents, Simulator

__all__ = ["Corrector", "Currents", "Simulator"]
