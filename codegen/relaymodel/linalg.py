"""Small linear systems, solved in place. The size is that of the right-hand side."""

from relaymodel.lang.arrays import Array
from relaymodel.lang.floats import f32
from relaymodel.lang.integers import i16

__all__ = ["solve", "solve_symmetric"]

# A pivot this small, for each unknown and against the terms that cancelled to leave it, is only
# their rounding error. Comparing with those terms keeps the test free of the unknowns' units.
PIVOT_NOISE = 2.0**-21


def solve(a: Array[Array[f32]], b: Array[f32]) -> bool:
    """Solve a·x = b by elimination with row pivoting, leaving x in `b` and scratch in `a`.

    Returns False, with scratch in `b` too, when `a` is singular to working precision.
    """
    for k in range(len(b)):
        _raise_largest_pivot(a, b, i16(k))
        cancelled = f32(0)
        for j in range(k):
            cancelled += abs(a[k][j] * a[j][k])
        if abs(a[k][k]) <= len(b) * PIVOT_NOISE * cancelled:
            return False
        a[k][k] = 1 / a[k][k]  # the only division for this unknown
        for i in range(k + 1, len(b)):
            factor = a[i][k] * a[k][k]
            a[i][k] = factor
            for j in range(k + 1, len(b)):
                a[i][j] -= factor * a[k][j]
            b[i] -= factor * b[k]
    for i in range(len(b) - 1, -1, -1):
        for j in range(i + 1, len(b)):
            b[i] -= a[i][j] * b[j]
        b[i] *= a[i][i]
    return True


def solve_symmetric(a: Array[Array[f32]], b: Array[f32]) -> bool:
    """Solve a·x = b for a positive definite `a`, such as normal equations, as L·D·L^T.

    Reads the lower triangle only. Leaves x in `b` and scratch in all of `a`. Returns False, with
    `b` untouched, when `a` is singular to working precision or not positive definite.
    """
    # L goes below the diagonal, 1/D on it, and D·L^T above it.
    for i in range(len(b)):
        pivot = a[i][i]
        for j in range(i):
            entry = a[i][j]
            for k in range(j):
                entry -= a[j][k] * a[k][i]
            a[j][i] = entry
            a[i][j] = entry * a[j][j]
            pivot -= entry * a[i][j]
        if pivot <= len(b) * PIVOT_NOISE * a[i][i]:
            return False
        a[i][i] = 1 / pivot
    for i in range(len(b)):
        for j in range(i):
            b[i] -= a[i][j] * b[j]
    for i in range(len(b) - 1, -1, -1):
        b[i] *= a[i][i]
        for j in range(i + 1, len(b)):
            b[i] -= a[j][i] * b[j]
    return True


def _raise_largest_pivot(a: Array[Array[f32]], b: Array[f32], k: i16) -> None:
    """Exchange equation k with the one, from k on, that is largest in column k."""
    best = k
    for i in range(len(b)):
        if i > k and abs(a[i][k]) > abs(a[best][k]):
            best = i16(i)
    if best != k:
        for j in range(len(b)):
            a[k][j], a[best][j] = a[best][j], a[k][j]
        b[k], b[best] = b[best], b[k]
