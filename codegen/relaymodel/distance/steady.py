"""The impedance once filters have had time to remove offsets and a CVT's transient."""

import math

import numpy as np
from numpy.typing import NDArray

from relaymodel import Array, Block, array, c64, f32, i16, zeros
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.loops import SIGNALS, MeasuringLoops
from relaymodel.distance.methods.estimate import LARGEST_OHMS, Impedance
from relaymodel.distance.methods.fit import LineFit

LOOKS_PER_CYCLE = 16
WINDOW = 0.75  # cycles of filtered signal in a fit
MARGIN = 2.0  # the error that a fit takes in, over its residual; in energy
DISTORTED = 1.35  # ratio of the filters' energies, which is 1 for a sinusoid; chosen by trial

# The slow modes of CVTs, over ω: that of one with a resistive burden, and the middle of the range
# of those with a tuned ferroresonance suppressor.
CVT_MODES = (-0.08, -0.3 + 0.5j, -0.3 - 0.5j)
SPACING = 3 / 16  # cycles between the taps that make their zeros
HIDDEN = 100.0  # as MARGIN, for a CVT's transient; chosen by trial on simulated CVTs


def cosine_filter(looks: float) -> NDArray[np.float64]:
    """Rejects harmonics, and a decaying offset to the second order: for saturated CTs."""
    count = round(looks)
    return np.cos(2 * math.pi * (np.arange(count) + 0.5) / count)


def cvt_filter(looks: float) -> NDArray[np.float64]:
    """The mean of an eighth of a cycle, and a zero on each of `CVT_MODES`."""
    spacing = max(math.floor(SPACING * looks), 1)
    taps = np.zeros(3 * spacing + 1)
    taps[::spacing] = np.poly(np.exp(2 * math.pi * spacing / looks * np.array(CVT_MODES))).real
    return np.convolve(taps, np.ones(round(looks / 8)))


class _Path(Block):
    """One filter, and the fit to the last `WINDOW` of the signals that have passed it."""

    def __init__(self, taps: NDArray[np.float64], looks: float) -> None:
        self.length = round(looks)
        gain = abs(taps @ np.exp(2j * math.pi / looks * np.arange(len(taps))))
        self.taps = array(f32, np.pad(taps / gain, (0, self.length - len(taps))))
        self.size = round(WINDOW * looks) + 1
        self.per_radian = f32(0.5 / math.tan(math.pi / looks))
        self.filtered = zeros(f32, self.size, SIGNALS)
        self.oldest = i16(0)
        self.loop = i16(0)  # of the answer
        self.fit = LineFit()
        self.answer = Impedance(f32(0), f32(0), False, f32(0), f32(0), f32(0))

    def update(self, history: "_History") -> None:
        place = history.newest
        # Written out, since a loop over the signals costs the chip more.
        va = vb = vc = ia = ib = ic = parallel = f32(0)
        for tap in self.taps:
            x = history.looks[place]
            va, vb, vc = va + tap * x[0], vb + tap * x[1], vc + tap * x[2]
            ia, ib, ic = ia + tap * x[3], ib + tap * x[4], ic + tap * x[5]
            parallel += tap * x[6]
            place = place - 1 if place > 0 else i16(self.length - 1)
        row = self.filtered[self.oldest]
        row[0], row[1], row[2], row[3], row[4], row[5], row[6] = va, vb, vc, ia, ib, ic, parallel
        self.oldest = self.oldest + 1 if self.oldest < self.size - 1 else i16(0)

    def measure(self, loops: MeasuringLoops, loop: i16, transient: f32) -> None:
        place = self.oldest
        voltage = resistive = inductive = f32(0)
        for k in range(self.size):
            now = loops.form(loop, self.filtered[place])
            self.fit.add(
                0.5 * (now.voltage + voltage),
                0.5 * (now.resistive + resistive),
                (now.inductive - inductive) * self.per_radian,
                f32(k > 1),
            )
            voltage, resistive, inductive = now
            place = place + 1 if place < self.size - 1 else i16(0)
        self.loop = loop
        solved = self.fit.solve()
        hidden = min(HIDDEN * self.fit.residual, (self.size - 1) * transient**2)
        self.answer = self.fit.answer(solved, MARGIN * self.fit.residual + hidden)

    def doubt(self) -> f32:
        return self.answer.doubt_rr + self.answer.doubt_xx

    def energy(self) -> f32:
        return self.fit.ii + self.fit.dd


class _History(Block):
    """A cycle of looks, each the mean of `stride` samples."""

    def __init__(self, length: int, stride: int) -> None:
        self.length, self.stride = length, stride
        self.looks = zeros(f32, length, SIGNALS)
        self.sums = zeros(f32, SIGNALS)
        self.newest = i16(0)
        self.phase = i16(0)  # samples since the newest look

    def add(self, samples: Array[f32]) -> None:
        self.phase += 1
        if self.phase == self.stride:
            self.phase = i16(0)
            self.newest = self.newest + 1 if self.newest < self.length - 1 else i16(0)
        for k in range(SIGNALS):
            self.sums[k] += samples[k]
            if self.phase == 0:
                self.looks[self.newest, k] = self.sums[k] * (1 / self.stride)
                self.sums[k] = f32(0)


class SteadyFit(Block):
    """Fits the line's equation behind two filters, in turn, and gives the less doubtful answer.

    Every signal passes the same filter, so the equation stays true at any frequency.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        cycle = whole_cycle(rate, nominal)
        stride = max(round(cycle / LOOKS_PER_CYCLE), 2)
        looks = cycle / stride
        filters = cosine_filter(looks), cvt_filter(looks)
        self.history = _History(round(looks), stride)
        self.paths = [_Path(taps, looks) for taps in filters]
        self.span = stride * (len(filters[1]) + self.paths[1].size)  # samples to a first answer
        self.impedance = c64(0)  # ohms
        self.scatter = f32(0)  # ohms²: the doubt in its reactance, with no allowance for a CVT
        self.clean = f32(DISTORTED)
        self.distorted = False  # the current is rich in harmonics, which only one filter stops

    def tune(self, offset: f32) -> None:
        """The ratio of the filters' energies rises as about the fourth power of the frequency."""
        self.clean = DISTORTED + 4 * offset

    def measure(self, loops: MeasuringLoops, loop: i16, transient: f32) -> Impedance:
        """Takes the `loops`' newest sample. It is not valid for a look after the loop changes."""
        self.history.add(loops.signals)
        turn = self.history.phase
        if turn < 2:
            self.paths[turn].update(self.history)
            self.paths[turn].measure(loops, loop, transient)
        if self.paths[0].loop != loop or self.paths[1].loop != loop:
            self.scatter = f32(LARGEST_OHMS**2)
            return self.paths[0].fit.answer(False, f32(0))
        self.distorted = self.paths[1].energy() > self.clean * self.paths[0].energy()
        surer = self.paths[1].answer.valid and self.paths[1].doubt() < self.paths[0].doubt()
        best = self.paths[i16(surer and not self.distorted)]
        self.impedance = c64(best.fit.resistance, best.fit.reactance)
        self.scatter = MARGIN * best.fit.residual * best.fit.xx
        return best.answer

    def current_squared(self) -> f32:
        """Of the loop last measured; RMS."""
        return self.paths[0].energy() * (0.5 / (self.paths[0].size - 1))
