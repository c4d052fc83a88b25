"""What a design takes of the TMS320F28335: static estimates, never measurements."""

from relaygen.cost.cycles import worst_cycles, worst_path
from relaygen.cost.memory import Footprint, footprint

__all__ = ["Footprint", "footprint", "worst_cycles", "worst_path"]
