"""Quantities that a result does not store, since they follow from it: the room's size, and the errors of lengths."""

import math
from typing import NamedTuple

import numpy as np

from ...stages.core import ranges
from .schema import ResultData

# Two surfaces count as parallel if they are within 10 degrees of it.
PARALLEL_COSINE = math.cos(math.radians(10))


class TapeCheck(NamedTuple):
    """A distance that the user can check with a tape: two channel numbers, and what it should read, in metres."""

    first: int
    second: int
    distance: float
    sigma: float


def scale_error(result: ResultData) -> float | None:
    """Convert the relative `scale_sigma` to metres across the array's width."""
    if not result.scale_sigma:
        return result.scale_sigma
    return result.scale_sigma * float(np.nanmax(ranges(result.positions, result.positions)))


def room_size(result: ResultData) -> list[float]:
    """Measure the metres between each pair of opposite surfaces, at the array: longest first, and any height last."""
    normals = np.array([surface.normal for surface in result.surfaces]).reshape(-1, 3)
    clearances = normals @ np.nanmean(result.positions, axis=0) - [surface.distance for surface in result.surfaces]
    widths = np.where(normals @ normals.T < -PARALLEL_COSINE, clearances[:, None] + clearances, 0)
    horizontal: list[float] = []
    vertical: list[float] = []
    while widths.any():
        side = int(widths.max(1).argmax())
        sizes = vertical if result.surfaces[side].kind in ("floor", "ceiling") else horizontal
        sizes.append(float(widths.max()))
        # Narrower pairs in the same direction come from a table top, or a cupboard before a wall.
        widths[np.abs(normals @ normals[side]) > PARALLEL_COSINE] = 0
    return horizontal + vertical


def distance_errors(result: ResultData) -> np.ndarray:
    """Propagate the covariances to the standard error of each distance, as (microphones, microphones) in metres.

    `scale_sigma` is not added.
    """
    covariances = np.array([microphone.covariance or np.zeros((3, 3)) for microphone in result.microphones])
    directions = result.positions[:, None] - result.positions
    directions /= np.maximum(np.linalg.norm(directions, axis=2, keepdims=True), 1e-12)
    variances = np.einsum("ija,iab,ijb->ij", directions, covariances, directions)
    return np.sqrt(np.abs(variances + variances.T))


def tape_check(result: ResultData) -> TapeCheck | None:
    """Choose the distance that a tape checks best: the longest one that the user did not give."""
    distances = np.nan_to_num(ranges(result.positions, result.positions))
    for *ends, _ in result.config.get("scale", {}).get("distances", ()):
        taped = [not {str(m.channel), m.name}.isdisjoint(map(str, ends)) for m in result.microphones]
        distances[np.ix_(taped, taped)] = 0
    pair = np.unravel_index(np.triu(distances).argmax(), distances.shape)
    if not distances[pair]:
        return None
    first, second = (result.microphones[k].channel or int(k) + 1 for k in pair)
    sigma = np.hypot(distance_errors(result)[pair], distances[pair] * (result.scale_sigma or 0))
    return TapeCheck(first, second, float(distances[pair]), float(sigma))
