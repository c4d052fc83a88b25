"""Driver for the Keysight U2354A, a multiplexed 16-bit USB DAQ."""

from relayhil.daq.acquisition import Acquisition, Channel, Trigger
from relayhil.daq.driver import U2354A, DaqOverflow
from relayhil.daq.scpi import DaqError, DaqTimeout

__all__ = ["U2354A", "Acquisition", "Channel", "DaqError", "DaqOverflow", "DaqTimeout", "Trigger"]
