"""The 16-bit words that a value of each type takes on the chip."""

import math
from collections import Counter

from relaygen import ir, types
from relaygen.back import layout
from relaygen.types import ArrayType, BlockType, Int, RecordType, Type


class Sizes:
    """As cl2000 lays data out: a flag takes a word, and 32 bits start at an even address."""

    def __init__(self, program: ir.Program) -> None:
        self.program = program

    def words(self, kind: Type) -> int:
        return self._placed(kind)[0]

    def _placed(self, kind: Type) -> tuple[int, int]:
        """The size and the alignment."""
        if isinstance(kind, ArrayType):
            size, alignment = self._placed(kind.element)
            return kind.length * size, alignment
        if isinstance(kind, BlockType | RecordType):
            end, widest = 0, 1
            for size, alignment in map(self._placed, self._fields(kind)):
                end += -end % alignment + size
                widest = max(widest, alignment)
            return max(end + -end % widest, 1), widest
        if isinstance(kind, Int):
            return kind.bits // 16, kind.bits // 16
        if kind in (types.F32, types.C64):
            return (2 if kind == types.F32 else 4), 2
        return 1, 1

    def _fields(self, kind: BlockType | RecordType) -> list[Type]:
        if isinstance(kind, RecordType):
            return [field for _, field in kind.fields]
        return [member.type for member in layout.members(self.program, kind)]

    def state(self, kind: BlockType) -> Counter[str]:
        inner: Counter[str] = Counter()
        for field in self._fields(kind):
            if isinstance(held := types.innermost(field), BlockType):
                count = math.prod(types.shape(field))
                inner.update({name: count * words for name, words in self.state(held).items()})
        return inner + Counter({str(kind): self.words(kind) - inner.total()})
