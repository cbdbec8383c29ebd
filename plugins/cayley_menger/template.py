"""The 148 x 211 elimination template, and the 63 x 63 eigenproblem that follows from it (the paper's section 3)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import blas, lapack, qr

from .polynomials import expansion, times


def _monomials(text: str) -> list[str]:
    return [times(word.strip("1")) for word in text.split()]


_TWENTY = _monomials("1 z y x w v yz xz wz vz yy xy wy vy xx wx vx ww vw vv")
_FOURTEEN = _monomials("1 z x w v xz wz vz xx wx vx ww vw vv")
_EIGHT = _monomials("1 z x w v xz wz vz")
_SIX = _monomials("1 z y x w v")
# The paper lists these sets in another order than its equations; taken as printed, the rank is only 136.
MULTIPLIERS = [_FOURTEEN, _FOURTEEN, _TWENTY, _TWENTY, _TWENTY, _TWENTY, _EIGHT, _TWENTY, _SIX, _SIX]
BASIC = _monomials(
    "vyyy wyyy xyyy yyyy wwwz vvxz vwxz wwxz vxxz wxxz xxxz vvyz vwyz wwyz vxyz wxyz xxyz vyyz wyyz xyyz yyyz wxx "
    "xxx vvy vwy wwy vxy wxy xxy vyy wyy xyy yyy vvz vwz wwz vxz wxz xxz vyz wyz xyz yyz vv vw ww vx wx xx vy wy xy "
    "yy vz wz xz yz v w x y z 1"
)
ACTION = "v"
_SHIFT = 1.0
_SHIFTED = [times(ACTION, monomial) for monomial in BASIC]
REDUCIBLE = [monomial for monomial in _SHIFTED if monomial not in BASIC]
_READ = [BASIC.index(times(factor, name)) for factor in ("", "y") for name in _monomials("v w x y z 1")]
_LEAVING = np.array([k for k, monomial in enumerate(_SHIFTED) if monomial not in BASIC])
_STAYING = np.array([(k, BASIC.index(monomial)) for k, monomial in enumerate(_SHIFTED) if monomial in BASIC])


@dataclass(frozen=True)
class Layout:
    """Where each polynomial coefficient goes. Columns are excessive, then reducible, then basic monomials."""

    shape: tuple[int, int]
    targets: np.ndarray  # flat indices into the column-major template
    sources: np.ndarray  # flat indices into the (10, 85) coefficients

    def fill(self, coefficients: np.ndarray) -> np.ndarray:
        flat = np.zeros(self.shape[0] * self.shape[1])
        flat[self.targets] = coefficients.ravel()[self.sources]
        return flat.reshape(self.shape, order="F")


@cache
def layout() -> Layout:
    system = expansion()
    rows = [(equation, factor) for equation, factors in enumerate(MULTIPLIERS) for factor in factors]
    entries = [
        (row, times(factor, system.monomials[k]), equation * len(system.monomials) + k)
        for row, (equation, factor) in enumerate(rows)
        for k in np.flatnonzero(system.support[equation]).tolist()
    ]

    def arrange(columns: list[str]) -> Layout:
        place = {monomial: k for k, monomial in enumerate(columns)}
        kept = np.array([(place[name] * len(rows) + row, source) for row, name, source in entries if name in place])
        return Layout((len(rows), len(columns)), kept[:, 0].copy(), kept[:, 1].copy())

    # Of the 127 excessive columns, 20 depend on the others; a generic instance shows which can go.
    excessive = sorted({name for _, name, _ in entries} - {*REDUCIBLE, *BASIC})
    generic = system.coefficients(np.linalg.qr(np.random.default_rng(0).normal(size=(11, 5)))[0])
    order = qr(arrange(excessive).fill(generic), mode="r", pivoting=True)[1]
    return arrange([excessive[k] for k in order[: len(rows) - len(REDUCIBLE)]] + REDUCIBLE + BASIC)


def pencil(template: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(T0, T1), each 63 x 63, with v T1 b = T0 b for the basic monomials b at a root. Overwrites its input."""
    count, size = len(REDUCIBLE), len(BASIC)
    split = len(template) - count
    factors, pivots, _ = lapack.dgetrf(template[:, :split], overwrite_a=1)
    rest = lapack.dlaswp(template[:, split:], pivots, overwrite_a=1)
    reduced = rest[split:] - blas.dtrsm(1.0, factors[:split], factors[split:], side=1, lower=1, diag=1) @ rest[:split]
    reduced /= np.abs(reduced).max(1, keepdims=True)
    t0, t1 = np.zeros((size, size), order="F"), np.zeros((size, size), order="F")
    t0[:count], t1[:count, _LEAVING] = -reduced[:, count:], reduced[:, :count]
    t0[np.arange(count, size), _STAYING[:, 1]] = t1[np.arange(count, size), _STAYING[:, 0]] = 1
    return t0, t1


def eigenvectors(basis: np.ndarray, *, qz: bool) -> np.ndarray:
    """(12, 63) complex: v, w, x, y, z, 1, and the same times y, each up to a factor; (12, 0) if the pencil is broken.

    Without `qz`, the pencil is shifted and inverted, which takes a third of the time.
    """
    coefficients = expansion().coefficients(basis)
    t0, t1 = pencil(layout().fill(coefficients / np.abs(coefficients).max(1, keepdims=True)))
    if not qz:
        t0 = lapack.dgesv(t0 - _SHIFT * t1, t1, overwrite_a=1)[2]
    if not (np.isfinite(t0).all() and np.isfinite(t1).all()):
        return np.empty((12, 0), complex)
    if qz:
        _, imaginary, _, _, packed, _, failed = lapack.dggev(t0, t1, compute_vl=0)
    else:
        _, imaginary, _, packed, failed = lapack.dgeev(t0, compute_vl=0)
    if failed:
        return np.empty((12, 0), complex)
    # LAPACK packs a conjugate pair as a real and an imaginary column.
    packed = packed[_READ]
    vectors = packed.astype(complex)
    pairs = np.flatnonzero(imaginary[:-1] > 0)
    vectors[:, pairs] += 1j * packed[:, pairs + 1]
    vectors[:, pairs + 1] = vectors[:, pairs].conj()
    return vectors


def roots_from(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """t (n, 11), from v, w, x, y, z, 1 (6, n) and the null space's `basis` (11, 5)."""
    return (basis @ (values[[0, 1, 2, 3, 5]] / values[4])).T


def candidate_roots(basis: np.ndarray) -> np.ndarray:
    """The paper's 63 complex candidates for t, (63, 11); none if the pencil is broken."""
    return roots_from(eigenvectors(basis, qz=True)[:6], basis)
