"""Checks for fits that explain too little, or fix too little."""

import numpy as np

from ..bundle_adjustment import RIVAL_SIGMAS
from ..core import FEWEST_MICROPHONES, Finding
from .advice import NOTHING_IN_COMMON, ONE_LATENCY, with_better_walk
from .evidence import HARMLESS_MISFIT_SHARE, Evidence

# The limit on the error of a fit that may be biased, as a share of the usual limit. A shadow turns a device's bearings
# as a whole, and a take's own latency lengthens all its distances. The larger errors are then several times the claim.
_BIASED_SHARE = 0.4
# With this many arrivals for each unknown, each from a place of its own, a wrong geometry seldom fits.
_SAFE_REDUNDANCY = 2.5


def check_chance_fit(evidence: Evidence) -> Finding | None:
    """Fail a fit that is hardly better than one to shuffled arrivals, or has under half of the inliers required."""
    fit = evidence.fit
    if fit.noise > 0.6 * fit.chance_noise or fit.inlier_share < evidence.limits.min_inliers / 2:
        return NOTHING_IN_COMMON
    return None


def check_few_sounds(evidence: Evidence) -> Finding | None:
    """Find too few spare arrivals for each unknown to show whether the geometry is wrong."""
    coverage = evidence.coverage
    # A map fixes what the sound does not. Of a few true distances, every solution is known, and counts as a rival.
    needs_no_spares = (coverage.sparse and evidence.priors.uses_layout) or coverage.nearly_minimal
    if coverage.redundancy < 1.2 and not needs_no_spares:
        return Finding("too_few_sounds", "failed", remedies=("record_more_places",))
    if coverage.redundancy < _SAFE_REDUNDANCY and not evidence.echoes.confirm_all:
        return Finding("few_sounds", "weak", remedies=("record_more_places",))
    return None


def check_seldom_heard(evidence: Evidence) -> Finding | None:
    """Find single microphones with inliers from too few places, unless echoes or a layout vouch for them.

    Any three arrivals fit some point, and a few more may be an echo's, however well the other microphones fit.
    """
    if evidence.echoes.confirm_all or evidence.priors.uses_layout or check_few_sounds(evidence):
        return None
    coordinates = 2 if evidence.priors.given_planar else 3
    seldom = np.flatnonzero(evidence.coverage.places < _SAFE_REDUNDANCY * coordinates)
    columns = [column for column in seldom.tolist() if column not in evidence.echoes.vouched]
    if not columns:
        return None
    return Finding("seldom_heard", "weak", evidence.labels.of(columns), remedies=("pass_closer",))


def check_undetermined(evidence: Evidence) -> Finding | None:
    """Fail a geometry that the input does not determine."""
    return with_better_walk(Finding("undetermined", "failed"), evidence) if evidence.is_undetermined else None


def check_uneven_latency(evidence: Evidence) -> Finding | None:
    """Find takes whose latencies differ, where too few microphones made the fit assume one for all.

    No fit can then set the latencies free, so only the misfit shows it.
    """
    microphones = len(evidence.errors.sigmas) - len(evidence.labels.vacated)
    assumed = evidence.labels.from_takes and microphones < FEWEST_MICROPHONES
    misfits = evidence.fit.noise > HARMLESS_MISFIT_SHARE * evidence.array.radius
    harmful = evidence.errors.sigma > _BIASED_SHARE * evidence.weak_error
    if assumed and misfits and harmful:
        return Finding("uneven_latency", evidence.severity_of_cause, (), {"noise": evidence.fit.noise}, ONE_LATENCY)
    return None


def check_large_error(evidence: Evidence) -> Finding | None:
    """Find an expected error above the user's limit, or above twice that at any one microphone."""
    errors, radius = evidence.errors, evidence.array.radius
    limit = _BIASED_SHARE * evidence.weak_error if evidence.priors.rigid_devices else evidence.weak_error
    if errors.sigma <= limit and errors.sigmas.max() <= 2 * limit:
        return None
    # A few doubtful microphones raise the RMS error too, and are then named in place of the whole array.
    if errors.sigma > limit and np.median(errors.sigmas) > limit / 2:
        return with_better_walk(Finding("large_error", "weak", (), {"sigma": errors.sigma, "radius": radius}), evidence)
    worst = evidence.labels.of(np.flatnonzero(errors.sigmas > min(2 * limit, errors.sigmas.max() / 2)).tolist())
    values = {"sigma": errors.sigmas.max(), "radius": radius}
    return Finding("uncertain_microphone", "weak", worst, values, ("pass_closer",))


def check_rival_geometry(evidence: Evidence) -> Finding | None:
    """Find another geometry that fits as well, and lies outside the error bars."""
    distance = evidence.errors.rival_distance
    if distance > RIVAL_SIGMAS * evidence.errors.sigma:
        return with_better_walk(Finding("rival_geometry", "weak", (), {"distance": distance}), evidence)
    return None


def check_halves_disagree(evidence: Evidence) -> Finding | None:
    """Find two halves of the events that prefer geometries too far apart for their errors, and far enough to matter."""
    distance = evidence.errors.halves_distance
    if distance > max(5 * evidence.errors.sigma, evidence.weak_error / 3):
        remedies = ("check_moves_and_gaps", "record_more_places")
        return Finding("halves_disagree", "weak", (), {"distance": distance}, remedies)
    return None


def check_few_inliers(evidence: Evidence) -> Finding | None:
    """Find a median share of inliers below the user's limit."""
    share = evidence.fit.inlier_share
    if share < evidence.limits.min_inliers:
        return Finding("few_inliers", "weak", (), {"inlier_share": share}, ("one_source_in_quiet",))
    return None


def check_not_planar(evidence: Evidence) -> Finding | None:
    """Report that the data reject the plane which the user gave."""
    if "plane" in evidence.biases.rejected:
        return Finding("not_planar", "weak", remedies=("without_planar",))
    return None


def check_loose_fit(evidence: Evidence) -> Finding | None:
    """Find a fit that is far looser than its arrivals are steady, which shows that the model lacks something."""
    if evidence.is_loose:
        values = {"precision": evidence.fit.precision, "noise": evidence.fit.noise}
        return Finding("loose_fit", "weak", (), values, ("check_moves_and_drift",))
    return None


def check_missing_echoes(evidence: Evidence) -> Finding | None:
    """Report microphones that lack the echoes which the others hear, or lack direct sound with too few surfaces.

    Direct sound can fit a microphone in the wrong place, but the walls' echoes do not reach it there on time.
    """
    if not evidence.echoes.missing:
        return None
    return Finding("missing_echoes", "weak", evidence.labels.of(evidence.echoes.missing), remedies=("pass_closer",))
