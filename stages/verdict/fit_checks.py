"""Fits that explain too little, or fix too little."""

from ..bundle_adjustment import RIVAL_SIGMAS
from ..core import FEWEST_MICROPHONES, Finding, Status
from .advice import NOTHING_IN_COMMON, ONE_LATENCY, with_better_walk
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
        return Finding("too_few_sounds", "failed", remedies=("record_more_places",))
    if evidence.surplus < _WELL_CHECKED and not evidence.borne_out:
        return Finding("few_sounds", "weak", remedies=("record_more_places",))
    return None


def seldom_heard(evidence: Evidence) -> Finding | None:
    """Any three arrivals fit some point, and a few more may be an echo's, however well the other microphones fit."""
    if evidence.places is None or evidence.borne_out or evidence.drawn or few_sounds(evidence):
        return None
    enough = _WELL_CHECKED * (2 if evidence.given_planar else 3)
    columns = [k for k, places in enumerate(evidence.places) if places < enough and k not in evidence.shadowed]
    if not columns:
        return None
    return Finding("seldom_heard", "weak", evidence.labels.of(columns), remedies=("pass_closer",))


def undetermined(evidence: Evidence) -> Finding | None:
    radius = evidence.radius
    # Sparse arrivals show only the size of a patch.
    credible = evidence.sparse or radius <= 5 * evidence.size
    if evidence.sigma < evidence.limits.failed_share * radius and evidence.rival <= radius and credible:
        return None
    return with_better_walk(Finding("undetermined", "failed"), evidence)


def uneven_latency(evidence: Evidence) -> Finding | None:
    """With few microphones no fit can set the takes' latencies free, so only the misfit shows that they differ."""
    assumed = evidence.labels.takes and len(evidence.sigmas) - len(evidence.labels.left) < FEWEST_MICROPHONES
    harmful = evidence.sigma > _BIASED_SHARE * evidence.limits.weak_share * evidence.radius
    if not (assumed and harmful and evidence.noise > HARMLESS_MISFIT * evidence.radius):
        return None
    severity: Status = "failed" if undetermined(evidence) else "weak"
    return Finding("uneven_latency", severity, (), {"noise": evidence.noise}, ONE_LATENCY)


def large_error(evidence: Evidence) -> Finding | None:
    limit = evidence.limits.weak_share * evidence.radius
    limit *= _BIASED_SHARE if evidence.rigid else 1
    if evidence.sigma > limit:
        values = {"sigma": evidence.sigma, "radius": evidence.radius}
        return with_better_walk(Finding("large_error", "weak", (), values), evidence)
    if evidence.sigmas.max() > 2 * limit:
        worst = evidence.labels.of([int(evidence.sigmas.argmax())])
        values = {"sigma": evidence.sigmas.max(), "radius": evidence.radius}
        return Finding("uncertain_microphone", "weak", worst, values, ("pass_closer",))
    return None


def rival_geometry(evidence: Evidence) -> Finding | None:
    if evidence.rival > RIVAL_SIGMAS * evidence.sigma:
        return with_better_walk(Finding("rival_geometry", "weak", (), {"distance": evidence.rival}), evidence)
    return None


def halves_disagree(evidence: Evidence) -> Finding | None:
    if evidence.halves > max(5 * evidence.sigma, evidence.limits.weak_share * evidence.radius / 3):
        remedies = ("check_moves_and_gaps", "record_more_places")
        return Finding("halves_disagree", "weak", (), {"distance": evidence.halves}, remedies)
    return None


def few_inliers(evidence: Evidence) -> Finding | None:
    if evidence.inlier_share < evidence.limits.min_inliers:
        return Finding("few_inliers", "weak", (), {"inlier_share": evidence.inlier_share}, ("one_source_in_quiet",))
    return None


def not_planar(evidence: Evidence) -> Finding | None:
    if "plane" in evidence.rejected:
        return Finding("not_planar", "weak", remedies=("without_planar",))
    return None


def loose_fit(evidence: Evidence) -> Finding | None:
    if evidence.loose:
        values = {"precision": evidence.precision, "noise": evidence.noise}
        return Finding("loose_fit", "weak", (), values, ("check_moves_and_drift",))
    return None


def missing_echoes(evidence: Evidence) -> Finding | None:
    """Direct sound can fit a microphone in the wrong place, but the walls' echoes do not reach it there on time."""
    if evidence.unechoed is None:
        return None
    channels = evidence.labels.of(k for k, unechoed in enumerate(evidence.unechoed) if unechoed)
    return Finding("missing_echoes", "weak", channels, remedies=("pass_closer",))
