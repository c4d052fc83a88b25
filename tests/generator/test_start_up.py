"""`init` leaves the Python block's own values in a struct, whatever the struct held before."""

import random
import re
from enum import Enum
from typing import NamedTuple

import cffi
import numpy as np
import pytest

from generator import harness
from relaygen import generate
from relaygen.back.layout import Layout
from relaygen.back.names import Names
from relaygen.cost import footprint
from relaygen.host.toolchain import build_library
from relaygen.project import runtime_files
from relaygen.translate import translate
from relaymodel import Block, array, c64, catalog, f32, i16, matrix, u32, zeros


class Mode(Enum):
    OFF = -1
    ON = 4


class Point(NamedTuple):
    mode: Mode
    level: f32


class Pair(NamedTuple):
    one: c64
    other: c64
    count: i16


NOTHING = Pair(c64(0), c64(0), i16(0))


class Empty(Block):
    def step(self, x: f32) -> f32:
        return x


class Cell(Block):
    def __init__(self, choose):
        numbers = [0.0, -0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 3e38]
        self.gain = f32(choose(numbers))
        self.turn = c64(choose(numbers), choose(numbers))
        self.on = choose([True, True, False])
        self.taps = array(f32, [choose(numbers)] * 5 + [choose(numbers)] * 9)
        self.grid = matrix(i16, [[choose([1, 1, 2])] * 4 for _ in range(3)])
        self.points = array(Point, [Point(choose([*Mode]), f32(0.1))] * 6)
        self.past = array(f32, [choose(numbers)] * 3)
        self.count = u32(choose([7, 7, 0xFFFFFFFF]))
        self.nothing = Empty()

    def step(self, x: f32) -> f32:
        self.past[0] = x
        self.count += 1
        return self.nothing.step(self.gain)


class Row(Block):
    def __init__(self, choose):
        self.cells = [Cell(choose) for _ in range(4)]

    def step(self, x: f32) -> f32:
        for cell in self.cells:
            x = cell.step(x)
        return x


class Rows(Block):
    """Nested lists of blocks, which differ from one another in a `share` of their values."""

    def __init__(self, share):
        dice = random.Random(1)

        def choose(options):
            return dice.choice(options) if dice.random() < share else options[-2]

        self.rows = [Row(choose) for _ in range(3)]
        self.spare = Cell(choose)

    def step(self, x: f32) -> f32:
        for row in self.rows:
            x = row.step(x)
        return self.spare.step(x)


class Wilful(Block):
    """Its reset reads state, changes what it read, and does not give the starting values."""

    def __init__(self):
        self.same = self.latest = Pair(c64(0.1, 0.2), c64(0.3, 0.4), i16(1))
        self.kept = NOTHING
        self.past = zeros(f32, 100)
        self.level = f32(2)
        self.untouched = f32(5)
        self.a = self.b = self.c = self.d = self.e = self.f = self.g = self.h = c64(0)

    def reset(self) -> None:
        self.kept = self.latest
        self.latest = NOTHING
        self.past.fill(0)
        self.level = f32(3)
        self.a = self.b = self.c = self.d = self.e = self.f = self.g = self.h = c64(0)

    def step(self, x: f32) -> f32:
        self.untouched = self.level = self.past[0] = x
        self.latest = self.kept
        return self.same.one.real


class Branching(Wilful):
    def reset(self) -> None:
        if self.level > 0:
            self.untouched = f32(0)


class Copies(Block):
    def __init__(self, count):
        self.cells = [Cell(lambda options: options[-2]) for _ in range(count)]

    def step(self, x: f32) -> f32:
        return self.cells[0].step(x)


def wrong_after_init(blocks):
    """The leaves whose bytes are not the block's, by design. Each struct begins full of ones."""
    sources, texts, programs = {}, [], list(map(translate, blocks))
    for n, (block, program) in enumerate(zip(blocks, programs, strict=True)):
        files, names = generate(block), Names(program)
        header, source, init, *_ = files
        own = "".join(files.pop(name) for name in (header, source, init))
        own = re.sub(r'(?m)^(#.*|extern "C" \{|\}(?=\n#endif))$', "", own)
        start = f"RS_EXPORT void start{n}(void *at) {{ {names.init}(({names.design} *)at); }}\n"
        texts.append(own + start)
        sources |= files
    sources |= runtime_files("rs_host.h")
    sources["designs.cpp"] = harness.in_one_unit(texts, "rs_host.h")
    ffi = cffi.FFI()
    ffi.cdef("".join(f"void start{n}(void *);" for n in range(len(blocks))))
    library = ffi.dlopen(str(build_library(sources, optimise=False)))
    wrong = {}
    for n, (block, program) in enumerate(zip(blocks, programs, strict=True)):
        layout = Layout(program)
        expected = layout.pack(block)
        found = np.full(expected.nbytes, 0xFF, np.uint8)
        getattr(library, f"start{n}")(ffi.from_buffer(found))
        for leaf in layout.leaves:
            if layout.view(found, leaf).tobytes() != layout.view(expected, leaf).tobytes():
                wrong.setdefault(f"{n}: {program.root}", []).append(leaf.path)
    return wrong


def init_text(block):
    return next(text for name, text in generate(block).items() if name.endswith("_init.cpp"))


def test_equal_nearly_equal_and_unlike_blocks():
    assert wrong_after_init([Rows(share) for share in (0, 0.03, 0.1, 0.3, 1)] + [Empty()]) == {}


def test_a_reset_of_the_authors_own_is_used_only_where_its_result_is_known():
    assert "Wilful_reset(self);" in init_text(Wilful())
    assert "_reset" not in init_text(Branching())
    assert wrong_after_init([Wilful(), Branching()]) == {}


@pytest.mark.parametrize("group", harness.design_groups(size=60))
def test_every_specimen_and_library_block(group):
    assert wrong_after_init([catalog.instantiate(cls) for cls in group]) == {}


def test_random_programs(tmp_path):
    assert wrong_after_init(harness.random_blocks(tmp_path, range(2000, 2006))) == {}


def test_equal_blocks_take_no_more_start_up_however_many_there_are():
    few, many = (footprint(translate(Copies(count)), Copies(count)) for count in (4, 40))
    assert (many.start_up, many.tables) == (few.start_up, few.tables)
    assert init_text(Copies(40)).count("\n") == init_text(Copies(4)).count("\n")
