"""The price of each operation on the chip, in cycles and in words of code."""

import struct
from collections import Counter
from collections.abc import Mapping

from relaygen import ir, types
from relaygen.types import C64, F32

Prices = Mapping[str, int]

# Cycles and words, from TI's instruction set guides SPRU430 and SPRUEO2. Division and the square
# root are estimates for the runtime's own correctly rounded routines.
_TABLE = {
    "move": (1, 1),  # a load, a store or an argument: an integer, a flag or a pointer
    "float move": (1, 2),
    "offset": (1, 1),  # of a member, since an instruction reaches only 7 words past a pointer
    "index": (2, 2),  # scaling and adding one that is not constant
    "half": (1, 2),  # of a float constant; a low half of zero is not loaded
    "integer": (1, 1),
    "integer multiply": (2, 2),
    "unsigned divide": (36, 6),  # a repeated conditional subtraction
    "signed divide 16": (46, 6),  # counted from I$$DIV of TI's library, with its call
    "signed divide 32": (52, 6),  # and from L$$DIV
    "float": (2, 3),  # add, subtract or multiply, with the delay slot
    "compare": (2, 3),  # of floats, with the copy of the flags
    "select": (2, 4),  # min, max or abs of floats: a comparison and a conditional move
    "negate": (1, 2),
    "to FPU": (5, 6),  # from a CPU register
    "from FPU": (2, 3),
    "divide": (130, 4),
    "sqrt": (110, 4),
    "branch": (4, 2),  # BF, which needs --opt_for_speed; without it SB takes 7 cycles to jump
    "loop": (6, 5),  # a pass: count, compare and branch
    "call": (8, 2),  # with the return
}
CYCLES: Prices = {name: cycles for name, (cycles, _) in _TABLE.items()}
WORDS: Prices = {name: words for name, (_, words) in _TABLE.items()}

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# `inline` is only a hint to cl2000. These helpers of the runtime hold an `if` or a loop, so they
# pay for a call. The others are a few instructions long, and are taken to be inlined.
_CALLED_HELPERS = ("floor_div", "floor_mod", "truncate", "fill", "copy", "zeros")
_FLOORING_TESTS = 6  # two for a divisor of 0 or -1, three of the signs, one of the remainder
_REGISTERS = 4  # of each bank, that a call preserves: R4H to R7H; XAR1 to XAR3 and one to spare
_SCRATCH = 2  # more that a function without calls can keep locals in


def of_move(kind: types.Type, prices: Prices) -> int:
    """Loading or storing a value of this type. An array or a block is never moved."""
    if isinstance(kind, types.RecordType):
        return sum(of_move(field, prices) for _, field in kind.fields)
    if kind in (F32, C64):
        return prices["float move"] * (2 if kind == C64 else 1)
    return 0 if types.is_reference(kind) or kind == types.VOID else prices["move"]


def of_constant(value: complex, kind: types.Type, prices: Prices) -> int:
    """Bringing a constant to a register. An integer travels in the instruction that uses it."""
    if kind not in (F32, C64):
        return 0
    parts = (complex(value).real, complex(value).imag) if kind == C64 else (value,)
    return prices["half"] * sum(1 + any(struct.pack("<f", part)[:2]) for part in parts)


class Frame:
    """Where a function keeps its variables: the most used in registers, the rest on the stack."""

    def __init__(self, function: ir.Function) -> None:
        nodes = list(ir.all_nodes(function.body))
        uses = Counter(node.variable for node in nodes if isinstance(node, ir.Name))
        scratch = 0 if any(map(_makes_a_call, nodes)) else _SCRATCH
        taken = {True: 0, False: 0}  # by whether the bank is the FPU's
        self.spilled: set[ir.Variable] = set()
        for variable, _ in uses.most_common():
            is_float = variable.type in (F32, C64)
            wanted = 2 if variable.type == C64 else 1
            is_whole = isinstance(variable.type, types.RecordType) or self._is_array(variable)
            if is_whole or taken[is_float] + wanted > _REGISTERS + scratch:
                self.spilled.add(variable)
            else:
                taken[is_float] += wanted
        self.saved = {bank: max(count - scratch, 0) for bank, count in taken.items()}
        self.arrays = [v for v in uses if self._is_array(v) and v not in function.parameters]

    @staticmethod
    def _is_array(variable: ir.Variable) -> bool:
        return isinstance(variable.type, types.ArrayType) and variable.alias is None


