"""Chooses the smallest way to give a design its starting values. The same plan is printed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice

from relaygen import ir, types
from relaygen.back.after_reset import after_reset
from relaygen.back.start_up import (
    Assign,
    Bits,
    Copy,
    Fill,
    Load,
    Place,
    Repeat,
    Reset,
    Step,
    place_of,
)
from relaygen.cost import prices
from relaygen.cost.prices import WORDS
from relaygen.cost.sizes import Sizes
from relaygen.types import ArrayType, BlockType, Type
from relaymodel import Block

_CANDIDATES = 16  # the latest distinct values of a type, among which the likest is sought
_ADDRESS = WORDS["offset"] + WORDS["move"]
_STRUCT_COPY = 2 * _ADDRESS + WORDS["call"] + WORDS["loop"]  # whether it is inlined or called


@dataclass(frozen=True)
class Plan:
    steps: tuple[Step, ...] = ()
    code: int = 0  # words
    tables: int = 0

    @property
    def words(self) -> int:
        return self.code + self.tables


def plan(program: ir.Program, block: Block) -> Plan:
    """It sets every member, whatever the struct held before."""
    root = place_of(program, block, program.root)
    plans = [_Planner(program).complete(root, None)]
    if reset := after_reset(program, root):  # whose code is there anyway
        planner = _Planner(program)
        before = [planner.complete(place, None) for place in reset.needs]
        call = Plan((Reset(),), WORDS["move"] + WORDS["call"])
        after = _Planner(program).complete(root, reset.bits)  # reset may change what it read
        plans.append(_joined([*before, call, after]))
    return _smallest(plans)


class _Planner:
    """Completes places in the order of their members, so each may copy any before it."""

    def __init__(self, program: ir.Program) -> None:
        self._sizes = Sizes(program)
        self._done: dict[tuple[Type, tuple[int, ...]], dict[Bits, Place]] = defaultdict(dict)
        self._sources: dict[Place, Place | None] = {}

    def complete(self, place: Place, held: Bits) -> Plan:
        self._find_sources(place)
        return self._best(place, held)

    def _find_sources(self, place: Place) -> None:
        if place.is_scalar or place in self._sources:
            return
        done = self._done[types.innermost(place.type), types.shape(place.type)]
        self._sources[place] = done.get(place.bits) or min(
            islice(reversed(done.values()), _CANDIDATES),
            key=lambda other: _differing(place, other.bits),
            default=None,
        )
        for part in place.parts:
            self._find_sources(part)
        done.setdefault(place.bits, place)

    def _best(self, place: Place, held: Bits) -> Plan:
        if held == place.bits:
            return Plan()
        if place.is_scalar:
            return Plan((Assign(place),), _assignment(place))
        plans = [self._by_parts(place, held)]
        if place.first.is_scalar and _is_uniform(place):
            plans.insert(0, Plan((Fill(place),), _copy(place)))
        plans.append(Plan((Load(place),), _copy(place), self._sizes.words(place.type)))
        if source := self._sources[place]:
            copy = Plan((Copy(place, source),), _copy(place) + _ADDRESS)
            plans.append(_joined([copy, self._by_parts(place, source.bits)]))
        return _smallest(plans)

    def _by_parts(self, place: Place, held: Bits) -> Plan:
        holds = held or (None,) * len(place.parts)
        plans = [self._best(*pair) for pair in zip(place.parts, holds, strict=True)]
        return _joined(list(_repeating(place, plans)) if _is_array(place) else plans)


def _repeating(array: Place, plans: list[Plan]) -> Iterator[Plan]:
    """The plans of its elements, with a loop for a run of equal ones where that is smaller."""
    first = 0
    for _, run in groupby(array.bits):
        stop = first + len(list(run))
        yield plans[first]
        if stop > first + 1:
            code = _copy(array.parts[first]) + _ADDRESS + WORDS["loop"] + WORDS["index"]
            loop = Plan((Repeat(array, first, stop),), code)
            yield _smallest([_joined(plans[first + 1 : stop]), loop])
        first = stop


def _joined(plans: list[Plan]) -> Plan:
    steps = tuple(step for each in plans for step in each.steps)
    return Plan(steps, sum(each.code for each in plans), sum(each.tables for each in plans))


def _smallest(plans: list[Plan]) -> Plan:
    return min(plans, key=lambda each: each.words)


def _is_array(place: Place) -> bool:
    return isinstance(place.type, ArrayType)


def _is_uniform(place: Place) -> bool:
    return not _is_array(place) or (len(set(place.bits)) == 1 and _is_uniform(place.parts[0]))


def _differing(place: Place, held: Bits) -> int:
    """How many scalars."""
    if held == place.bits:
        return 0
    return 1 if place.is_scalar else sum(map(_differing, place.parts, held))


def _assignment(place: Place) -> int:
    if not place.is_scalar:
        return sum(map(_assignment, place.parts))
    load = prices.of_constant(place.value, place.type, WORDS) or WORDS["integer"]
    return load + WORDS["offset"] + prices.of_move(place.type, WORDS)


def _copy(place: Place) -> int:
    """A loop for each dimension, round the assignment of one element."""
    element = place.first
    each = _STRUCT_COPY if isinstance(element.type, BlockType) else _assignment(element)
    return each + WORDS["loop"] * len(types.shape(place.type))
