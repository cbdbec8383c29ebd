"""The 10 x 85 coefficients of the constraints after substituting t = (v t1 + w t2 + x t3 + y t4 + t5) / z."""

from __future__ import annotations

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...stages.toolkit import kernel
from .constraints import constraints

# The monomials in the numerator of t. A monomial is its sorted letters: "vvz" is v^2 z, and "" is 1.
_NUMERATOR = ("v", "w", "x", "y", "")


def times(*monomials: str) -> str:
    """Multiply monomials."""
    return "".join(sorted("".join(monomials)))


def monomials(text: str) -> list[str]:
    """Parse monomials that are separated by spaces, such as "vvz x 1"."""
    return [times(word.strip("1")) for word in text.split()]


@dataclass(frozen=True)
class _Polynomial:
    """Just enough algebra to expand the constraints: sorted indices into t, mapped to their coefficient."""

    terms: dict[tuple[int, ...], int]

    def __add__(self, other: _Polynomial) -> _Polynomial:
        total = Counter(self.terms)
        total.update(other.terms)
        return _Polynomial({term: value for term, value in total.items() if value})

    def __sub__(self, other: _Polynomial) -> _Polynomial:
        return self + -1 * other

    def __rmul__(self, factor: int) -> _Polynomial:
        return _Polynomial({term: factor * value for term, value in self.terms.items()})

    def __mul__(self, other: _Polynomial) -> _Polynomial:
        product: Counter[tuple[int, ...]] = Counter()
        for (left, a), (right, b) in itertools.product(self.terms.items(), other.terms.items()):
            product[tuple(sorted(left + right))] += a * b
        return _Polynomial(dict(product))


@dataclass(frozen=True)
class Expansion:
    """The ten constraints, prepared for expansion over their 85 monomials in v, w, x, y and z."""

    monomials: list[str]
    support: np.ndarray  # (10, 85) which coefficients can be non-zero
    terms: np.ndarray  # (n, 6): the constraint, the coefficient, and the factors as indices into t, or -1 for none
    columns: np.ndarray  # (6, 6, 6, 6) the monomial of a product of entries of `_NUMERATOR`, or of none (5)

    def coefficients(self, basis: np.ndarray) -> np.ndarray:
        """Compute the coefficients (10, 85) for a basis (11, 5) of the null space."""
        total = np.zeros(self.support.shape)
        _expand(np.ascontiguousarray(basis), self.terms, self.columns, total)
        return total


@kernel
def _expand(basis: np.ndarray, terms: np.ndarray, columns: np.ndarray, total: np.ndarray) -> None:
    """Multiply out each term of two, three or four factors, and add its coefficients to `total` (10, 85)."""
    for n in range(len(terms)):
        row = total[terms[n, 0]]
        third, fourth = terms[n, 4], terms[n, 5]
        for a in range(5):
            for b in range(5):
                two = terms[n, 1] * basis[terms[n, 2], a] * basis[terms[n, 3], b]
                if third < 0:
                    row[columns[a, b, 5, 5]] += two
                    continue
                for c in range(5):
                    three = two * basis[third, c]
                    if fourth < 0:
                        row[columns[a, b, c, 5]] += three
                        continue
                    for d in range(5):
                        row[columns[a, b, c, d]] += three * basis[fourth, d]


@cache
def expansion() -> Expansion:
    """Expand the constraints symbolically, once for all instances."""
    equations = constraints([_Polynomial({(k,): 1}) for k in range(11)])
    # Clearing the denominator leaves one z on the cubics' quadratic terms, and none elsewhere.
    products = {
        (*factors, 5, 5)[:4]: times(*(_NUMERATOR[k] for k in factors), "z" if degree == 2 else "")
        for degree in (2, 3, 4)
        for factors in itertools.product(range(5), repeat=degree)
    }
    present = sorted(set(products.values()))
    columns = np.zeros((6, 6, 6, 6), np.uint8)
    for factors, name in products.items():
        columns[factors] = present.index(name)
    terms = np.array(
        [
            (k, polynomial.terms[term], *term, -1, -1)[:6]
            for k, polynomial in enumerate(equations)
            for term in polynomial.terms
        ]
    )
    generic = np.zeros((len(equations), len(present)))
    _expand(np.random.default_rng(0).normal(size=(11, 5)), terms, columns, generic)
    return Expansion(present, generic != 0, terms, columns)
