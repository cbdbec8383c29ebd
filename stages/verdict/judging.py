"""Running the checks. To catch a new way of being wrong, write one more function and list it in `CHECKS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..change_points import ChangePoint
from ..core import Finding, Status, most_severe_first, status_of
from ..diagnostics import Diagnostics
from ..wording import describe
from . import array_checks, change_checks, channel_checks, fit_checks, mutual_checks, path_checks
from .advice import with_better_walk
from .condition_checks import FOLLOWED
from .evidence import Evidence
from .labels import Labels
from .options import VerdictOptions

Check = Callable[[Evidence], Finding | None]

# The order matters: of several failures only the first is reported, as the cause from which the others follow.
CHECKS: tuple[Check, ...] = (
    path_checks.check_still_source,
    fit_checks.check_chance_fit,
    fit_checks.check_few_sounds,
    array_checks.check_degenerate_array,
    array_checks.check_far_from_flat_array,
    array_checks.check_contradicted_layout,
    fit_checks.check_uneven_latency,
    fit_checks.check_undetermined,
    path_checks.check_straight_path,
    change_checks.check_changed_during_take,
    change_checks.check_unfixed_later_place,
    change_checks.check_shadowed_later_place,
    fit_checks.check_large_error,
    fit_checks.check_rival_geometry,
    path_checks.check_flat_path,
    path_checks.check_uneven_plan,
    path_checks.check_mimicked_plane,
    fit_checks.check_halves_disagree,
    fit_checks.check_few_inliers,
    channel_checks.check_misfitting_microphone,
    fit_checks.check_seldom_heard,
    fit_checks.check_not_planar,
    channel_checks.check_biased_distances,
    channel_checks.check_unshared_clock,
    channel_checks.check_early_microphone,
    fit_checks.check_loose_fit,
    fit_checks.check_missing_echoes,
    channel_checks.check_shadowed_microphone,
    channel_checks.check_late_channels,
    channel_checks.check_biased_anchors,
    array_checks.check_crossed_cables,
    array_checks.check_misdrawn_microphone,
    array_checks.check_nothing_learnt,
)
# These run instead on the microphones' distances from each other, which come from no walk and fix even a ring.
_MUTUAL_CHECKS = (
    mutual_checks.check_few_distances,
    array_checks.check_contradicted_layout,
    fit_checks.check_undetermined,
    fit_checks.check_large_error,
    fit_checks.check_rival_geometry,
    path_checks.check_uneven_plan,
    fit_checks.check_not_planar,
    channel_checks.check_biased_distances,
    array_checks.check_crossed_cables,
    array_checks.check_misdrawn_microphone,
)
# These are dropped for a degenerate array, since their remedy is another walk, which cannot help it.
_ADVISE_A_WALK = {fit_checks.check_large_error, fit_checks.check_rival_geometry, path_checks.check_mimicked_plane}
# These name the shape of the array or the path, which a poor fit may have bent.
_READ_A_SHAPE: set[Check] = {
    array_checks.check_degenerate_array,
    array_checks.check_far_from_flat_array,
    path_checks.check_straight_path,
    path_checks.check_flat_path,
    path_checks.check_mimicked_plane,
}
# Fewer inliers at a microphone do little more than fix the three coordinates, and check nothing.
_FEWEST_INLIERS = 10


@dataclass(frozen=True)
class Verdict:
    """Whether a geometry can be trusted, and if not, why.

    findings: what the checks found.
    inlier_shares: (microphones,) the share of each one's arrivals that fit.
    unfitted: (microphones,) true for those that fit nowhere in an array that otherwise fits.
    explained: whether the fit accounts for the arrivals, so that whatever is wrong lies in what they can show.
    degenerate: whether the array is of a kind that no sound can fix.
    change_findings: the finding that tells of each change point, for those that are worth telling.
    """

    findings: Sequence[Finding]
    inlier_shares: np.ndarray
    unfitted: np.ndarray
    explained: bool
    degenerate: bool
    change_findings: Mapping[ChangePoint, Finding] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        """The severity of the gravest finding: "ok", "weak" or "failed"."""
        return status_of(self.findings)

    @property
    def warnings(self) -> list[str]:
        """The findings in words, gravest first."""
        return [describe(finding) for finding in most_severe_first(self.findings)]


def reach_verdict(
    diagnostics: Diagnostics, change_points: Sequence[ChangePoint], labels: Labels, options: VerdictOptions
) -> Verdict:
    """Run the checks on what was measured, and keep the findings that name a cause. Nothing is fitted here."""
    evidence = Evidence(**vars(diagnostics), change_points=change_points, labels=labels, limits=options)
    findings = _run_checks(evidence)
    failures = [finding for finding in findings.values() if finding.severity == "failed"]
    array_faults = (array_checks.check_degenerate_array, array_checks.check_far_from_flat_array)
    degenerate = evidence.shapes_reliable and any(check in findings for check in array_faults)
    if failures:
        reported = [failures[0]]
        # A layout that was set aside explains why the failure asks for something that the user has given.
        if array_checks.check_contradicted_layout in findings:
            reported.append(findings[array_checks.check_contradicted_layout])
    else:
        reported = [finding for check, finding in findings.items() if not (degenerate and check in _ADVISE_A_WALK)]
    return Verdict(
        findings=reported,
        inlier_shares=evidence.fit.inlier_shares,
        unfitted=_find_unfitted(evidence, clocks_differ=channel_checks.check_unshared_clock in findings),
        explained=evidence.fit.explained,
        degenerate=degenerate,
        change_findings=change_checks.change_findings(evidence),
    )


def _run_checks(evidence: Evidence) -> dict[Check, Finding]:
    """Run the checks in order. A finding whose cause is unreliable keeps its severity, but names no cause."""
    unreliable = set() if evidence.shapes_reliable else set(_READ_A_SHAPE)
    if evidence.coverage.followed < FOLLOWED:
        unreliable.add(path_checks.check_still_source)
    sure: dict[Check, Finding] = {}
    unsure: dict[Check, Finding] = {}
    for check in _MUTUAL_CHECKS if evidence.coverage.mutual else CHECKS:
        if not (finding := check(evidence)):
            continue
        if check in unreliable:
            code = "undetermined" if finding.severity == "failed" else "loosely_determined"
            unsure[check] = with_better_walk(Finding(code, finding.severity), evidence)
        else:
            sure[check] = finding
    return sure | unsure  # any finding with a cause says more, and so comes first


def _find_unfitted(evidence: Evidence, *, clocks_differ: bool) -> np.ndarray:
    """Mark the microphones (microphones,) that fit nowhere, if leaving them out could help."""
    fit, coverage = evidence.fit, evidence.coverage
    if (
        not fit.inlier_share >= evidence.limits.min_inliers  # the others do not fit either
        or (clocks_differ and fit.noise > 0.02 * coverage.size)  # the fit is loose for want of separate clocks
        or coverage.mutual  # a column has only half of its microphone's distances
        or (coverage.sparse and evidence.priors.uses_layout)  # where little reaches a recorder, the map holds it
    ):
        return np.zeros(len(fit.inlier_shares), bool)
    too_few = fit.inlier_counts < min(_FEWEST_INLIERS, np.median(fit.inlier_counts) / 4)
    return too_few | (evidence.excused_inlier_shares < 0.3 * fit.inlier_share)
