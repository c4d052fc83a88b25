"""Test inputs for any design: what a relay meets, and what breaks arithmetic."""

import numpy as np

from relaygen import types
from relaygen.back import layout
from relaygen.types import EnumType, Int, Type

_LOAD_PEAK = 1.4
_FAULT_PEAK = 90.0
_OFFSET_SECONDS = 0.04


def generate(
    kinds: list[Type], samples: int, rate: float, nominal: float, seed: int
) -> list[np.ndarray]:
    """A column for each input. Successive real inputs are the phases of a three-phase set."""
    rng = np.random.default_rng(seed)
    progress = np.arange(samples) / samples
    columns, phases = [], 0
    for kind in kinds:
        if kind in (types.F32, types.C64):
            wave = _waveform(samples, rate, nominal, -2 * np.pi / 3 * phases, rng)
            column = wave if kind == types.C64 else wave.imag
            phases += 1
        elif isinstance(kind, Int):
            extremes = rng.choice([*kind.span, 0, 1], samples)
            anything = rng.integers(*kind.span, samples, endpoint=True)
            small = rng.integers(max(kind.span[0], -8), 9, samples)
            column = np.choose(rng.integers(0, 3, samples), [extremes, anything, small])
        elif isinstance(kind, EnumType):
            column = rng.choice([member.value for member in kind.cls], samples)
        else:
            column = np.where(
                progress < 0.9, (progress > 0.25) & (progress < 0.7), rng.random(samples) < 0.5
            )
        columns.append(column.astype(layout.scalar_dtype(kind)))
    return columns


def _waveform(
    samples: int, rate: float, nominal: float, shift: float, rng: np.random.Generator
) -> np.ndarray:
    """Load; an offset fault that saturates the CT; silence; load off frequency; noise."""
    time, progress = np.arange(samples) / rate, np.arange(samples) / samples
    turn = np.exp(1j * (2 * np.pi * nominal * time + shift))
    start = int(0.3 * samples)
    decay = np.exp(-np.maximum(time - time[start], 0) / _OFFSET_SECONDS)
    fault = _FAULT_PEAK * (turn - turn[start] * decay)
    flux = np.cumsum(np.where(progress >= 0.3, fault.imag, 0)) * nominal / rate
    saturated = (np.abs(flux) > 0.5 * _FAULT_PEAK) & (flux * fault.imag > 0)
    noise = rng.standard_normal(samples) + 1j * rng.standard_normal(samples)
    stretches = {
        0.30: _LOAD_PEAK * turn + 1e-3 * noise,
        0.70: np.where(saturated, 0.05, 1) * fault + 1e-3 * noise,
        0.78: 0 * turn,
        0.95: _LOAD_PEAK * turn * np.exp(-2j * np.pi * time) + 0.05 * turn**5,
        1.00: 10 * noise,
    }
    return np.select([progress < end for end in stretches], list(stretches.values()))
