"""The vector T of four senders, and the ten polynomial constraints that every such vector meets.

The formulas are those of Martyushev, arXiv 2606.20840, section 2.2.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

# Where t1..t6 stand in the symmetric 3 x 3 matrix 4 adj(G).
ROWS = np.array([0, 1, 2, 0, 0, 1])
COLUMNS = np.array([0, 1, 2, 1, 2, 2])
# Which of them each entry of that matrix is.
SYMMETRIC = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
# The axis after each axis, cyclically, and the one after that.
_AFTER = [1, 2, 0]
_LAST = [2, 0, 1]
# The entries a, b, c and d of each cofactor a b - c d.
_COFACTORS = [
    SYMMETRIC[np.ix_(*rows_and_columns)]
    for rows_and_columns in ((_AFTER, _AFTER), (_LAST, _LAST), (_AFTER, _LAST), (_LAST, _AFTER))
]


def constraints(t: Sequence[Any]) -> list[Any]:
    """Evaluate the eight cubics and two quartics at t1..t11, which may be numbers, arrays or polynomials."""
    t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, t11 = t
    m11, m22, m33 = t2 * t3 - t6 * t6, t1 * t3 - t5 * t5, t1 * t2 - t4 * t4
    m12, m13, m23 = t5 * t6 - t3 * t4, t4 * t6 - t2 * t5, t4 * t5 - t1 * t6
    # fmt: off
    return [
        m13 * t7 + m23 * t8 + m33 * (t9 - t10),
        m12 * t7 + m22 * (t8 - t10) + m23 * t9,
        m11 * (t7 - t10) + m12 * t8 + m13 * t9,
        m11 * t1 + m22 * t4 + m33 * t5 - 4 * t7 * t10,
        m22 * t2 + m11 * t4 + m33 * t6 - 4 * t8 * t10,
        m33 * t3 + m11 * t5 + m22 * t6 - 4 * t9 * t10,
        m11 * t1 + m12 * t4 + m13 * t5 - 4 * t10 * t10,
        m11 * t7 + m22 * t8 + m33 * t9 - 4 * t10 * t11,
        t10 * t10 * (m33 - m11) + t9 * t10 * (m13 - m33) + t8 * t10 * (m12 + m22)
        + t11 * (t2 * m23 - t1 * m13 + t2 * t5 * t5 - t1 * t6 * t6)
        + t2 * (t3 + t6) * t7 * t7 - t1 * (t3 + t5) * t8 * t8
        + t1 * (t2 + t4 + 2 * t6) * t8 * t9 - t2 * (t1 + t4 + 2 * t5) * t7 * t9 + (t1 * t6 - t2 * t5) * t7 * t8
        + 2 * t5 * t10 * (t2 * t7 - t4 * t8),
        t10 * t10 * (m22 - m11) + t8 * t10 * (m12 - m22) + t9 * t10 * (m13 + m33)
        + t11 * (t3 * m23 - t1 * m12 + t3 * t4 * t4 - t1 * t6 * t6)
        + t3 * (t2 + t6) * t7 * t7 - t1 * (t2 + t4) * t9 * t9
        + t1 * (t3 + t5 + 2 * t6) * t8 * t9 - t3 * (t1 + t5 + 2 * t4) * t7 * t8 + (t1 * t6 - t3 * t4) * t7 * t9
        + 2 * t4 * t10 * (t3 * t7 - t5 * t9),
    ]
    # fmt: on


def _adjugate(entries: np.ndarray) -> np.ndarray:
    """Compute the adjugates (..., 3, 3) of symmetric matrices, from their entries (..., 6 or more) t1..t6."""
    a, b, c, d = (entries.take(indices, -1) for indices in _COFACTORS)
    return a * b - c * d


def t_from_gram(gram: np.ndarray) -> np.ndarray:
    """Compute T (..., 11) from the Gram matrices (..., 3, 3) of s2 - s1, s3 - s1 and s4 - s1."""
    adjugate = 4 * _adjugate(gram[..., ROWS, COLUMNS])
    diagonal = np.einsum("...ii->...i", gram)
    linear = -np.einsum("...ij,...j->...i", adjugate, diagonal)
    volume = -(adjugate[..., 0, :] * gram[..., 0, :]).sum(-1, keepdims=True)
    constant = -(linear * diagonal).sum(-1, keepdims=True)
    return np.concatenate([adjugate[..., ROWS, COLUMNS], linear, volume, constant], axis=-1)


def gram_from_t(t: np.ndarray) -> np.ndarray:
    """Compute the Gram matrices (..., 3, 3) from T, by the paper's formulas for the L_ij in matrix form."""
    return _adjugate(t) / (-4 * t[..., 9, None, None])


def receiver_rows(differences: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Build each receiver's linear equation B_k . T = 0, as the rows B (n, 11).

    differences: (n, 3) D_ik - D_1k, where D_ik is the squared distance from sender i to receiver k.
    first: (n,) D_1k.
    """
    rows = np.ones((len(first), 11))
    rows[:, :6] = differences.take(ROWS, 1) * differences.take(COLUMNS, 1)
    rows[:, 6:9] = differences
    rows[:, 3:9] *= 2
    rows[:, 9] = 4 * first
    return rows
