"""From the template to a small eigenproblem, in a basis that is chosen for each instance.

The template says how each of v, w, x and y multiplies 63 basic monomials. Those four matrices would commute if all 63
eigenvectors were roots, so where they do not, they yield further relations, which remove most of the 25 spurious ones.
Choosing the basis by pivoting follows Byröd, Josephson and Åström (2009).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .elimination import eliminate, solve_for
from .polynomials import expansion, times
from .template import UNKNOWNS, Layout, support

# The 35 monomials with z squared span 15 dimensions; the rest of degree five are never basic.
_SQUARED, _SQUARED_RANK, _HIGHEST = 35, 15, 91
# Rounds of 15, 7 and 3 relations would leave the 38 roots alone, but the faintest of those cost too many digits.
_ROUNDS = (9, 12)


@cache
def _tables() -> tuple[Layout, np.ndarray, np.ndarray]:
    """The layout; where each variable takes each monomial (4, 196); and where the `UNKNOWNS`, and y times them, are."""
    ordered = sorted(support(), key=lambda name: (name.count("z") < 2, len(name) < 5, name.count("z")))
    place = {name: k for k, name in enumerate(ordered[_SQUARED:])}
    products = [[place.get(times(variable, name), -1) for name in place] for variable in "vwxy"]
    read = [place[times(factor, name)] for factor in ("", "y") for name in UNKNOWNS]
    return Layout.of(ordered), np.array(products), np.array(read)


@dataclass(frozen=True)
class Actions:
    """matrices: (4, 63, 63) multiply the basic monomials by v, w, x and y.

    readings: (12, 63) give the `UNKNOWNS`, and y times them, from the basic monomials.
    """

    matrices: np.ndarray
    readings: np.ndarray

    @classmethod
    def of(cls, basis: np.ndarray) -> "Actions":
        """For the null space's `basis` (11, 5)."""
        layout, products, read = _tables()
        template = layout.fill(expansion().coefficients(basis))
        eliminate(template, _SQUARED_RANK, among=_SQUARED)
        relations = template[_SQUARED_RANK:, _SQUARED:].copy()
        table, _, basic = solve_for(relations, len(relations), forced=_HIGHEST)
        return cls(table.take(products[:, basic], 0), table.take(read, 0))

    def all_vectors(self) -> np.ndarray:
        """The readings (12, 63) of the eigenvectors."""
        return _read(self.readings, self.matrices[0])

    def fewer_vectors(self) -> np.ndarray:
        """The same, (12, 42), with most of the spurious ones removed first. It is quicker, and a little less exact."""
        v, _, x, y = self.matrices
        first, gone, basic = solve_for(x @ y - y @ x, _ROUNDS[0])
        # Those relations still hold when they are multiplied by a variable.
        relations = np.zeros((len(gone), len(first)))
        relations[np.arange(len(gone)), gone], relations[:, basic] = 1, -first[gone]
        multiplied = relations @ self.matrices
        second, _, kept = solve_for(multiplied.reshape(-1, len(first)) @ first, _ROUNDS[1])
        table = first @ second
        return _read(self.readings @ table, v[basic[kept]] @ table)


def _read(readings: np.ndarray, action: np.ndarray) -> np.ndarray:
    """No vectors come of a broken template."""
    try:
        return readings @ np.linalg.eig(action)[1]
    except np.linalg.LinAlgError:
        return readings[:, :0]
