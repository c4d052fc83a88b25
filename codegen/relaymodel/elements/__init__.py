"""Relay elements: each compares a measured quantity with its setting, and times the result."""

from relaymodel.elements.frequency import FrequencyStage, RocofElement
from relaymodel.elements.surge import VectorSurge
from relaymodel.elements.timer import Decision, Timer
from relaymodel.elements.voltage import UndervoltageBlocking

__all__ = [
    "Decision",
    "FrequencyStage",
    "RocofElement",
    "Timer",
    "UndervoltageBlocking",
    "VectorSurge",
]
