"""The kinds of test. Each is the keys of a plan's `[[test]]`, and what is done with them."""

from relayhil.plans.kinds.base import Kind
from relayhil.plans.kinds.curve import CurveTest
from relayhil.plans.kinds.fault import FaultTest
from relayhil.plans.kinds.hunt import Hunt
from relayhil.plans.kinds.playback import PlaybackTest
from relayhil.plans.kinds.ramp import RampTest
from relayhil.plans.kinds.reach import ReachTest
from relayhil.plans.kinds.sequence import SequenceTest

__all__ = ["KINDS", "Kind"]

KINDS: dict[str, type[Kind]] = {
    "sequence": SequenceTest,
    "ramp": RampTest,
    "playback": PlaybackTest,
    "fault": FaultTest,
    "curve": CurveTest,
    "reach": ReachTest,
    "hunt": Hunt,
}
