"""Fits that explain too little, or fix too little."""

from ..bundle_adjustment import RIVAL_SIGMAS
from ..core import FEWEST_MICROPHONES, Finding, length
from .advice import CLOSER, MORE, NOTHING_IN_COMMON, ONE_LATENCY, better_walk
from .evidence import HARMLESS_MISFIT, Evidence

# A shadow turns a device's bearings as a whole, and a take's own latency lengthens all its distances. The larger errors
# of such a fit are several times the claim.
_BIASED_SHARE = 0.4
# Arrivals for each unknown, each from a place of its own, with which a wrong geometry seldom fits.
_WELL_CHECKED = 2.5


def chance_fit(evidence: Evidence) -> Finding | None:
    poor = evidence.noise > 0.6 * evidence.chance_noise or evidence.inlier_share < evidence.limits.min_inliers / 2
    return NOTHING_IN_COMMON if poor else None


def few_sounds(evidence: Evidence) -> Finding | None:
    # A map fixes what the sound does not. Of a few true distances, every solution is known, and counts as a rival.
    if evidence.surplus < 1.2 and not (evidence.sparse and evidence.drawn) and not evidence.solved_whole:
        return Finding("failed", "Too few sounds were heard clearly to fix the geometry.", MORE)
    if evidence.surplus < _WELL_CHECKED and not evidence.borne_out:
        return Finding("weak", "Barely more sounds were heard than the geometry needs, so little checks it.", MORE)
    return None


def seldom_heard(evidence: Evidence) -> Finding | None:
    """Any three arrivals fit some point, and a few more may be an echo's, however well the other microphones fit."""
    if evidence.places is None or evidence.borne_out or evidence.drawn or few_sounds(evidence):
        return None
    enough = _WELL_CHECKED * (2 if evidence.given_planar else 3)
    names = [
        name
        for column, (name, places) in enumerate(zip(evidence.labels.names, evidence.places))
        if places < enough and column not in evidence.shadowed
    ]
    if not names:
        return None
    cause = f"The source was heard clearly at {', '.join(names)} from too few places to check that position."
    return Finding("weak", cause, CLOSER)


def undetermined(evidence: Evidence) -> Finding | None:
    radius = evidence.radius
    # Sparse arrivals show only the size of a patch.
    credible = evidence.sparse or radius <= 5 * evidence.size
    if evidence.sigma < evidence.limits.failed_share * radius and evidence.rival <= radius and credible:
        return None
    return Finding("failed", "The recording does not determine the geometry.", better_walk(evidence))


def uneven_latency(evidence: Evidence) -> Finding | None:
    """With few microphones no fit can set the takes' latencies free, so only the misfit shows that they differ."""
    assumed = evidence.labels.takes and len(evidence.sigmas) - len(evidence.labels.left) < FEWEST_MICROPHONES
    harmful = evidence.sigma > _BIASED_SHARE * evidence.limits.weak_share * evidence.radius
    if not (assumed and harmful and evidence.noise > HARMLESS_MISFIT * evidence.radius):
        return None
    cause = f"With under {FEWEST_MICROPHONES} microphones the takes must give distances, and these fit as such only to"
    return Finding("failed" if undetermined(evidence) else "weak", f"{cause} {length(evidence.noise)}.", ONE_LATENCY)


def large_error(evidence: Evidence) -> Finding | None:
    limit, size = evidence.limits.weak_share * evidence.radius, f"for an array of radius {length(evidence.radius)}"
    limit *= _BIASED_SHARE if evidence.rigid else 1
    if evidence.sigma > limit:
        return Finding("weak", f"The expected error, {length(evidence.sigma)}, is large {size}.", better_walk(evidence))
    if evidence.sigmas.max() > 2 * limit:
        name, error = evidence.labels.names[int(evidence.sigmas.argmax())], length(evidence.sigmas.max())
        cause = f"{name} may be {error} off, which is much {size}."
        return Finding("weak", cause, CLOSER)
    return None


def rival_geometry(evidence: Evidence) -> Finding | None:
    if evidence.rival > RIVAL_SIGMAS * evidence.sigma:
        return Finding("weak", f"Another geometry, {length(evidence.rival)} away, fits as well.", better_walk(evidence))
    return None


def halves_disagree(evidence: Evidence) -> Finding | None:
    if evidence.halves > max(5 * evidence.sigma, evidence.limits.weak_share * evidence.radius / 3):
        cause = f"The two halves of the data give geometries {length(evidence.halves)} apart."
        return Finding("weak", cause, f"Check that no microphone moved and no recorder dropped samples. {MORE}")
    return None


def few_inliers(evidence: Evidence) -> Finding | None:
    if evidence.inlier_share < evidence.limits.min_inliers:
        cause = f"Only {evidence.inlier_share:.0%} of the arrivals fit."
        return Finding("weak", cause, "Use one source, nearer the microphones, in a quiet room.")
    return None


def not_planar(evidence: Evidence) -> Finding | None:
    if "plane" in evidence.rejected:
        return Finding("weak", "The microphones do not lie in one plane.", "Run without --planar.")
    return None


def loose_fit(evidence: Evidence) -> Finding | None:
    if evidence.loose:
        cause = f"The arrivals are steady to {length(evidence.precision)}, yet fit only to {length(evidence.noise)}."
        return Finding(
            "weak", cause, "Check that no microphone moved, and that no recorder drifted or dropped samples."
        )
    return None


def missing_echoes(evidence: Evidence) -> Finding | None:
    """Direct sound can fit a microphone in the wrong place, but the walls' echoes do not reach it there on time."""
    if evidence.unechoed is None:
        return None
    names = ", ".join(name for name, deaf in zip(evidence.labels.names, evidence.unechoed) if deaf)
    cause = f"The room's echoes bear out the other microphones, but not {names}, which may be misplaced."
    return Finding("weak", cause, CLOSER)
