"""The method as the paper gives it: a 148 x 211 template, a fixed basis of 63 monomials, and QZ."""

from functools import cache

import numpy as np
from scipy import linalg

from .constraints import gram_from_t, t_from_gram
from .null_space import plain_basis
from .polynomials import expansion, monomials, times
from .template import ROOT_COUNT, ROW_COUNT, UNKNOWNS, TemplateLayout, roots_from, support

# The paper's basic monomials.
BASIC = monomials(
    "vyyy wyyy xyyy yyyy wwwz vvxz vwxz wwxz vxxz wxxz xxxz vvyz vwyz wwyz vxyz wxyz xxyz vyyz wyyz xyyz yyyz wxx "
    "xxx vvy vwy wwy vxy wxy xxy vyy wyy xyy yyy vvz vwz wwz vxz wxz xxz vyz wyz xyz yyz vv vw ww vx wx xx vy wy xy "
    "yy vz wz xz yz v w x y z 1"
)
# The action variable, and the basic monomials times it. The products that are not basic are the reducible monomials.
ACTION = "v"
_SHIFTED = [times(ACTION, monomial) for monomial in BASIC]
REDUCIBLE = [monomial for monomial in _SHIFTED if monomial not in BASIC]
# The basic monomials whose product is reducible; and the others, each with the basic monomial that its product is.
_LEAVING = np.array([k for k, monomial in enumerate(_SHIFTED) if monomial not in BASIC])
_STAYING = np.array([(k, BASIC.index(monomial)) for k, monomial in enumerate(_SHIFTED) if monomial in BASIC])


@cache
def layout() -> TemplateLayout:
    """Lay out the template, with the columns of the excessive, then the reducible, then the basic monomials."""
    # Of the 127 excessive columns, 20 depend on the others; a generic instance shows which can go.
    excessive = [monomial for monomial in support() if monomial not in (*REDUCIBLE, *BASIC)]
    generic = expansion().coefficients(np.linalg.qr(np.random.default_rng(0).normal(size=(11, 5)))[0])
    order = linalg.qr(TemplateLayout.of(excessive).fill(generic), mode="r", pivoting=True)[1]
    return TemplateLayout.of([excessive[k] for k in order[: ROW_COUNT - len(REDUCIBLE)]] + REDUCIBLE + BASIC)


def pencil(template: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reduce the template to the pencil (T0, T1), each 63 x 63, with v T1 b = T0 b for a root's basic monomials b."""
    count, size = len(REDUCIBLE), len(BASIC)
    split = len(template) - count
    factors, pivots, _ = linalg.lapack.dgetrf(template[:, :split])
    rest = linalg.lapack.dlaswp(template[:, split:], pivots)
    reduced = (
        rest[split:] - linalg.blas.dtrsm(1.0, factors[:split], factors[split:], side=1, lower=1, diag=1) @ rest[:split]
    )
    reduced /= np.abs(reduced).max(1, keepdims=True)
    t0, t1 = np.zeros((2, size, size))
    t0[:count], t1[:count, _LEAVING] = -reduced[:, count:], reduced[:, :count]
    t0[np.arange(count, size), _STAYING[:, 1]] = t1[np.arange(count, size), _STAYING[:, 0]] = 1
    return t0, t1


def candidate_roots(basis: np.ndarray) -> np.ndarray:
    """Solve the pencil by QZ for the 63 complex candidates for t, (63, 11); or for none if it is broken."""
    try:
        vectors = linalg.eig(*pencil(layout().fill(expansion().coefficients(basis))))[1]
    except (ValueError, linalg.LinAlgError):
        return np.empty((0, 11), complex)
    return roots_from(vectors[[BASIC.index(name) for name in UNKNOWNS]], basis)


def validated_roots(candidates: np.ndarray) -> np.ndarray:
    """Keep the 38 of the candidates (63, 11) that come closest to being the T of their own senders."""
    errors = np.linalg.norm(candidates - t_from_gram(gram_from_t(candidates)), axis=1)
    return candidates[np.argsort(errors / np.linalg.norm(candidates, axis=1))[:ROOT_COUNT]]


def as_published(distances: np.ndarray) -> np.ndarray:
    """Solve distances (4, 6) by the paper's method. Return the points (solutions, 10, 3), senders first."""
    squared = distances**2
    if not np.isfinite(squared**2).all():
        return np.empty((0, 10, 3))
    roots = validated_roots(candidate_roots(plain_basis(distances)))
    solutions = []
    for gram in gram_from_t(roots[(roots.imag == 0).all(1)].real):
        try:
            senders = np.linalg.cholesky(gram)
            receivers = np.linalg.solve(senders, (np.diag(gram)[:, None] + squared[0] - squared[1:]) / 2).T
        except np.linalg.LinAlgError:
            continue
        solutions.append(np.vstack([np.zeros(3), senders, receivers]))
    points = np.array(solutions).reshape(-1, 10, 3)
    return points[np.isfinite(points).all((1, 2))]