def of_entry(frame: Frame, prices: Prices) -> int:
    """A call and its return, with the registers that it saves and restores."""
    return prices["call"] + 2 * (
        frame.saved[True] * prices["float move"] + frame.saved[False] * prices["move"]
    )


def of_statement(statement: ir.Statement, frame: Frame, prices: Prices) -> int:
    """One statement, without its expressions, its bodies or the passes of its loop."""
    match statement:
        case ir.If() | ir.Jump():
            return prices["branch"]
        case ir.Declare() if statement.variable.borrowed:
            return 2 * prices["move"] + prices["index"]
        case ir.Declare() if statement.value and statement.variable in frame.spilled:
            return of_move(statement.variable.type, prices)
        case ir.Return(value=ir.Expr() as result):
            return of_move(result.type, prices)
    return 0


def of_node(expr: ir.Expr, frame: Frame, prices: Prices) -> int:
    """One node, without its operands. A whole-array operation is priced for one element."""
    moves = of_move(expr.type, prices)
    match expr:
        case ir.Constant():
            return moves if _is_record(expr) else of_constant(expr.value, expr.type, prices)
        case ir.Name() if expr.variable in frame.spilled:
            return moves or prices["move"]
        case ir.Field() if isinstance(expr.base.type, types.BlockType):
            return moves and prices["offset"] + moves
        case ir.Field() if _is_record(expr.base) and _is_stored(expr.base):
            return moves + ir.is_borrowed(expr) * (prices["move"] + prices["offset"])
        case ir.Index(index=ir.Constant()):
            return moves and prices["offset"] + moves
        case ir.Index() | ir.RuntimeCall(name="at"):  # the chip does not check an index
            return prices["index"] + moves
        case ir.Construct() if _is_record(expr):
            return moves
        case ir.Call():
            return sum(
                prices["move"] + prices["index"] if lent else _of_arguments([value], prices)
                for value, lent in _arguments(expr)
            )
        case ir.RuntimeCall(name="fill" | "copy" | "zeros"):
            each = of_move(types.innermost(whole_array(expr) or expr.type), prices)
            return prices["loop"] + each * (2 if expr.name == "copy" else 1)
        case ir.Operation(operator="if"):
            return prices["branch"]
        case ir.Operation(operator=name) | ir.RuntimeCall(name=name):
            kinds = [operand.type for operand in expr.operands]
            if C64 in kinds:
                return _complex(name, kinds, prices)
            if F32 in (expr.type, *kinds):
                return _float(name, prices)
            return _integer(name, expr.type, expr.operands, prices)
    return 0


def of_helper_call(expr: ir.Expr, prices: Prices) -> int:
    """Reaching a helper of the runtime and returning, if this node is one that is not inlined."""
    if isinstance(expr, ir.RuntimeCall) and _is_called(expr):
        return prices["call"] + _of_arguments(expr.operands, prices)
    return 0


def _is_called(helper: ir.RuntimeCall) -> bool:
    """A complex quotient or magnitude is one formula, but of several helpers."""
    is_complex = any(operand.type == C64 for operand in helper.operands)
    return helper.name in _CALLED_HELPERS or (is_complex and helper.name in ("div", "abs"))


def _makes_a_call(expr: ir.Expr) -> bool:
    if isinstance(expr, ir.RuntimeCall):
        return _is_called(expr) or expr.name in ("div", "sqrt")
    return isinstance(expr, ir.Call)


def _of_arguments(values: list[ir.Expr], prices: Prices) -> int:
    return sum(of_move(value.type, prices) or prices["move"] for value in values)


