"""The bench without hardware: the real firmware on models of the chip, DACs and DAQ."""

from relayhil.virtual.analog import Analog, Imperfections
from relayhil.virtual.bench import VirtualBench
from relayhil.virtual.machine import Violation

__all__ = ["Analog", "Imperfections", "Violation", "VirtualBench"]
