"""The action matrices, which turn the template into a small eigenproblem, in a basis chosen for each instance.

The template says how each of v, w, x and y multiplies 63 basic monomials. Those four matrices would commute if all 63
eigenvectors were roots, so where they do not, they yield further relations, which remove most of the 25 spurious ones.
Choosing the basis by pivoting follows Byröd, Josephson and Åström (2009).
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .elimination import eliminate, solve_for
from .polynomials import expansion, times
from .template import UNKNOWNS, TemplateLayout, support

# The number of the template's monomials that hold z squared, and the rank of their columns.
_Z_SQUARED_COUNT = 35
_Z_SQUARED_RANK = 15
# The number of its other monomials of degree five, which are never basic.
_DEGREE_FIVE_COUNT = 91
# The relations that are used in each round of removing spurious eigenvectors. Rounds of 15, 7 and 3 would leave only
# the 38 roots, but the faintest of those relations cost too many digits.
_ROUNDS = (9, 12)


class _Tables(NamedTuple):
    """The indices that all instances share. They count the 196 monomials without z squared.

    products: (4, 196) the monomial that v, w, x or y times each one is, or -1.
    read: (12,) the `UNKNOWNS`, and y times them.
    """

    layout: TemplateLayout
    products: np.ndarray
    read: np.ndarray


@cache
def _tables() -> _Tables:
    """Order the template's monomials for elimination, and index them."""
    ordered = sorted(support(), key=lambda name: (name.count("z") < 2, len(name) < 5, name.count("z")))
    place = {name: k for k, name in enumerate(ordered[_Z_SQUARED_COUNT:])}
    products = [[place.get(times(variable, name), -1) for name in place] for variable in "vwxy"]
    read = [place[times(factor, name)] for factor in ("", "y") for name in UNKNOWNS]
    return _Tables(TemplateLayout.of(ordered), np.array(products), np.array(read))


@dataclass(frozen=True)
class Actions:
    """The action matrices of one instance.

    matrices: (4, 63, 63) multiply the basic monomials by v, w, x and y.
    readings: (12, 63) give the `UNKNOWNS`, and y times them, from the basic monomials.
    """

    matrices: np.ndarray
    readings: np.ndarray

    @classmethod
    def of(cls, basis: np.ndarray) -> "Actions":
        """Fill and reduce the template, for the null space's `basis` (11, 5)."""
        layout, products, read = _tables()
        template = layout.fill(expansion().coefficients(basis))
        eliminate(template, _Z_SQUARED_RANK, among=_Z_SQUARED_COUNT)
        relations = template[_Z_SQUARED_RANK:, _Z_SQUARED_COUNT:].copy()
        table, _, basic = solve_for(relations, len(relations), forced=_DEGREE_FIVE_COUNT)
        return cls(table.take(products[:, basic], 0), table.take(read, 0))

    def all_vectors(self) -> np.ndarray:
        """Solve the full eigenproblem, and return each eigenvector's readings (12, 63)."""
        return _read_eigenvectors(self.readings, self.matrices[0])

    def fewer_vectors(self) -> np.ndarray:
        """Remove most spurious eigenvectors first, and return the readings (12, 42) of the rest.

        This is quicker than `all_vectors`, and a little less exact.
        """
        v, _, x, y = self.matrices
        first, eliminated, basic = solve_for(x @ y - y @ x, _ROUNDS[0])
        # Those relations still hold when they are multiplied by a variable.
        relations = np.zeros((len(eliminated), len(first)))
        relations[np.arange(len(eliminated)), eliminated] = 1
        relations[:, basic] = -first[eliminated]
        multiplied = relations @ self.matrices
        second, _, kept = solve_for(multiplied.reshape(-1, len(first)) @ first, _ROUNDS[1])
        table = first @ second
        return _read_eigenvectors(self.readings @ table, v[basic[kept]] @ table)


def _read_eigenvectors(readings: np.ndarray, action: np.ndarray) -> np.ndarray:
    """Return the readings of an action matrix's eigenvectors, or none if a broken template makes that fail."""
    try:
        return readings @ np.linalg.eig(action)[1]
    except np.linalg.LinAlgError:
        return readings[:, :0]
