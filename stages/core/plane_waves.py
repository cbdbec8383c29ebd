"""Plane waves, whose arrivals have rank 3 once each event's offset is taken off (Thrun, 2005)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .arrivals import Arrivals
from .robust import cauchy_weights, row_medians, typical

# An array is small if plane waves miss its arrivals by less than this share of its size; or if that size, in metres, is
# too little to walk through.
_SMALL_SHARE, _SMALL_SIZE = 0.02, 0.3
# Metres: round a wider array, a poor walk or a few places pass for plane waves too easily to begin with those.
_WIDE = 0.7
# Curvature shows once plane waves miss by this many times the noise.
_CURVED = 1.4


def _factorise(values: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Events (events, rank) and microphones (microphones, rank), whose product and an offset give the arrivals.

    Also the residuals. Gaps and values that the fit cannot explain are filled in from it, a few times over.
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
    return events, microphones, residuals


def _root(matrix: np.ndarray) -> np.ndarray:
    """R with |R^-1 e|^2 = e' matrix e, for the nearest positive matrix."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return vectors / np.sqrt(np.maximum(np.abs(values), 1e-6 * np.abs(values).max() + 1e-300))


def _to_unit_length(events: np.ndarray) -> np.ndarray:
    """The (3, 3) map of the microphones that goes with e' H e = 1, by reweighted least squares."""
    first, second = np.triu_indices(3)
    design, matrix = events[:, first] * events[:, second], np.zeros((3, 3))
    lengths = np.linalg.norm(events, axis=1)
    weights = 1 / (1 + (lengths / (2 * typical(lengths) + 1e-300)) ** 8)
    for _ in range(12):
        matrix[first, second] = np.linalg.lstsq(design * weights[:, None], weights)[0]
        residual = design @ matrix[first, second] - 1
        weights = cauchy_weights(residual, 2 * typical(residual) + 1e-12) ** 0.5
    return _root(matrix)


def _into_unit_disc(events: np.ndarray) -> np.ndarray:
    """The (2, 2) map for an ellipse that just holds most events: its weights pile up on the outermost of them."""
    weights = np.ones(len(events))
    for _ in range(20):
        matrix = np.linalg.pinv(events.T * weights @ events / (weights.sum() + 1e-300))
        reach = np.einsum("ea,ab,eb->e", events, matrix, events)
        edge = np.quantile(reach, 0.9) + 1e-300
        weights *= np.minimum(reach / edge, edge / (reach + 1e-300))
    return _root(matrix / edge)


def fit_plane_waves(values: np.ndarray, *, planar: bool = False) -> tuple[np.ndarray, float]:
    """Microphones (n, 3) for arrivals (events, n) from far away, and the typical misfit in metres.

    A `planar` array hears only the part of a direction that lies in its plane. It comes out as small as that allows.
    """
    events, microphones, residuals = _factorise(values, 2 if planar else 3)
    if planar:
        return np.pad(microphones @ _into_unit_disc(events), ((0, 0), (0, 1))), typical(residuals)
    upgrade = _to_unit_length(events)
    lengths = np.linalg.norm(events @ np.linalg.pinv(upgrade).T, axis=1, keepdims=True) + 1e-300
    return microphones @ upgrade, typical(residuals + (1 - 1 / lengths) * events @ microphones.T)


@dataclass(frozen=True)
class Wavefronts:
    """small: the array is small beside the sources' distance. flat: so small that their curvature is no help."""

    small: bool = False
    flat: bool = False


def wavefronts(arrivals: Arrivals, distant: bool | Literal["auto"] = "auto") -> Wavefronts:
    """`distant` overrules what the arrivals suggest."""
    found = _as_heard(arrivals)
    if distant == "auto":
        return replace(found, flat=found.flat and arrivals.size < _WIDE)
    return replace(found, small=found.small or distant, flat=distant)


def _as_heard(arrivals: Arrivals) -> Wavefronts:
    count = arrivals.values.shape[1]
    values = arrivals.values[np.isfinite(arrivals.values).sum(1) >= max(0.75 * count, 6)]
    if arrivals.kind == "toa" or arrivals.devices is not None or len(values) < 10:
        return Wavefronts()
    solid, thin = (fit_plane_waves(values, planar=planar)[1] for planar in (False, True))
    misfit, planar = min(solid, thin), thin < 2 * solid
    if misfit > _SMALL_SHARE * arrivals.size and arrivals.size > _SMALL_SIZE:
        return Wavefronts()
    # A higher rank takes up the curvature. Each fit leaves noise only in the dimensions that it does not use.
    rank = min(5, count - 3)
    noise = typical(_factorise(values, rank)[2]) / np.sqrt((count - 1 - rank) * (len(values) - rank))
    hidden = misfit / np.sqrt((count - 3) * (len(values) - 2)) < _CURVED * noise
    # Directions alone fix a solid array, so only a planar one needs what little curvature there is.
    return Wavefronts(True, bool(hidden or (not planar and misfit < _SMALL_SHARE * arrivals.size)))
