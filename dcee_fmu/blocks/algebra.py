"""Small symbolic building blocks, free of branches and of libm apart from the square root."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import casadi as ca

from dcee_fmu.engine.numbers import EPSILON, TINY

Number: TypeAlias = ca.SX | ca.DM | float


def clip(value: Number, low: Number, high: Number) -> ca.SX:
    """NaN gives `low`."""
    return ca.fmin(high, ca.fmax(low, value))


def every(conditions: ca.SX) -> ca.SX:
    result = ca.SX(1)
    for row in range(conditions.numel()):
        result = result * conditions[row]
    return result


def saturate(value: Number, inverse_limit: Number) -> ca.SX:
    """Smoothly keep within plus and minus the limit; an inverse limit of 0 changes nothing."""
    return value / ca.sqrt(1 + (value * inverse_limit) ** 2)


def wave(phase: Number) -> ca.SX:
    """sin(2 pi phase) for a phase in [0, 1], within 1e-4; libm's sine differs by platform."""
    triangle = ca.if_else(phase < 0.5, 1 - ca.fabs(4 * phase - 1), ca.fabs(4 * phase - 3) - 1)
    square = triangle * triangle
    return triangle * (1.5702429 + square * (-0.6417109 + square * 0.071468))


def pack(symmetric: ca.SX) -> ca.SX:
    size = symmetric.size1()
    return ca.vcat([symmetric[row, column] for row in range(size) for column in range(row + 1)])


def unpack(packed: ca.SX) -> ca.SX:
    size = int((2 * packed.numel()) ** 0.5)
    entries = iter(ca.vertsplit(packed))
    symmetric = ca.SX.zeros(size, size)
    for row in range(size):
        for column in range(row + 1):
            symmetric[row, column] = symmetric[column, row] = next(entries)
    return symmetric


def lower_triangle(packed: ca.SX) -> ca.SX:
    return ca.tril(unpack(packed))


def packed_size(size: int) -> int:
    return size * (size + 1) // 2


def factorise(symmetric: ca.SX, mend: Callable[[ca.SX, int], ca.SX]) -> tuple[ca.SX, ca.SX]:
    """L and d of L diag(d) L', with each pivot passed through `mend` to keep it positive."""
    size = symmetric.size1()
    lower, pivots, rest = ca.SX.zeros(size, size), ca.SX.zeros(size), ca.SX(symmetric)
    for index in range(size):
        pivots[index] = mend(rest[index, index], index)
        lower[index, index] = 1
        for row in range(index + 1, size):
            lower[row, index] = rest[row, index] / pivots[index]
        rest -= lower[:, index] @ rest[index, :]
    return lower, pivots


def solve_positive(
    symmetric: ca.SX, right: ca.SX, mend: Callable[[ca.SX, int], ca.SX] = lambda pivot, _: pivot
) -> ca.SX:
    lower, pivots = factorise(symmetric, mend)
    size, solution = symmetric.size1(), ca.densify(ca.SX(right))
    for row in range(size):
        for column in range(row):
            solution[row, :] -= lower[row, column] * solution[column, :]
    for row in reversed(range(size)):
        solution[row, :] /= pivots[row]
        for column in range(row + 1, size):
            solution[row, :] -= lower[column, row] * solution[column, :]
    return solution


def above_round_off(size: ca.SX) -> ca.SX:
    """A share of `size` that a sum with it does not lose, in whichever precision it is run."""
    is_double = size * (1 + 1e-10) > size
    return size * ca.if_else(is_double, 1e-10, 8 * EPSILON)


def least_norm(matrix: ca.SX, right: ca.SX) -> ca.SX:
    """The least-squares solution of `matrix x = right`, also where the matrix loses rank."""
    gram = matrix.T @ matrix
    ridge = TINY + (above_round_off(ca.trace(gram)) if gram.size1() > 1 else 0)
    return solve_positive(gram + ridge * ca.SX.eye(gram.size1()), matrix.T @ right)


def lowest_eigenvalue(symmetric: ca.SX) -> ca.SX:
    """Exact up to two rows; beyond that, Gershgorin's lower bound."""
    if symmetric.size1() == 2:
        half_gap = (symmetric[0, 0] - symmetric[1, 1]) / 2
        return ca.trace(symmetric) / 2 - ca.sqrt(half_gap**2 + symmetric[0, 1] ** 2)
    diagonal = ca.diag(symmetric)
    return ca.mmin(diagonal - ca.sum2(ca.fabs(symmetric - ca.diag(diagonal))))


def column(entries: Iterable[ca.SX]) -> ca.SX:
    """Also where there are none."""
    return ca.vertcat(ca.SX(0, 1), *entries)


def pick(vector: ca.SX, rows: Iterable[int]) -> ca.SX:
    return column(vector[row] for row in rows)


def low_pass(old: ca.SX, sample: ca.SX, step: Number, time_constant: Number) -> ca.SX:
    """One step of a first-order lag, by backward Euler."""
    return old + step / (step + time_constant) * (sample - old)
