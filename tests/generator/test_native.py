"""The NumPy interface to a build, and what `verify` reports."""

import sys
import threading

import numpy as np
import pytest
from scipy.signal import lfilter

from generator.specimens import (
    Arithmetic,
    Chain,
    ComplexKalman,
    Decision,
    Lag,
    Level,
    Overcurrent,
    Phases,
    RingBuffer,
    Stage,
)
from relaygen import build, verify
from relaygen.host import native
from relaygen.host.native import BadSignal
from relaymodel import Block, array, c64, f32, i16
from relaymodel.errors import RelaysmithError

SIGNAL = np.random.default_rng(0).normal(size=200)


class Lookup(Block):
    def __init__(self) -> None:
        self.table = array(f32, [1, 2, 0])

    def step(self, index: i16) -> f32:
        return 1 / self.table[index]


class Spinner(Block):
    def __init__(self) -> None:
        self.turn = c64(1)

    def step(self) -> c64:
        self.turn *= c64(0, 1)
        return self.turn


def test_run_agrees_with_scipy():
    output = build(Lag(0.9)).run(SIGNAL)
    assert output.dtype == np.float32
    np.testing.assert_allclose(output, lfilter([1], [1, -0.9], SIGNAL), atol=1e-5)


def test_state_is_kept_between_calls_until_reset():
    lag = build(Lag(start=2))
    pieces = [*lag.run(SIGNAL[:50]), lag.step(SIGNAL[50]), *lag.run([]), *lag.run(SIGNAL[51:])]
    assert lag.state() == {"output": pieces[-1]}
    lag.reset()
    assert lag.run(SIGNAL).tolist() == pieces


def test_two_builds_of_one_block_share_no_state():
    one, other = build(RingBuffer()), build(RingBuffer())
    one.run(SIGNAL)
    assert not other.state()["samples"].any()


def test_records_enums_and_complex_numbers():
    assert build(Overcurrent()).step(100) == Decision(Stage.TIMING, 25.0)
    assert build(Overcurrent(delay=1)).run([100, 100]).stage.tolist() == [2, 3]
    assert build(Spinner()).run(samples=3).tolist() == [1j, -1, -1j]
    kalman = build(ComplexKalman())
    assert list(kalman.inputs) == ["voltage.a", "voltage.b", "voltage.c"]
    expected = ComplexKalman().step(Phases(f32(1), f32(2), f32(4)))
    assert kalman.run(Phases([1, 1], 2, 4))[0] == complex(expected)
    assert build(Arithmetic()).run(-7, 2, 0, 0, 0, [Level.LOW]).quotient.tolist() == [-4]


def test_strided_and_read_only_inputs():
    backwards = SIGNAL.astype(np.float32)[::-2]
    backwards.flags.writeable = False
    assert np.array_equal(build(Lag()).run(backwards), build(Lag()).run(backwards.tolist()))


def test_another_thread_runs_while_cpp_does():
    lag, samples, gate = build(Lag(0.5)), np.ones(2_000_000, np.float32), threading.Event()
    real, seen = lag.library.code, []

    def watch():
        gate.wait()
        seen.append(inside)

    class Watched:
        def rs_run(self, *arguments):
            nonlocal inside
            inside = True
            gate.set()
            for _ in range(2000):
                if not seen:
                    real.rs_run(*arguments)
            inside = False

    inside, interval = False, sys.getswitchinterval()
    watcher = threading.Thread(target=watch)
    sys.setswitchinterval(1000)  # the lock now changes hands only when it is given up
    lag.library.code = Watched()
    try:
        watcher.start()
        lag.run(samples)
        watcher.join()
    finally:
        lag.library.code = real
        sys.setswitchinterval(interval)
    assert seen == [True]


def test_settings_cause_no_new_compile(monkeypatch):
    build(Overcurrent())
    build(Chain())
    monkeypatch.setattr(native, "build_library", lambda *_, **__: pytest.fail("it compiled"))
    assert build(Overcurrent(pickup=30, delay=2)).step(100).stage is Stage.IDLE
    assert verify(Chain(first=7), samples=20)


def test_configure_changes_settings_and_keeps_state():
    lag = build(Lag(0.5))
    lag.step(8)
    lag.configure(Lag(0.25))
    assert lag.step(0) == 2
    with pytest.raises(RelaysmithError, match="differs in more than its settings"):
        build(RingBuffer(5)).configure(RingBuffer(6))


