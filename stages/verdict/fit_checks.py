"""Fits that explain too little, or fix too little."""

from ..bundle_adjustment import RIVAL_SIGMAS
from ..core import FEWEST_MICROPHONES, Finding, Status
from .advice import NOTHING_IN_COMMON, ONE_LATENCY, with_better_walk
from .evidence import HARMLESS_MISFIT_SHARE, Evidence

# A shadow turns a device's bearings as a whole, and a take's own latency lengthens all its distances. The larger errors
# of such a fit are several times the claim.
_BIASED_SHARE = 0.4
# Arrivals for each unknown, each from a place of its own, with which a wrong geometry seldom fits.
_WELL_CHECKED = 2.5


def chance_fit(evidence: Evidence) -> Finding | None:
    poor = (
        evidence.fit.noise > 0.6 * evidence.fit.chance_noise
        or evidence.fit.inlier_share < evidence.limits.min_inliers / 2
    )
    return NOTHING_IN_COMMON if poor else None


def few_sounds(evidence: Evidence) -> Finding | None:
    # A map fixes what the sound does not. Of a few true distances, every solution is known, and counts as a rival.
    if (
        evidence.coverage.redundancy < 1.2
        and not (evidence.coverage.sparse and evidence.priors.uses_layout)
        and not evidence.coverage.nearly_minimal
    ):
        return Finding("too_few_sounds", "failed", remedies=("record_more_places",))
    if evidence.coverage.redundancy < _WELL_CHECKED and not evidence.echoes.confirm_all:
        return Finding("few_sounds", "weak", remedies=("record_more_places",))
    return None


def seldom_heard(evidence: Evidence) -> Finding | None:
    """Any three arrivals fit some point, and a few more may be an echo's, however well the other microphones fit."""
    if evidence.echoes.confirm_all or evidence.priors.uses_layout or few_sounds(evidence):
        return None
    enough = _WELL_CHECKED * (2 if evidence.priors.given_planar else 3)
    columns = [
        k for k, places in enumerate(evidence.coverage.places) if places < enough and k not in evidence.echoes.shadowed
    ]
    if not columns:
        return None
    return Finding("seldom_heard", "weak", evidence.labels.of(columns), remedies=("pass_closer",))


def undetermined(evidence: Evidence) -> Finding | None:
    radius = evidence.array.radius
    # Sparse arrivals show only the size of a patch.
    credible = evidence.coverage.sparse or radius <= 5 * evidence.coverage.size
    if (
        evidence.errors.sigma < evidence.limits.failed_share * radius
        and evidence.errors.rival_distance <= radius
        and credible
    ):
        return None
    return with_better_walk(Finding("undetermined", "failed"), evidence)


def uneven_latency(evidence: Evidence) -> Finding | None:
    """With few microphones no fit can set the takes' latencies free, so only the misfit shows that they differ."""
    assumed = (
        evidence.labels.from_takes and len(evidence.errors.sigmas) - len(evidence.labels.vacated) < FEWEST_MICROPHONES
    )
    harmful = evidence.errors.sigma > _BIASED_SHARE * evidence.limits.weak_share * evidence.array.radius
    if not (assumed and harmful and evidence.fit.noise > HARMLESS_MISFIT_SHARE * evidence.array.radius):
        return None
    severity: Status = "failed" if undetermined(evidence) else "weak"
    return Finding("uneven_latency", severity, (), {"noise": evidence.fit.noise}, ONE_LATENCY)


def large_error(evidence: Evidence) -> Finding | None:
    limit = evidence.limits.weak_share * evidence.array.radius
    limit *= _BIASED_SHARE if evidence.priors.rigid_devices else 1
    if evidence.errors.sigma > limit:
        values = {"sigma": evidence.errors.sigma, "radius": evidence.array.radius}
        return with_better_walk(Finding("large_error", "weak", (), values), evidence)
    if evidence.errors.sigmas.max() > 2 * limit:
        worst = evidence.labels.of([int(evidence.errors.sigmas.argmax())])
        values = {"sigma": evidence.errors.sigmas.max(), "radius": evidence.array.radius}
        return Finding("uncertain_microphone", "weak", worst, values, ("pass_closer",))
    return None


def rival_geometry(evidence: Evidence) -> Finding | None:
    if evidence.errors.rival_distance > RIVAL_SIGMAS * evidence.errors.sigma:
        return with_better_walk(
            Finding("rival_geometry", "weak", (), {"distance": evidence.errors.rival_distance}), evidence
        )
    return None


def halves_disagree(evidence: Evidence) -> Finding | None:
    if evidence.errors.halves_distance > max(
        5 * evidence.errors.sigma, evidence.limits.weak_share * evidence.array.radius / 3
    ):
        remedies = ("check_moves_and_gaps", "record_more_places")
        return Finding("halves_disagree", "weak", (), {"distance": evidence.errors.halves_distance}, remedies)
    return None


def few_inliers(evidence: Evidence) -> Finding | None:
    if evidence.fit.inlier_share < evidence.limits.min_inliers:
        return Finding("few_inliers", "weak", (), {"inlier_share": evidence.fit.inlier_share}, ("one_source_in_quiet",))
    return None


def not_planar(evidence: Evidence) -> Finding | None:
    if "plane" in evidence.biases.rejected:
        return Finding("not_planar", "weak", remedies=("without_planar",))
    return None


def loose_fit(evidence: Evidence) -> Finding | None:
    if evidence.is_loose:
        values = {"precision": evidence.fit.precision, "noise": evidence.fit.noise}
        return Finding("loose_fit", "weak", (), values, ("check_moves_and_drift",))
    return None


def missing_echoes(evidence: Evidence) -> Finding | None:
    """Direct sound can fit a microphone in the wrong place, but the walls' echoes do not reach it there on time."""
    if not evidence.echoes.missing:
        return None
    channels = evidence.labels.of(evidence.echoes.missing)
    return Finding("missing_echoes", "weak", channels, remedies=("pass_closer",))
