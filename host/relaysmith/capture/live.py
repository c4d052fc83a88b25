"""One live run: a scenario's fault on a bench, corrected on the host and kept as a record."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from relaygen import build
from relayhil.bench.live import LiveBlock, correct_live, join
from relayhil.bench.opening import Bench, open_bench
from relayhil.bench.scenario import Scenario
from relayhil.bench.stimulus import plan
from relayhil.boards import SimulatorBoard
from relayhil.daq import Channel
from relayhil.errors import BenchError
from relaymodel.errors import require
from relaysmith.analysis.correction import Repair
from relaysmith.capture.playback import load_playback
from relaysmith.output.terminal import note, printable, warn
from relaysmith.records import Analog, Record, Status, read_record, write_record

_BLOCK_S = 0.1
_BLOCKS_BEFORE_FAULT = 2
_MOST_SAMPLES = 20_000_000  # a channel; the whole run is held in memory
_MARGIN_S = 0.05  # plotted on either side of the corrected span


class LiveRun:
    """Whatever ends `acquire`, `save` writes the blocks that had arrived."""

    def __init__(self, scenario: Scenario, seconds: float) -> None:
        lead, longest = _BLOCKS_BEFORE_FAULT * _BLOCK_S, _MOST_SAMPLES / scenario.rate
        require(
            lead < seconds <= longest,
            f"--seconds must be over {lead:g}, when the fault is applied, and at most {longest:g}",
        )
        self._scenario, self._seconds = scenario, seconds
        self._blocks: list[LiveBlock] = []
        self._rate, self._origin, self._skew = float(scenario.rate), "", 0.0
        waveform = None
        self.sources: tuple[Path, ...] = ()
        if scenario.playback:
            waveform = load_playback(scenario.playback, scenario.rate, scenario.nominal)
            self.sources = read_record(scenario.playback.record).sources
        self._case, *others = scenario.fault.cases()
        if others:
            note(f"the scenario has {1 + len(others)} cases; live mode applies the first")
        self._stimulus = plan(self._case, waveform, scenario)

    def acquire(self, where: str) -> None:
        scenario = self._scenario
        plant = scenario.simulator_block(self._case)
        block = scenario.corrector_block()
        corrector = build(block)
        outputs = corrector.run_columns([[]] * len(corrector.inputs))
        require(
            any(column.dtype.kind == "f" for column in outputs.values()),
            f"{type(block).__name__}.step must return a current",
        )
        note(f"opening the bench: {where}")
        # The corrector board takes no part, so it need not hold the design.
        with open_bench(where, simulator=plant, rate=scenario.rate, seed=scenario.seed) as bench:
            scaling, board = bench.config.scaling, bench.simulator
            if scenario.amps_per_code:
                scaling = scaling.model_copy(update={"amps_per_code": scenario.amps_per_code})
            board.require(plant, scenario.rate)
            board.configure(plant, scaling.amps_per_code)
            self._prepare(bench)
            board.set_output(True)
            stream = correct_live(
                bench.daq,
                corrector,
                bench.config.daq.channels.secondary,
                scaling,
                block=round(_BLOCK_S * self._rate),
                points=round(self._seconds * self._rate),
            )
            with closing(stream):
                for arrived in stream:
                    self._blocks.append(arrived)
                    self._tend(board)
            if clipped := board.status().clipped_outputs:
                warn(f"the simulator's DACs clipped {clipped:,} times; raise amps_per_code")

    def save(self, output: Path, plot: Path | None) -> None:
        if not self._blocks:
            return
        run = join(self._blocks)
        ratio, secondary = run.amps
        outputs = dict(run.outputs)
        currents = [name for name, column in outputs.items() if column.dtype.kind == "f"]
        corrected = outputs.pop("current" if "current" in currents else currents[0])
        # A record may be played without its true current.
        truth = {"ratio": ratio} if "ratio" in self._stimulus.currents else {}
        columns = truth | {"secondary": secondary, "secondary_corrected": corrected}
        units = dict.fromkeys(columns, "A")
        columns |= {f"secondary_{n}": v for n, v in outputs.items() if v.dtype.kind != "c"}
        record = Record.from_arrays(
            self._rate, columns, units=units, nominal_frequency=self._scenario.nominal
        )
        skewed = (c if c.name == "ratio" else replace(c, skew=self._skew) for c in record.analog)
        channels: tuple[Analog | Status, ...] = (*skewed, *record.status)
        write_record(
            replace(record, channels=channels, station=self._origin, device="Relaysmith"), output
        )
        if run.clipped.any():
            warn(f"{run.clipped.sum():,} samples were clipped by the DAQ; raise its range")
        changed = corrected != secondary.astype(np.float32)
        saturated = outputs.get("saturated", changed).astype(bool)
        fault = outputs.get("fault", saturated)
        repair = Repair("secondary", "A", secondary, corrected, saturated, fault)
        print(printable(f"{record.samples / self._rate:g} s kept in {output} ({self._origin})"))
        print(repair.summary(record.time))
        if plot:
            title = f"Corrected on the host ({self._origin})"
            _plot(record.time, repair, truth.get("ratio"), title, plot)

    def _prepare(self, bench: Bench) -> None:
        if self._stimulus.played:
            bench.simulator.upload_record(*self._stimulus.currents.values())
        else:
            bench.simulator.arm_fault(self._scenario.duration)
        daq = bench.config.daq
        inputs = daq.channels.ratio, daq.channels.secondary
        bench.daq.configure([Channel(n, daq.range, daq.polarity) for n in inputs], self._rate)
        self._rate, self._skew = bench.daq.rate, bench.daq.skew[1]
        self._origin = "virtual bench" if bench.virtual else "hardware bench"

    def _tend(self, board: SimulatorBoard) -> None:
        """Once a block, which also keeps the board from zeroing its outputs."""
        if not board.status().output_on:
            raise BenchError("the simulator board turned its outputs off in the middle of the run")
        if len(self._blocks) == _BLOCKS_BEFORE_FAULT:
            if self._stimulus.played:
                board.play_record()
            else:
                board.trigger_fault()


def _plot(
    time: np.ndarray, repair: Repair, ratio: np.ndarray | None, title: str, path: Path
) -> None:
    from relaysmith.plots.correction import draw_repair
    from relaysmith.plots.style import figure, legend, time_panels

    shown = slice(None)
    if repair.saturated.any():
        first, last = time[repair.saturated][[0, -1]]
        shown = slice(*np.searchsorted(time, [first - _MARGIN_S, last + _MARGIN_S]))
    part = replace(
        repair,
        measured=repair.measured[shown],
        corrected=repair.corrected[shown],
        saturated=repair.saturated[shown],
    )
    with figure(path, size=(11, 3.6)) as drawing:
        drawing.suptitle(title)
        (panel,) = time_panels(drawing, [1])
        draw_repair(panel, time[shown], part, None if ratio is None else ratio[shown])
        panel.set_title(repair.summary(time))
        legend(panel)
