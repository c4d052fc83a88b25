"""Telling a jump of phase or amplitude from a change of frequency."""

import cmath
import math
from enum import Enum

from relaymodel import Block, c64, f32, i16, zeros
from relaymodel.frequency.adaptive.amplitude import AmplitudeWatch
from relaymodel.frequency.adaptive.fundamental import Movement
from relaymodel.frequency.adaptive.noise import NoiseLevel
from relaymodel.maths import LARGEST_DIVISOR, abs2

SIGMAS = 4.0  # the edge is complex, so noise passes this once in e^16 ticks
SMALLEST_EDGE = 0.002  # of the nominal frequency: a jump of 0.7 degrees or 1.3 %
SWITCHING = 64.0  # times the jitter; chosen to cover the load steps in recordings of quiet mains
LOUDEST = 2 * SMALLEST_EDGE  # noise learnt in a hold: enough to get used to 10 % of flicker
SPREAD = 3  # ticks by which the decimator and the window's ends lengthen a jump
RIPPLE = 4.0  # a mistuned phase ripples by twice the step at most, and an edge is twice that
LONGEST_HOLD = 4  # cycles


class _State(Enum):
    ARMED = 0
    HOLDING = 1  # until a second edge brings the old movement back
    RETUNING = 2  # it never came back: the frequency has stepped
    DISTURBED = 3  # the edges have gone on for too long to wait them out


class JumpGuard(Block):
    """Says when the filter's window holds a jump, so that its phase means nothing.

    A jump moves the phasor at a steady speed for one period, beginning with an edge. A change of
    frequency has no edge: the speed grows from zero.
    """

    is_part = True

    def __init__(self, cycle: float, nominal: float) -> None:
        self.noise = NoiseLevel(round(cycle))
        self.smallest = f32(SMALLEST_EDGE * nominal)  # Hz
        self.loudest = f32((LOUDEST * nominal) ** 2)  # Hz²
        self.nominal_period = f32(1 / nominal)  # s
        self.ripple_turn = c64(cmath.rect(1, -8 * math.pi / cycle))  # in two ticks
        self.past = zeros(c64, 4)  # movements, newest first
        self.undisturbed = c64(0)  # movement before the first edge
        self.longest = i16(round(LONGEST_HOLD * cycle))  # ticks
        self.amplitude = AmplitudeWatch(cycle, nominal)
        self.ripple = f32(0)  # Hz², the largest edge that retuning explains
        self.state = _State.ARMED
        self.held = i16(0)  # ticks since the first edge
        self.quiet = i16(0)  # ticks since the latest edge
        self.owed = i16(0)  # ticks held less ticks free, or hold could follow hold for ever

    def step(self, movement: Movement, period: f32, drift: f32) -> bool:
        """`drift` is the change of frequency to expect in a tick, Hz."""
        now = c64(movement.growth, movement.deviation)
        ramp = c64(f32(0), 2 * drift)
        rise = now - self.past[1] - ramp
        # Off tune, unbalance adds a ripple that turns backwards at twice the frequency.
        unforeseen = abs2(rise - self.ripple_turn * (self.past[1] - self.past[3] - ramp))
        edge = min(abs2(rise), unforeseen)
        # A single phase has its noise, and its changes, doubled at two points of the cycle.
        peaking = 1 + movement.unbalance
        limit = peaking * max((SIGMAS * self.noise.rms) ** 2, peaking * self.smallest**2)
        self.quiet = min(self.quiet + 1, self.longest)
        # A run of jumps must not pass for noise. What lasts is learnt in full once the hold ends.
        ceiling = self.loudest if self.state is _State.HOLDING else f32(LARGEST_DIVISOR)
        self.amplitude.step(movement, ceiling)
        if self.amplitude.lurching or (self.noise.filled > 0 and edge > limit):
            self.quiet = i16(0)
            fresh = self.state is _State.RETUNING and edge > limit + self.ripple
            if self.state is _State.ARMED or fresh:
                self.undisturbed = self.past[1]
                self.state = _State.HOLDING
        length = i16(period) + SPREAD + 2
        if self.state is _State.HOLDING:
            self.held += 1
            self.owed = min(self.owed + 1, self.longest)
            self.undisturbed += c64(f32(0), drift)
            away = max(abs2(now - self.undisturbed), abs2(self.past[1] - self.undisturbed))
            if self.held > length and away <= limit and not self.amplitude.lurching:
                self._release(_State.ARMED)
            elif self.quiet > length:
                self.ripple = RIPPLE**2 * away
                self._release(_State.RETUNING)
            elif self.owed >= self.longest:
                self._release(_State.DISTURBED)
        else:
            self.owed = max(self.owed - 1, i16(0))
            if self.quiet > length:
                self.state = _State.ARMED
        self.noise.step(min(0.5 * unforeseen, ceiling))  # the noise of two rises
        self._remember(movement)
        return self.state is _State.HOLDING

    def unseen(self, jitter: f32) -> f32:
        """The largest jump that may be taken to have passed unnoticed, in turns.

        On a signal with less `jitter` (turns) than a real bus has, it is taken to be smaller.
        """
        small = min(SWITCHING * jitter, f32(SMALLEST_EDGE))
        return max(small, SIGMAS * self.noise.rms * self.nominal_period)

    def spoilt(self) -> bool:
        """Whether the amplitude lurches outside a hold, or too violently to vouch for one."""
        unheld = self.amplitude.lurching and self.state is not _State.HOLDING
        return unheld or self.amplitude.violent

    def disturbed(self) -> bool:
        return self.state is _State.DISTURBED

    def restart(self, movement: Movement) -> None:
        """The noise levels are kept: they belong to the line, and a second jump may come soon."""
        self.amplitude.smooth(movement)
        self._remember(movement)
        self.owed = i16(0)
        self._release(_State.ARMED)

    def _remember(self, movement: Movement) -> None:
        for k in reversed(range(1, 4)):
            self.past[k] = self.past[k - 1]
        self.past[0] = c64(movement.growth, movement.deviation)

    def _release(self, state: _State) -> None:
        self.state = state
        self.held = self.quiet = i16(0)