def whole_array(expr: ir.Expr) -> types.Type | None:
    """The type of the array that this node fills or copies, if it does."""
    if isinstance(expr, ir.RuntimeCall) and expr.name in ("fill", "copy", "zeros"):
        return expr.type if expr.name == "zeros" else expr.operands[0].type
    return None


def evaluated(statement: ir.Statement) -> list[ir.Expr]:
    """A statement's expressions. A new name for part of a record reads none of it."""
    is_name = isinstance(statement, ir.Declare) and statement.variable.borrowed
    return [] if is_name else ir.expressions(statement)


def operands(expr: ir.Expr) -> list[ir.Expr]:
    """What is evaluated for a node. One field of a stored record is read without the others."""
    if isinstance(expr, ir.Field) and _is_record(expr.base) and _is_stored(expr.base):
        return operands(expr.base)
    if isinstance(expr, ir.Call):
        return [
            x for value, lent in _arguments(expr) for x in (operands(value) if lent else [value])
        ]
    return ir.children(expr)


def _arguments(call: ir.Call) -> list[tuple[ir.Expr, bool]]:
    """Each, and whether its address is passed in place of a copy."""
    return [
        (value, parameter.borrowed and isinstance(value, ir.Name | ir.Field | ir.Index))
        for value, parameter in zip(call.operands, call.function.parameters, strict=True)
    ]


def _is_stored(expr: ir.Expr) -> bool:
    return isinstance(expr, ir.Name | ir.Field)


def _is_record(expr: ir.Expr) -> bool:
    return isinstance(expr.type, types.RecordType)


def _integer(name: str, kind: types.Type, values: list[ir.Expr], prices: Prices) -> int:
    if name in ("/", "%", "floor_div", "floor_mod"):
        assert isinstance(kind, types.Int)
        divide = prices[f"signed divide {kind.bits}" if kind.signed else "unsigned divide"]
        if name.startswith("floor"):  # a called helper cannot see that its divisor is constant
            tests = _FLOORING_TESTS * (prices["integer"] + prices["branch"])
            return tests + divide * (2 if name == "floor_div" else 1)  # both a % and a /
        divisor = values[1]
        is_shift = isinstance(divisor, ir.Constant) and int(divisor.value).bit_count() == 1
        return prices["integer"] if is_shift else divide
    if name in ("and", "or"):
        return prices["branch"] * (len(values) - 1)
    if name in ("min", "max", "clamp"):
        return (prices["integer"] + prices["branch"]) * (len(values) - 1)
    return prices["integer multiply" if name in ("*", "mul") else "integer"]


def _float(name: str, prices: Prices) -> int:
    if name in _COMPARISONS:
        return prices["compare"]
    flush = 3 * prices["integer"]  # of a subnormal
    limit = prices["half"] + prices["compare"] + prices["branch"]
    convert = prices["to FPU"] + prices["float"]
    return {
        "div": prices["divide"],
        "sqrt": prices["sqrt"],
        "neg": prices["negate"],
        **dict.fromkeys(("min", "max", "abs"), prices["select"]),
        "clamp": 2 * prices["select"],
        "to_bits": prices["from FPU"] + flush,
        "from_bits": prices["to FPU"] + flush,
        "truncate": 2 * limit + prices["float"] + prices["from FPU"],
        "convert": convert,
        "to_float": 2 * (prices["integer"] + convert + prices["float"]),  # in halves
    }.get(name, prices["float"])


def _complex(name: str, kinds: list[types.Type], prices: Prices) -> int:
    if name == "norm":
        return 3 * prices["float"]
    if name == "abs":
        return 3 * prices["float"] + prices["sqrt"]
    if name == "div":  # by a complex number: a product with its conjugate, over its square
        return 2 * prices["divide"] + (9 * prices["float"] if kinds[1] == C64 else 0)
    if name == "*" and F32 not in kinds:
        return 6 * prices["float"]
    return prices["negate"] if name == "conj" else 2 * _float(name, prices)
