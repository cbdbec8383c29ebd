"""The elimination template: 148 multiples of the ten constraints, over 231 monomials (the paper's section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .polynomials import expansion, monomials, times

_TWENTY = monomials("1 z y x w v yz xz wz vz yy xy wy vy xx wx vx ww vw vv")
_FOURTEEN = monomials("1 z x w v xz wz vz xx wx vx ww vw vv")
_EIGHT = monomials("1 z x w v xz wz vz")
_SIX = monomials("1 z y x w v")
# The paper lists these sets in another order than its equations; taken as printed, the rank is only 136.
MULTIPLIERS = [_FOURTEEN, _FOURTEEN, _TWENTY, _TWENTY, _TWENTY, _TWENTY, _EIGHT, _TWENTY, _SIX, _SIX]
ROW_COUNT, ROOT_COUNT = sum(map(len, MULTIPLIERS)), 38
# What a root is read from.
UNKNOWNS = monomials("v w x y z 1")


@cache
def _entries() -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    """The products of a multiplier and a monomial; and each entry's row, product, and place among the coefficients."""
    system = expansion()
    products = [times(factor, monomial) for factor in _TWENTY for monomial in system.monomials]
    equations = np.repeat(np.arange(len(MULTIPLIERS)), [len(factors) for factors in MULTIPLIERS])
    factors = np.array([_TWENTY.index(factor) for multipliers in MULTIPLIERS for factor in multipliers])
    rows, terms = np.nonzero(system.support[equations])
    return (
        products,
        rows,
        factors[rows] * len(system.monomials) + terms,
        equations[rows] * len(system.monomials) + terms,
    )


def support() -> list[str]:
    """The template's 231 monomials."""
    products, _, used, _ = _entries()
    return sorted({products[k] for k in used.tolist()})


@dataclass(frozen=True)
class Layout:
    """Where each polynomial coefficient goes."""

    shape: tuple[int, int]
    targets: np.ndarray  # flat indices into the template
    sources: np.ndarray  # flat indices into the (10, 85) coefficients

    @classmethod
    def of(cls, columns: Sequence[str]) -> "Layout":
        """With these monomials' columns alone, in this order."""
        (products, rows, used, sources), place = _entries(), {monomial: k for k, monomial in enumerate(columns)}
        at = np.array([place.get(product, -1) for product in products])[used]
        return cls((ROW_COUNT, len(columns)), (rows * len(columns) + at)[at >= 0], sources[at >= 0])

    def fill(self, coefficients: np.ndarray) -> np.ndarray:
        """Each equation is scaled to a largest coefficient of 1."""
        flat = np.zeros(self.shape[0] * self.shape[1])
        flat[self.targets] = (coefficients / np.abs(coefficients).max(1, keepdims=True)).ravel()[self.sources]
        return flat.reshape(self.shape)


def roots_from(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """t (n, 11), from the `UNKNOWNS` (6, n), up to a factor, and the null space's `basis` (11, 5)."""
    return (basis @ (values[[0, 1, 2, 3, 5]] / values[4])).T
