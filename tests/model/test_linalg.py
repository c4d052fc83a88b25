"""The linear solvers against LAPACK in double precision."""

import numpy as np
import pytest

from relaygen import verify
from relaymodel import Block, array, f32, matrix, zeros
from relaymodel.linalg import solve, solve_symmetric

EPSILON = 2.0**-23


def solution(solver, a, b):
    x = array(f32, b)
    return np.array(x.tolist()) if solver(matrix(f32, a), x) else None


def random_system(solver, size, rng):
    a = rng.normal(size=(size, size if solver is solve else size + 2))
    a = a if solver is solve else a @ a.T
    return a.astype(np.float32).astype(float), rng.normal(size=size).astype(np.float32)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8])
@pytest.mark.parametrize("solver", [solve, solve_symmetric])
def test_as_accurate_as_the_condition_allows(solver, size):
    rng = np.random.default_rng(size)
    for _ in range(20):
        a, b = random_system(solver, size, rng)
        expected = np.linalg.solve(a, b)
        error = np.linalg.norm(solution(solver, a, b) - expected) / np.linalg.norm(expected)
        assert error < 2 * EPSILON * np.linalg.cond(a)


@pytest.mark.parametrize("solver", [solve, solve_symmetric])
def test_unknowns_of_very_different_size_are_not_taken_for_singular(solver):
    a, b = random_system(solve_symmetric, 4, np.random.default_rng(0))
    units = np.array([1e6, 1, 1e-6, 1e3])
    x = solution(solver, a * np.outer(units, units), b * units)
    np.testing.assert_allclose(x * units, np.linalg.solve(a, b), rtol=1e-3)


@pytest.mark.parametrize("corner", [0, 1e-10])
def test_rows_are_exchanged_for_a_small_pivot(corner):
    np.testing.assert_allclose(solution(solve, [[corner, 1], [1, 1]], [1, 3]), [2, 1], rtol=1e-6)


@pytest.mark.parametrize(
    "a",
    [
        [[0]],
        [[0, 0], [0, 1]],
        [[1, 2], [2, 4]],
        [[0.1, 0.3], [0.3, 0.9]],
        [[0.1, 0.2, 0.3], [0.2, 0.5, 0.7], [0.3, 0.7, 1.0]],
    ],
)
@pytest.mark.parametrize("solver", [solve, solve_symmetric])
def test_singular_at_any_scale(solver, a):
    for scale in (1e-12, 1, 1e12):
        assert solution(solver, scale * np.array(a), np.ones(len(a))) is None


def test_an_indefinite_matrix_is_refused_with_the_right_hand_side_untouched():
    b = array(f32, [3, 4])
    assert not solve_symmetric(matrix(f32, [[1, 2], [2, 1]]), b)
    assert b.tolist() == [3, 4]


def test_only_the_lower_triangle_is_read():
    assert solution(solve_symmetric, [[4, 99], [2, 3]], [8, 8]).tolist() == [1, 2]


class Solving(Block):
    """Solves a fixed 5x5 system after adding the input to one corner."""

    def __init__(self, solver):
        self.solver = solver
        self.given = matrix(f32, random_system(solver, 5, np.random.default_rng(0))[0])
        self.a = zeros(f32, 5, 5)
        self.b = zeros(f32, 5)

    def step(self, corner: f32) -> bool:
        for i in range(5):
            for j in range(5):
                self.a[i][j] = self.given[i][j]
        self.a[0][0] += corner
        self.b.fill(f32(1))
        return self.solver(self.a, self.b)


@pytest.mark.parametrize("solver", [solve, solve_symmetric])
def test_the_generated_code_gives_the_same_bits(solver):
    result = verify(Solving(solver), [np.linspace(-10, 10, 100)])
    assert result, str(result)
