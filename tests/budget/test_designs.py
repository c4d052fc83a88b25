"""The built-in designs keep to their budgets, and the estimate exceeds a count of their work."""

import shutil

import numpy as np
import pytest

from budget.instructions import hard_inputs, instructions_by_sample
from relaygen.cost import worst_cycles
from relaygen.translate import translate
from relayhil.target.budget import RAM_WORDS, STACK_WORDS, estimate
from relaymodel import catalog

SHARE = 0.7  # of the period; the rest is for the serial link and for the estimate's error


def built_in(name):
    cls = catalog.find(name)
    rate, nominal = catalog.timing(cls, None, None)
    return catalog.instantiate(cls, rate, nominal), rate


def budget_of(name):
    block, rate = built_in(name)
    return estimate(block, name if name in ("simulator", "test-set") else "corrector", rate)


@pytest.mark.parametrize("name", catalog.DESIGNS)
def test_the_worst_sample_leaves_30_percent_of_the_period(name):
    found = budget_of(name)
    assert found.cycles <= SHARE * found.period


@pytest.mark.parametrize("name", catalog.DESIGNS)
def test_it_fits_ram_with_the_firmware_and_its_buffer(name):
    found = budget_of(name)
    assert found.ram.total() <= RAM_WORDS
    assert found.stack <= STACK_WORDS


def three_phase_fault(rate, samples):
    """Load, then a balanced fault: the voltages, then the currents."""
    turn = np.exp(2j * np.pi * (60 * np.arange(samples) / rate - np.arange(3)[:, None] / 3))
    faulted = np.arange(samples) > samples // 2
    volts = np.where(faulted, 30, 94) * turn
    amps = np.where(faulted, 20 * np.exp(-1.3j), 1.4) * turn
    return list(np.vstack([volts, amps]).real.astype(np.float32))


@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs valgrind")
@pytest.mark.parametrize("name", catalog.DESIGNS)
def test_no_sample_executes_more_instructions_than_the_estimate(name, tmp_path, record_property):
    block, rate = built_in(name)
    samples = min(int(rate), 6000)
    columns = hard_inputs(block, rate, samples)
    if name == "distance-relay":
        fault = three_phase_fault(rate, samples)
        fault += [np.zeros_like(column) for column in columns[len(fault) :]]
        columns = [np.concatenate(parts) for parts in zip(fault, columns, strict=True)]
    counts = instructions_by_sample(block, columns, tmp_path)
    record_property("instructions", int(counts.max()))
    assert 0 < counts.min() < counts.max() <= worst_cycles(translate(block))
