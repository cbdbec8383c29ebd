"""The double echoes of a two-way loudspeaker, whose bands leave from places some centimetres apart.

Along a level path both bands arrive as one pulse. By way of the floor or the ceiling they arrive as two, and a
microphone that is a little too high or too low fits one of them. Each band's mirror image is that of the one source in
a plane that is shifted a little. So such a surface joins the fit as two planes, and a microphone must suit both.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..visibility import PlaceLikelihood, Plane

# The shifts of a source's image that are scored, in metres.
_PITCH = 0.005
_SHIFTS = _PITCH * np.arange(-50, 51)
# The drivers' spacings that are tried, in those pitches: from where two pulses part, to that of a large cabinet.
_SPACINGS = range(16, 41, 2)
# The fainter band must have this share of the louder one's evidence. A pulse's own ringing reaches less.
_LEAST_SHARE = 0.4
# Where the bands merge, each microphone hears its own blend of them. Its height errs by this share of the spacing.
_BLENDING = 0.06


def split_by_band(
    planes: Sequence[Plane], heard: Sequence[PlaceLikelihood], places: np.ndarray, up: np.ndarray
) -> list[Plane]:
    """Replace each plane whose echoes come in pairs by one plane for each band.

    heard: each microphone's likelihood, with a path for each of the planes.
    places: (microphones, 3) their fitted places.
    up: (3,) the vertical. A spacing in any other direction turns with the walker, and so shows no steady pair.
    """
    split = []
    for path, plane in enumerate(planes, 1):
        is_split = sum(map(plane.faces_like, planes)) > 1
        if is_split or not plane.is_across(up):
            split.append(plane)
            continue
        # Moving the microphone towards the plane shortens an echo as much as moving the source's image does.
        evidence = [
            each.with_paths([0, path]).by_stretch(place - _SHIFTS[:, None] * plane.normal)[1].sum(0)
            for each, place in zip(heard, places)
        ]
        shifts = paired_shifts(np.array(evidence))
        split += [replace(plane, distance=plane.distance + shift / 2) for shift in shifts] or [plane]
    return split


def paired_shifts(evidence: np.ndarray) -> tuple[float, ...]:
    """Find the two shifts at which the microphones hear an echo, or return none if they hear only one.

    evidence: (microphones, shifts) the log-likelihood ratios of an echo. Each microphone may itself be off, so only
        the spacing of its two peaks has to agree with the others'.
    """
    middle, best, shifts = len(_SHIFTS) // 2, _LEAST_SHARE * evidence.max(1).sum(), tuple[float, ...]()
    for spacing in _SPACINGS:
        # The fit has each microphone on one of the two, or between them.
        lower = np.arange(middle - spacing - 2, middle + 3)
        both = np.minimum(evidence[:, lower], evidence[:, lower + spacing])
        if both.max(1).sum() > best:
            first = float(np.median(_SHIFTS[lower[both.argmax(1)]]))
            best, shifts = both.max(1).sum(), (first, first + spacing * _PITCH)
    return shifts


def merged_bands(planes: Sequence[Plane]) -> list[Plane]:
    """Return each surface once: midway between its bands' planes, if it has two."""
    merged: list[Plane] = []
    for plane in planes:
        if merged and merged[-1].faces_like(plane):
            other = merged.pop()
            length = np.linalg.norm(other.normal + plane.normal)
            plane = Plane((other.normal + plane.normal) / length, float((other.distance + plane.distance) / length))
        merged.append(plane)
    return merged


def band_blending(planes: Sequence[Plane]) -> np.ndarray:
    """Compute the covariance (3, 3) that merged bands add to each microphone; zeros if no plane is split."""
    for first, second in itertools.pairwise(planes):
        if first.faces_like(second):
            spacing = 2 * (first.distance - second.distance)
            return (_BLENDING * spacing) ** 2 * np.outer(first.normal, first.normal)
    return np.zeros((3, 3))