@pytest.mark.parametrize(
    ("cls", "inputs", "message"),
    [
        (Lag, [], "has 1 input"),
        (Lag, [1.0], "give samples"),
        (Lag, [[0, np.nan]], "x is nan at sample 1"),
        (Lag, [[1e39]], "no valid f32"),
        (Lag, [[1j]], "one f32 for each sample"),
        (Lag, [np.ones((2, 2))], "one f32 for each sample"),
        (Lag, [[[1], [1, 2]]], "one f32 for each sample"),
        (Lag, [["high"]], "must be numbers"),
        (Lookup, [[0.5]], "no valid i16"),
        (Lookup, [[40000]], "no valid i16"),
        (Chain, [[1, 2], [True]], "equally long"),
        (Chain, [[1], [2]], "no valid bool"),
        (ComplexKalman, [([1], [2])], "needs 3 values"),
        (Arithmetic, [0, 0, 0, 0, 0, [1]], "no valid Level"),
        (Arithmetic, [0, 0, 0, 0, 0, [Stage.IDLE]], "one Level for each sample"),
    ],
)
def test_bad_inputs_leave_the_state_alone(cls, inputs, message):
    design = build(cls())
    before = design.memory.tobytes()
    with pytest.raises(BadSignal, match=message):
        design.run(*inputs)
    assert design.memory.tobytes() == before


def test_bad_sample_counts():
    with pytest.raises(BadSignal):
        build(Spinner()).run(samples=-1)
    with pytest.raises(BadSignal):
        verify(Lag(), samples=0)


@pytest.mark.parametrize("index", [-1, 3])
def test_a_bad_index_raises_and_is_then_forgotten(index):
    lookup = build(Lookup())
    with pytest.raises(IndexError, match="Lookup indexed outside an array"):
        lookup.run([0, index])
    assert lookup.step(1) == 0.5
    failure = verify(Lookup(), [[0, index]]).failure
    assert failure.startswith(f"sample 1: index {index} is outside an array of 3 at {__file__}:")


def test_verify_reports_a_result_that_is_not_finite():
    failure = verify(Lookup(), [[0, 1, 2]]).failure
    assert failure.startswith(f"sample 2: division by zero at {__file__}:")
    assert "the chip has no NaN" in failure


def test_verify_sees_one_bit_in_any_of_its_builds():
    wrong = build(Lag(0.5 + 2**-24))
    result = verify(Lag(0.5), [[0, 1, 0]], against=[build(Lag(0.5)), wrong])
    assert not result
    assert str(result) == (
        "sample 0: self.pole is 0.5 (0x3F000000) in the reference "
        "and 0.50000006 (0x3F000001) in C++"
    )


def test_verify_names_the_sample_where_the_reference_departs(monkeypatch):
    cpp, step = build(RingBuffer()), RingBuffer.step
    monkeypatch.setattr(RingBuffer, "step", lambda self, x: step(self, min(x, f32(2))))
    assert verify(RingBuffer(), [[1, 2, 3]], against=[cpp]).failure == (
        "sample 2: self.samples[2] is 2.0 (0x40000000) in the reference and 3.0 (0x40400000) in C++"
    )


def test_verify_names_an_output_that_differs(monkeypatch):
    cpp, step = build(Lag()), Lag.step
    monkeypatch.setattr(Lag, "step", lambda self, x: -step(self, x))
    assert verify(Lag(), [[0, 1]], against=[cpp]).failure == (
        "sample 1: output is -1.0 (0xBF800000) in the reference and 1.0 (0x3F800000) in C++"
    )


def test_verify_takes_a_subnormal_input_as_zero_and_leaves_the_block_alone():
    block = RingBuffer()
    assert verify(block, [[1e-40, 1]])
    assert block.head == 0


GAIN = 2.0


class Amplifier(Block):
    def step(self, x: f32) -> f32:
        return GAIN * x


def test_a_redefined_global_is_built_anew(monkeypatch):
    assert build(Amplifier()).step(1.0) == 2
    monkeypatch.setitem(globals(), "GAIN", 3.0)
    assert build(Amplifier()).step(1.0) == 3
