"""The 10 x 85 coefficients of the constraints after substituting t = (v t1 + w t2 + x t3 + y t4 + t5) / z."""

from __future__ import annotations

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from .constraints import constraints

# A monomial is its sorted letters: "vvz" is v^2 z, and "" is 1.
_NUMERATOR = ("v", "w", "x", "y", "")


def times(*monomials: str) -> str:
    return "".join(sorted("".join(monomials)))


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
class _Degree:
    """All terms of one degree in t."""

    factors: np.ndarray  # (terms, degree) indices into t
    weights: np.ndarray  # (rows, terms) coefficients in the constraints that have this degree
    columns: np.ndarray  # (rows * 5**degree,) where each product lands in the flattened coefficients


def _outer(forms: np.ndarray) -> np.ndarray:
    """The products of one or two linear forms (1 or 2, terms, 5), as (terms, 5 or 25)."""
    return forms[0] if len(forms) == 1 else (forms[0][:, :, None] * forms[1][:, None, :]).reshape(-1, 25)


@dataclass(frozen=True)
class Expansion:
    monomials: list[str]
    support: np.ndarray  # (10, 85) which coefficients can be non-zero
    degrees: list[_Degree]

    def coefficients(self, basis: np.ndarray) -> np.ndarray:
        """(10, 85) from the null-space basis (11, 5)."""
        total = np.zeros(self.support.size)
        for degree in self.degrees:
            forms = basis[degree.factors.T]
            half = len(forms) // 2
            left, right = _outer(forms[:half]), _outer(forms[half:])
            products = (degree.weights[:, None, :] * left.T) @ right
            total += np.bincount(degree.columns, products.ravel(), total.size)
        return total.reshape(self.support.shape)


@cache
def expansion() -> Expansion:
    equations = constraints([_Polynomial({(k,): 1}) for k in range(11)])
    # Clearing the denominator leaves one z on the cubics' quadratic terms, and none elsewhere.
    products = {
        degree: [times(*letters, "z" * (degree == 2)) for letters in itertools.product(_NUMERATOR, repeat=degree)]
        for degree in (2, 3, 4)
    }
    monomials = sorted(set().union(*products.values()))
    support = np.zeros((len(equations), len(monomials)), bool)
    degrees = []
    for degree, names in products.items():
        terms = sorted({term for equation in equations for term in equation.terms if len(term) == degree})
        weights = np.array([[equation.terms.get(term, 0) for term in terms] for equation in equations], float)
        columns = np.array([monomials.index(name) for name in names])
        rows = np.flatnonzero(weights.any(1))
        support[np.ix_(rows, columns)] = True
        degrees.append(_Degree(np.array(terms), weights[rows], (rows[:, None] * len(monomials) + columns).ravel()))
    return Expansion(monomials, support, degrees)
