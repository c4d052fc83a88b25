"""The relay bits, and the logic that reads them."""

from collections.abc import Mapping
from enum import IntEnum

from relaymodel.distance.element import ZONES
from relaymodel.errors import require
from relaymodel.logic import Logic


class Bit(IntEnum):
    """The relay bits other than the zones'. An element's trip or alarm follows its pickup."""

    RECEIVE = 0
    BREAKER_OPEN = 1
    FORWARD = 2
    REVERSE = 3
    SWING = 4
    POLE_SLIP = 5
    OUT_OF_STEP = 6
    GROUND_OC = 7
    GROUND_OC_TRIP = 8
    NEGATIVE_OC = 9
    NEGATIVE_OC_TRIP = 10
    UNDERVOLTAGE = 11
    UNDERVOLTAGE_TRIP = 12
    OVERVOLTAGE = 13
    OVERVOLTAGE_TRIP = 14
    VT_FAILURE = 15
    VT_ALARM = 16
    CT_FAILURE = 17
    CT_ALARM = 18
    CT_SATURATED = 19
    WEAR_ALARM = 20
    TRIP_CIRCUIT_ALARM = 21
    SELF_TEST_ALARM = 22
    SOTF = 23
    LOAD = 24
    CLOSE = 25
    RECLOSING = 26
    LOCKOUT = 27
    CT_UNRELIABLE = 28


ELEMENT_BITS = tuple(bit.name.lower() for bit in Bit)
ZONE_BITS = tuple(
    f"z{n}{kind}" for kind in ("_phase", "_ground", "", "_trip") for n in range(1, ZONES + 1)
)
TRIP_BITS = (*(name for name in ZONE_BITS + ELEMENT_BITS if name.endswith("_trip")), "out_of_step")
DEFAULT_LOGIC = {"trip": " or ".join(TRIP_BITS), "send": "false"}
RECLOSER_LOGIC = {"reclose": "z1_trip or sotf", "block_reclose": "out_of_step"}
EQUATION_BITS = 32


def relay_logic(
    rate: float, logic: Mapping[str, str] | None, recloses: bool, corrects: bool
) -> tuple[Logic, list[str | None]]:
    """The relay's logic, and the names of the element bits that it has."""
    equations = DEFAULT_LOGIC | (RECLOSER_LOGIC if recloses else {}) | dict(logic or {})
    require(
        len(equations) <= EQUATION_BITS,
        f"the relay takes {EQUATION_BITS} logic equations, with its own",
    )
    absent = set() if recloses else {Bit.CLOSE, Bit.RECLOSING, Bit.LOCKOUT}
    if not corrects:
        absent.add(Bit.CT_UNRELIABLE)
    # Older settings may have given an equation the name of a newer bit. The equation keeps it.
    newer = {Bit.CT_UNRELIABLE} if recloses else {Bit.SOTF, Bit.LOAD, Bit.CT_UNRELIABLE}
    names = [
        None if bit in absent or (bit in newer and name in equations) else name
        for bit, name in zip(Bit, ELEMENT_BITS, strict=True)
    ]
    inputs = [name or f"#{number}" for number, name in enumerate(names)]
    return Logic(rate, equations, [*inputs, *ZONE_BITS]), names
