"""The noise level from which every threshold follows."""

from relaymodel import Block, f32, i16, sqrt, zeros

CYCLES = 13  # an event may spoil six of them without moving the median


class NoiseLevel(Block):
    """The median of the RMS values of recent cycles. `cycle` is at least CYCLES ticks."""

    is_part = True

    def __init__(self, cycle: int) -> None:
        self.cycle = i16(cycle)
        self.scale = f32(1 / cycle)
        self.powers = zeros(f32, CYCLES)
        self.filled = i16(0)
        self.head = i16(0)
        self.count = i16(0)
        self.total = f32(0)
        self.rms = f32(0)

    def step(self, square: f32) -> None:
        self.total += square
        self.count += 1
        if self.count == self.cycle:
            self.powers[self.head] = self.total * self.scale
            self.head = i16(0) if self.head == CYCLES - 1 else self.head + 1
            self.filled = min(self.filled + 1, i16(CYCLES))
            self.total = f32(0)
            self.count = i16(0)
        # One candidate is ranked a tick, which spreads the cost of the median over the cycle.
        if self.count < self.filled:
            candidate = self.powers[self.count]
            below = i16(0)
            above = i16(0)
            for k in range(CYCLES):
                if k < self.filled:
                    below += i16(self.powers[k] < candidate)
                    above += i16(self.powers[k] > candidate)
            if 2 * below <= self.filled and 2 * above <= self.filled:
                self.rms = sqrt(candidate)

    def forget(self) -> None:
        self.filled = self.head = self.count = i16(0)
        self.total = self.rms = f32(0)
