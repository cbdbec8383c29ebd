"""Gaussian elimination that chooses which unknowns to keep, and may stop early. LAPACK has no such routine."""

from typing import NamedTuple

import numpy as np

from ...stages.toolkit import kernel

# Loops run fastest over a multiple of this many values.
_LANES = 16


class Substitution(NamedTuple):
    """A table (unknowns, free) of all unknowns in terms of the free ones, and the indices of both kinds."""

    table: np.ndarray
    eliminated: np.ndarray
    free: np.ndarray


def eliminate(relations: np.ndarray, count: int, *, forced: int = 0, among: int | None = None) -> np.ndarray:
    """Make the first `count` rows of (rows, unknowns) triangular in place, and return the unknowns' new order.

    forced: this many leading unknowns are eliminated in their given order.
    among: each later pivot is the largest entry of the largest row, within this many leading columns.
    """
    order = np.arange(relations.shape[1])
    _eliminate(relations, order, count, forced, among or len(order))
    return order


def solve_for(relations: np.ndarray, count: int, *, forced: int = 0) -> Substitution:
    """Eliminate `count` unknowns, overwriting the relations, and express all in terms of those that stay free."""
    order = eliminate(relations, count, forced=forced)
    table = np.zeros((len(order), len(order) - count))
    _substitute(relations, order, np.zeros(table.shape[1]), table)
    return Substitution(table, order[:count], order[count:])


@kernel
def _eliminate(matrix: np.ndarray, order: np.ndarray, count: int, forced: int, among: int) -> None:
    # Unsigned indices spare the test for negative ones, which would keep the loops from being vectorised.
    height, width = matrix.shape[0], np.uint64(matrix.shape[1])
    for k in range(count):
        row, column, largest = k, k, 0.0
        for i in range(k, height):
            size = matrix[i, k] * matrix[i, k]
            if k >= forced:
                for j in range(np.uint64(k + 1), np.uint64(among)):
                    size += matrix[i, j] * matrix[i, j]
            if size > largest:
                row, largest = i, size
        if k >= forced:
            for c in range(k + 1, among):
                if abs(matrix[row, c]) > abs(matrix[row, column]):
                    column = c
        for j in range(np.uint64(k), width):
            matrix[k, j], matrix[row, j] = matrix[row, j], matrix[k, j]
        if column != k:
            for i in range(height):
                matrix[i, k], matrix[i, column] = matrix[i, column], matrix[i, k]
        order[k], order[column] = order[column], order[k]
        pivots = matrix[k]
        inverse = 1 / matrix[k, k]
        # What lies left of the pivot is never read again, so it may fill up the lanes.
        first = np.uint64(max(k + 1 - (k + 1 - len(pivots)) % _LANES, 0))
        for i in range(k + 1, height):
            target = matrix[i]
            factor = matrix[i, k] * inverse
            if factor != 0:
                for j in range(first, width):
                    target[j] -= factor * pivots[j]


@kernel
def _substitute(matrix: np.ndarray, order: np.ndarray, total: np.ndarray, table: np.ndarray) -> None:
    """Fill in the table of a `Substitution` from the triangular matrix, by back-substitution. `total` is scratch."""
    count, free = len(table) - table.shape[1], table.shape[1]
    for j in range(free):
        table[order[count + j], j] = 1.0
    for k in range(count - 1, -1, -1):
        for j in range(free):
            total[j] = matrix[k, count + j]
        for i in range(k + 1, count, 2):
            # Two rows at a time is quicker. An odd one out is paired with itself, at no weight.
            other = min(i + 1, count - 1)
            a, b = matrix[k, i], matrix[k, other] * (other - i)
            first, second = order[i], order[other]
            if a != 0 or b != 0:
                for j in range(free):
                    total[j] += a * table[first, j] + b * table[second, j]
        for j in range(free):
            table[order[k], j] = -total[j] / matrix[k, k]
