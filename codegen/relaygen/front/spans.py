"""Interval arithmetic on integers: it bounds loops, and proves indices and sums safe."""

from relaygen.ir import Span


def of_operation(operator: str, a: Span, b: Span) -> Span | None:
    """The range of the exact result, before any wrap-around; None where it is not known."""
    match operator:
        case "+":
            return a[0] + b[0], a[1] + b[1]
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "*":
            return _hull([x * y for x in a for y in b])
        case "//" if b[0] > 0:
            return _hull([x // y for x in a for y in b])
        case "%" if b[0] > 0:
            return 0, b[1] - 1
        case "<<":
            return _hull([x << y for x in a for y in b])
        case ">>":
            return _hull([x >> y for x in a for y in b])
        case "&" if a[0] >= 0 or b[0] >= 0:
            return 0, min(high for low, high in (a, b) if low >= 0)
        case "|" | "^" if a[0] >= 0 and b[0] >= 0:
            return 0, (1 << max(a[1], b[1]).bit_length()) - 1
        case "min":
            return min(a[0], b[0]), min(a[1], b[1])
        case "max":
            return max(a[0], b[0]), max(a[1], b[1])
    return None


def union(a: Span, b: Span) -> Span:
    return _hull([*a, *b])


def _hull(values: list[int]) -> Span:
    return min(values), max(values)
