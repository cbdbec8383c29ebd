"""Far-field factorisation, and the test of whether an array hears plane waves.

The arrivals of plane waves have rank 3 once each event's offset is taken off (Thrun, 2005).
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from .arrivals import Arrivals
from .robust import cauchy_weights, row_medians, typical

# An array is small if plane waves miss its arrivals by less than this share of its size.
_SMALL_MISFIT_SHARE = 0.02
# It is also small if its size is too little to walk through.
_SMALL_METRES = 0.3
# Round a wider array, a poor walk or a few places pass for plane waves too easily for a search to begin with those.
_WIDE_METRES = 0.7
# Curvature shows once plane waves miss by this many times the noise.
_CURVED_SIGMAS = 1.4


class _Factors(NamedTuple):
    """Events (events, rank) and microphones (microphones, rank), whose product and an offset give the arrivals."""

    events: np.ndarray
    microphones: np.ndarray
    residuals: np.ndarray


def _factorise(values: np.ndarray, rank: int) -> _Factors:
    """Factorise arrivals (events, microphones) robustly at this rank.

    Gaps and values that the fit cannot explain are filled in from it, a few times over.
    """
    values = values - row_medians(values)[:, None]
    filled = np.clip(np.nan_to_num(values), -6 * typical(values), 6 * typical(values))
    weights = np.ones((len(values), 1))
    for _ in range(12):
        offsets = filled.mean(1, keepdims=True)
        weighted = weights * (filled - offsets)
        microphones = np.linalg.eigh(weighted.T @ weighted)[1][:, : -rank - 1 : -1]
        events = (filled - offsets) @ microphones
        fitted = events @ microphones.T + offsets
        residuals = values - fitted
        limit = 4 * typical(residuals) + 1e-300
        filled = fitted + np.nan_to_num(np.clip(residuals, -limit, limit))
        weights = cauchy_weights(np.sqrt(np.nanmean(residuals**2, axis=1, keepdims=True)), limit) ** 0.5
    return _Factors(events, microphones, residuals)


def _inverse_root(matrix: np.ndarray) -> np.ndarray:
    """Return R with |R^-1 e|^2 = e' matrix e, after making the matrix positive definite."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return vectors / np.sqrt(np.maximum(np.abs(values), 1e-6 * np.abs(values).max() + 1e-300))


def _to_unit_length(events: np.ndarray) -> np.ndarray:
    """Find the metric upgrade (3, 3) of the microphones that makes the events unit vectors.

    It solves e' H e = 1 for H by iteratively reweighted least squares.
    """
    first, second = np.triu_indices(3)
    design = events[:, first] * events[:, second]
    matrix = np.zeros((3, 3))
    lengths = np.linalg.norm(events, axis=1)
    weights = 1 / (1 + (lengths / (2 * typical(lengths) + 1e-300)) ** 8)
    for _ in range(12):
        matrix[first, second] = np.linalg.lstsq(design * weights[:, None], weights)[0]
        residual = design @ matrix[first, second] - 1
        weights = cauchy_weights(residual, 2 * typical(residual) + 1e-12) ** 0.5
    return _inverse_root(matrix)


def _into_unit_disc(events: np.ndarray) -> np.ndarray:
    """Find the metric upgrade (2, 2) of a planar array, from an ellipse that just holds most events.

    The weights pile up on the outermost of those events.
    """
    weights = np.ones(len(events))
    for _ in range(20):
        matrix = np.linalg.pinv(events.T * weights @ events / (weights.sum() + 1e-300))
        reach = np.einsum("ea,ab,eb->e", events, matrix, events)
        edge = np.quantile(reach, 0.9) + 1e-300
        weights *= np.minimum(reach / edge, edge / (reach + 1e-300))
    return _inverse_root(matrix / edge)


def fit_plane_waves(values: np.ndarray, *, planar: bool = False) -> tuple[np.ndarray, float]:
    """Fit microphones to arrivals (events, n) from far away.

    planar: whether the array lies in a plane. It then hears only the part of a direction that lies in that plane,
        and comes out as small as that allows.
    Returns the microphones (n, 3) and the typical residual, in metres.
    """
    events, microphones, residuals = _factorise(values, 2 if planar else 3)
    if planar:
        return np.pad(microphones @ _into_unit_disc(events), ((0, 0), (0, 1))), typical(residuals)
    upgrade = _to_unit_length(events)
    lengths = np.linalg.norm(events @ np.linalg.pinv(upgrade).T, axis=1, keepdims=True) + 1e-300
    return microphones @ upgrade, typical(residuals + (1 - 1 / lengths) * events @ microphones.T)


@dataclass(frozen=True)
class Wavefronts:
    """How the sources' wavefronts look to the array.

    small: the array is small beside the sources' distance.
    flat: it is so small that the wavefronts' curvature is no help.
    """

    small: bool = False
    flat: bool = False


def classify_wavefronts(arrivals: Arrivals, distant: bool | Literal["auto"] = "auto") -> Wavefronts:
    """Decide whether the array hears plane waves. Unless it is "auto", `distant` overrules the arrivals."""
    measured = _measure_wavefronts(arrivals)
    if distant == "auto":
        return replace(measured, flat=measured.flat and arrivals.size < _WIDE_METRES)
    return replace(measured, small=measured.small or distant, flat=distant)


def _measure_wavefronts(arrivals: Arrivals) -> Wavefronts:
    """Classify the wavefronts by how well plane waves fit the arrivals."""
    count = arrivals.values.shape[1]
    values = arrivals.values[np.isfinite(arrivals.values).sum(1) >= max(0.75 * count, 6)]
    if arrivals.kind == "toa" or arrivals.devices is not None or len(values) < 10:
        return Wavefronts()
    solid_misfit, planar_misfit = (fit_plane_waves(values, planar=planar)[1] for planar in (False, True))
    misfit = min(solid_misfit, planar_misfit)
    planar = planar_misfit < 2 * solid_misfit
    if misfit > _SMALL_MISFIT_SHARE * arrivals.size and arrivals.size > _SMALL_METRES:
        return Wavefronts()
    # A higher rank takes up the curvature. Each fit leaves noise only in the dimensions that it does not use.
    rank = min(5, count - 3)
    noise = typical(_factorise(values, rank).residuals) / np.sqrt((count - 1 - rank) * (len(values) - rank))
    curvature_hidden = misfit / np.sqrt((count - 3) * (len(values) - 2)) < _CURVED_SIGMAS * noise
    # Directions alone fix a solid array, so only a planar one needs what little curvature there is.
    return Wavefronts(
        small=True, flat=bool(curvature_hidden or (not planar and misfit < _SMALL_MISFIT_SHARE * arrivals.size))
    )
