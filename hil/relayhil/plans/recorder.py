"""The DAQ as a witness: it records the signals and the lines, and has no part in the verdict."""

import math

import numpy as np

from relayhil.bench.config import DaqConfig, Scaling
from relayhil.daq import U2354A, Channel
from relayhil.errors import BenchError
from relayhil.plans.trial import Observation, Trace
from relayhil.target.terminals import Terminals
from relayhil.target.wiring import DAQ_INPUTS, LINES_TO_RELAY, SIGNALS

_FASTEST, _MOST_POINTS = 10_000, 100_000  # Hz, and samples of each input
_HOST_DELAY = 0.2  # s allowed between starting the DAQ and the shot
_THRESHOLD = 1.65  # V, half of a line's high level


class Recorder:
    def __init__(self, daq: U2354A, config: DaqConfig, scaling: Scaling) -> None:
        self._daq, self._config, self._scaling = daq, config, scaling
        self._inputs = DAQ_INPUTS | config.signals

    def prepare(self, terminals: Terminals, units_per_code: np.ndarray, seconds: float) -> None:
        self._scales = {SIGNALS[n]: units_per_code[n] for n in terminals.signals}
        lines = [name for name, flag in terminals.lines.items() if flag]
        self._names = [*self._scales, *lines, *LINES_TO_RELAY[:2], "mark"]
        config = self._config
        scan = [Channel(self._inputs[name], config.range, config.polarity) for name in self._scales]
        scan += [Channel(self._inputs[name], 5, "unipolar") for name in self._names[len(scan) :]]
        rate = min(_FASTEST, math.floor(_MOST_POINTS / (seconds + _HOST_DELAY)))
        self._daq.configure(scan, rate)
        self._points = math.ceil(rate * (seconds + _HOST_DELAY))

    def arm(self) -> None:
        self._daq.arm(self._points)

    def finish(self) -> None:
        self._taken = self._daq.wait_and_read()

    def trace(self, seen: Observation) -> Trace:
        """At the nominal scale, and on the test set's clock by the mark line."""
        scaling, taken, channels = self._scaling, self._taken, {}
        for name, volts in zip(self._names, taken.volts, strict=True):
            if name in self._scales:
                codes = (volts - scaling.zero_volts) / scaling.volts_per_code
                channels[name] = codes * self._scales[name]
            else:
                channels[name] = volts > _THRESHOLD
        if not channels["mark"].any():
            raise BenchError(f"the DAQ does not see the mark line on input {self._inputs['mark']}")
        marked = float(channels["mark"].argmax()) / taken.rate
        return Trace("daq", seen.zero - seen.trial.origin - marked, taken.rate, channels)
