"""The elimination template: 148 multiples of the ten constraints, over 231 monomials (the paper's section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .polynomials import expansion, monomials, times

# The paper's sets of multipliers, named by their sizes.
_TWENTY = monomials("1 z y x w v yz xz wz vz yy xy wy vy xx wx vx ww vw vv")
_FOURTEEN = monomials("1 z x w v xz wz vz xx wx vx ww vw vv")
_EIGHT = monomials("1 z x w v xz wz vz")
_SIX = monomials("1 z y x w v")
# The paper lists these sets in another order than its equations; taken as printed, the rank is only 136.
MULTIPLIERS = [_FOURTEEN, _FOURTEEN, _TWENTY, _TWENTY, _TWENTY, _TWENTY, _EIGHT, _TWENTY, _SIX, _SIX]
ROW_COUNT = sum(map(len, MULTIPLIERS))
# The number of complex roots that the problem has.
ROOT_COUNT = 38
# The monomials from which a root is read.
UNKNOWNS = monomials("v w x y z 1")


class _Entries(NamedTuple):
    """The entries of the template that can be non-zero."""

    products: list[str]  # every product of a multiplier and a monomial of the constraints
    rows: np.ndarray  # each entry's row
    product_indices: np.ndarray  # each entry's monomial, as an index into `products`
    sources: np.ndarray  # each entry's flat index into the (10, 85) coefficients


@cache
def _entries() -> _Entries:
    """List the template's entries, by multiplying each constraint by each of its multipliers."""
    system = expansion()
    products = [times(factor, monomial) for factor in _TWENTY for monomial in system.monomials]
    equations = np.repeat(np.arange(len(MULTIPLIERS)), [len(factors) for factors in MULTIPLIERS])
    factors = np.array([_TWENTY.index(factor) for multipliers in MULTIPLIERS for factor in multipliers])
    rows, terms = np.nonzero(system.support[equations])
    width = len(system.monomials)
    return _Entries(products, rows, factors[rows] * width + terms, equations[rows] * width + terms)


def support() -> list[str]:
    """List the template's 231 monomials."""
    entries = _entries()
    return sorted({entries.products[k] for k in entries.product_indices.tolist()})


@dataclass(frozen=True)
class TemplateLayout:
    """Where each coefficient of the constraints goes in the template."""

    shape: tuple[int, int]
    targets: np.ndarray  # flat indices into the template
    sources: np.ndarray  # flat indices into the (10, 85) coefficients

    @classmethod
    def of(cls, columns: Sequence[str]) -> "TemplateLayout":
        """Lay out a template that has only these monomials' columns, in this order."""
        entries = _entries()
        column_of = {monomial: k for k, monomial in enumerate(columns)}
        at = np.array([column_of.get(product, -1) for product in entries.products])[entries.product_indices]
        kept = at >= 0
        return cls((ROW_COUNT, len(columns)), (entries.rows * len(columns) + at)[kept], entries.sources[kept])

    def fill(self, coefficients: np.ndarray) -> np.ndarray:
        """Build the template from the coefficients (10, 85), with each equation scaled to a largest one of 1."""
        flat = np.zeros(self.shape[0] * self.shape[1])
        flat[self.targets] = (coefficients / np.abs(coefficients).max(1, keepdims=True)).ravel()[self.sources]
        return flat.reshape(self.shape)


def roots_from(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Compute t (n, 11) from the `UNKNOWNS` (6, n), known up to a factor, and the null space's `basis` (11, 5)."""
    return (basis @ (values[[0, 1, 2, 3, 5]] / values[4])).T
