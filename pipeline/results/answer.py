"""What a user wants to know first: how good the positions are, the room's size, and a check to make at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...stages.core import ranges
from ...stages.wording import length
from .records import ResultData
from .summary import scale_error
from .surfaces import PARALLEL


def headline(result: ResultData) -> str:
    if result.status == "failed":
        return "no path was found" if result.task == "locate" else "no geometry was found"
    if result.task == "locate":
        aimed = f", and its direction found in {len(result.directions)} more" * bool(result.directions)
        return f"the source was located in {len(result.sources)} of {result.events} events{aimed}"
    placed = sum(microphone.position is not None for microphone in result.microphones)
    return f"{placed} of {len(result.microphones)} microphones placed{_accuracy(result)}"


def _accuracy(result: ResultData) -> str:
    whole, along, across = (
        _rms([getattr(microphone, key) for microphone in result.microphones])
        for key in ("sigma", "sigma_horizontal", "sigma_vertical")
    )
    doubt = " at best" * (result.status == "weak")
    if not along:
        return f" to {length(whole)}{doubt}" if whole else ""
    heights = f"{length(across)} in height" if result.heights_known else "their heights are unknown"
    return f" to {length(along)}{doubt} in plan, and {heights}"


def _rms(errors: Sequence[float | None]) -> float:
    known = [error for error in errors if error is not None]
    return float(np.sqrt(np.mean(np.square(known)))) if known else 0.0


def answer_lines(result: ResultData) -> list[str]:
    """The sentences that follow the headline of a calibration."""
    if result.status == "failed" or result.task == "locate":
        return []
    scale = [f"The scale may add {length(error)} over the array's width."] if (error := scale_error(result)) else []
    return [*scale, *_room(result), *_tape_check(result)]


def room_size(result: ResultData) -> list[float]:
    """The metres between each pair of opposite surfaces, at the array: longest first, and any height last."""
    normals = np.array([surface.normal for surface in result.surfaces]).reshape(-1, 3)
    gaps = normals @ np.nanmean(result.positions, axis=0) - [surface.distance for surface in result.surfaces]
    widths, sizes = np.where(normals @ normals.T < -PARALLEL, gaps[:, None] + gaps, 0), []
    while widths.any():
        side = int(widths.max(1).argmax())
        sizes.append((result.surfaces[side].kind in ("floor", "ceiling"), float(widths.max())))
        widths[np.abs(normals @ normals[side]) > PARALLEL] = 0  # a table top, or a cupboard before a wall
    return [size for _, size in sorted(sizes, key=lambda entry: entry[0])]


def _room(result: ResultData) -> Iterator[str]:
    sizes = [f"{size:.1f}" for size in room_size(result)]
    if len(sizes) == 3:
        yield f"The room is {' x '.join(sizes)} m."
    elif sizes:
        yield f"Opposite surfaces of the room are {' and '.join(sizes)} m apart."


def distance_errors(result: ResultData) -> np.ndarray:
    """(microphones, microphones) the standard error of each distance in metres, apart from the scale's."""
    covariances = np.array([microphone.covariance or np.zeros((3, 3)) for microphone in result.microphones])
    ways = result.positions[:, None] - result.positions
    ways /= np.maximum(np.linalg.norm(ways, axis=2, keepdims=True), 1e-12)
    own = np.einsum("ija,iab,ijb->ij", ways, covariances, ways)
    return np.sqrt(np.abs(own + own.T))


def _tape_check(result: ResultData) -> Iterator[str]:
    """The longest distance shows most. One that was given would check nothing."""
    gaps = np.nan_to_num(ranges(result.positions, result.positions))
    for *ends, _ in result.config.get("scale", {}).get("distances", ()):
        taped = [not {str(m.channel), m.name}.isdisjoint(map(str, ends)) for m in result.microphones]
        gaps[np.ix_(taped, taped)] = 0
    pair = np.unravel_index(np.triu(gaps).argmax(), gaps.shape)
    first, second = (result.microphones[k].channel or k + 1 for k in pair)
    margin = length(2 * np.hypot(distance_errors(result)[pair], gaps[pair] * (result.scale_sigma or 0)))
    if gaps[pair]:
        yield f"Check: a tape from {first} to {second} should read {gaps[pair]:.3f} m, give or take {margin}."
