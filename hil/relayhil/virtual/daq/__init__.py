"""A strict model of the U2354A's SCPI interface, in simulated time."""

from relayhil.virtual.daq.instrument import VirtualU2354A
from relayhil.virtual.daq.quirks import Quirks

__all__ = ["Quirks", "VirtualU2354A"]
