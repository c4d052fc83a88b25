"""The names of faults, and the loop that measures each."""

from enum import IntEnum

from relaymodel import i16

LOOPS = 6  # AG, BG, CG, AB, BC, CA
GROUND_LOOPS = 3


class FaultType(IntEnum):
    NONE = 0
    AG = 1
    BG = 2
    CG = 3
    AB = 4
    BC = 5
    CA = 6
    ABG = 7
    BCG = 8
    CAG = 9
    ABC = 10


class FaultEvent(IntEnum):
    """Table 2 of Senger et al."""

    NO_CURRENT = 0
    BALANCED = 1  # load, or a three-phase fault
    TWO_PHASE = 2  # with or without ground
    SINGLE_PHASE = 3


class Direction(IntEnum):
    UNKNOWN = 0
    FORWARD = 1
    REVERSE = 2


def measuring_loop(fault: FaultType) -> i16:
    """The loop that sees the true impedance; AB when the currents are balanced."""
    if fault in (FaultType.NONE, FaultType.ABC):
        return i16(GROUND_LOOPS)
    if fault >= FaultType.ABG:
        return i16(fault) - 4
    return i16(fault) - 1
