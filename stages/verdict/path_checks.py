"""Checks for paths of the source that cannot fix a geometry."""

import numpy as np

from ..bundle_adjustment import BLURS
from ..core import Finding
from .advice import FIXED_SOUND, STILL_SOURCE, with_better_walk
from .evidence import Evidence
from .fit_checks import check_few_sounds

# Sources within this share of their extent from a line or a surface stayed on it, however precise they seem.
_THIN_SHARE = 0.05


def check_still_source(evidence: Evidence) -> Finding | None:
    """Fail a source that hardly moved."""
    coverage = evidence.coverage
    if coverage.movement >= 0.05 * coverage.size:
        return None
    if coverage.movement < 2 * evidence.fit.noise:
        return STILL_SOURCE
    # Precise arrivals show even the sway of a hand. But a long rest does no harm to a walk that fixes the geometry.
    return FIXED_SOUND if check_few_sounds(evidence) or evidence.is_undetermined else None


def check_straight_path(evidence: Evidence) -> Finding | None:
    """Fail a path that is straight, or that a straight line explains as well. Each microphone can turn round it."""
    # The ranges of distant sources are guesses, and a layout stops the microphones from turning.
    if evidence.array.far_field or evidence.priors.uses_layout:
        return None
    path = evidence.path
    length, width, _ = path.extent
    # Noise scatters the sources of a straight path, and the scatter passes for information.
    from_noise = min(BLURS * path.blur[1], 0.3 * length)
    # Misplaced microphones also bend it a little, however precise its sources seem.
    from_bending = _THIN_SHARE * min(length, 2 * evidence.array.radius)
    if path.straight or width < max(from_noise, from_bending):
        return with_better_walk(Finding("straight_path", "failed"), evidence)
    return None


def check_flat_path(evidence: Evidence) -> Finding | None:
    """Find a level path, from which each microphone sounds the same as its mirror image.

    That is no fault if the sides are known, or if everything lies near the ground.
    """
    if evidence.priors.given_planar or evidence.sides_known or evidence.array.on_ground:
        return None
    path = evidence.path
    if path.mirror_distances is not None:
        # An image that is nearer than the error allowed to any one microphone does no harm. Its `sigma` reaches it.
        doubtful = np.flatnonzero(path.mirror_distances > 2 * evidence.weak_error).tolist()
        if not doubtful:
            return None
        if len(doubtful) < len(path.mirror_distances):
            return Finding("side_of_walk_unknown", "weak", evidence.labels.of(doubtful), remedies=("crouch_and_reach",))
    length, _, height = path.extent
    # The microphones' errors bend the path, so they count towards its blur.
    blur = np.hypot(path.blur[2], np.median(evidence.errors.sigmas))
    if (path.level and not evidence.array.held_planar) or height < min(BLURS * blur, 0.15 * length):
        return Finding("level_path", "weak", remedies=("crouch_and_reach",))
    return None


def check_uneven_plan(evidence: Evidence) -> Finding | None:
    """Report a 2-D result whose unknown heights may be too large to ignore."""
    if evidence.array.uneven:
        remedy = "more_distances" if evidence.coverage.mutual else "sounds_near_each"
        return Finding("uneven_plan", "weak", remedies=(remedy,))
    return None


def check_mimicked_plane(evidence: Evidence) -> Finding | None:
    """Find a flat array with a path on one curved surface, which may really be a curved array with a level path.

    By Ivory's theorem, two point sets on confocal quadrics can change surfaces and keep all distances between them.
    A plane is such a surface.
    """
    array, path = evidence.array, evidence.path
    if not array.held_planar or evidence.priors.given_planar or evidence.sides_known or array.on_ground:
        return None
    length = path.extent[0]
    from_noise = min(BLURS * path.thickness_blur, 0.15 * length)
    if path.level or path.thickness < max(_THIN_SHARE * length, from_noise):
        return Finding("doubtful_plane", "weak", remedies=("use_planar", "else_vary_height"))
    return None
