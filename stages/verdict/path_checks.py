"""Paths of the source that cannot fix a geometry."""

import numpy as np

from ..bundle_adjustment import BLURS
from ..core import Finding
from .advice import FIXED_SOUND, STILL_SOURCE, with_better_walk
from .evidence import Evidence
from .fit_checks import few_sounds, undetermined

# Sources within this share of their extent from one surface stayed on it, however precise they seem.
_SHEET = 0.05


def still_source(evidence: Evidence) -> Finding | None:
    """Precise arrivals show even the sway of a hand. But a long rest does no harm to a walk that fixes the geometry."""
    if evidence.coverage.movement >= 0.05 * evidence.coverage.size:
        return None
    if evidence.coverage.movement < 2 * evidence.fit.noise:
        return STILL_SOURCE
    return FIXED_SOUND if few_sounds(evidence) or undetermined(evidence) else None


def straight_path(evidence: Evidence) -> Finding | None:
    """Noise scatters the sources of a straight path, and the scatter passes for information."""
    path = evidence.path
    # Misplaced microphones also bend it a little, however precise its sources seem.
    width = max(
        min(BLURS * path.blur[1], 0.3 * path.extent[0]), _SHEET * min(path.extent[0], 2 * evidence.array.radius)
    )
    # The ranges of distant sources are guesses, and a layout stops the array from turning.
    if not (evidence.array.far_field or evidence.priors.uses_layout) and (
        evidence.path.straight or path.extent[1] < width
    ):
        return with_better_walk(Finding("straight_path", "failed"), evidence)
    return None


def flat_path(evidence: Evidence) -> Finding | None:
    """The microphones' errors bend the path, so they count towards its blur."""
    path = evidence.path
    blur = np.hypot(path.blur[2], np.median(evidence.errors.sigmas))
    flat = (evidence.path.level and not evidence.array.held_planar) or path.extent[2] < min(
        BLURS * blur, 0.15 * path.extent[0]
    )
    if flat and not (evidence.priors.given_planar or evidence.sides_known or evidence.array.on_ground):
        return Finding("level_path", "weak", remedies=("crouch_and_reach",))
    return None


def uneven_plan(evidence: Evidence) -> Finding | None:
    if evidence.array.uneven:
        remedy = "sounds_near_each" if evidence.coverage.spare_distances is None else "more_distances"
        return Finding("uneven_plan", "weak", remedies=(remedy,))
    return None


def mimicked_plane(evidence: Evidence) -> Finding | None:
    """A flat array and a curved path may really be a curved array and a flat path.

    By Ivory's theorem, two point sets on confocal quadrics can change surfaces and keep all distances between them.
    A plane is such a surface.
    """
    path = evidence.path
    blurred = min(BLURS * path.thickness_blur, 0.15 * path.extent[0])
    sheet = evidence.path.level or path.thickness < max(_SHEET * path.extent[0], blurred)
    known = evidence.priors.given_planar or evidence.sides_known or evidence.array.far_field or evidence.array.on_ground
    if sheet and evidence.array.held_planar and not known:
        return Finding("doubtful_plane", "weak", remedies=("use_planar", "else_vary_height"))
    return None
