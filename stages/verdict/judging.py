"""Running the checks. A new way of being wrong is one more function in `CHECKS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..change_points import ChangePoint
from ..core import Finding, Status, most_severe_first, status_of
from ..diagnostics import Diagnostics
from ..wording import describe
from .advice import with_better_walk
from .array_checks import (
    contradicted_layout,
    crossed_cables,
    degenerate_array,
    far_from_flat_array,
    misdrawn_microphone,
    nothing_learnt,
)
from .change_checks import change_findings, changed_during_take, shadowed_later_place, unfixed_later_place
from .channel_checks import (
    biased_anchors,
    biased_distances,
    early_microphone,
    late_channels,
    misfitting_microphone,
    shadowed_microphone,
    unshared_clock,
)
from .condition_checks import FOLLOWED
from .evidence import Evidence
from .fit_checks import (
    chance_fit,
    few_inliers,
    few_sounds,
    halves_disagree,
    large_error,
    loose_fit,
    missing_echoes,
    not_planar,
    rival_geometry,
    seldom_heard,
    undetermined,
    uneven_latency,
)
from .labels import Labels
from .mutual_checks import few_distances
from .options import VerdictOptions
from .path_checks import flat_path, mimicked_plane, still_source, straight_path, uneven_plan

Check = Callable[[Evidence], Finding | None]

# Of several failures the first is the cause, and the others follow from it.
CHECKS: tuple[Check, ...] = (
    still_source,
    chance_fit,
    few_sounds,
    degenerate_array,
    far_from_flat_array,
    contradicted_layout,
    uneven_latency,
    undetermined,
    straight_path,
    changed_during_take,
    unfixed_later_place,
    shadowed_later_place,
    large_error,
    rival_geometry,
    flat_path,
    uneven_plan,
    mimicked_plane,
    halves_disagree,
    few_inliers,
    misfitting_microphone,
    seldom_heard,
    not_planar,
    biased_distances,
    unshared_clock,
    early_microphone,
    loose_fit,
    missing_echoes,
    shadowed_microphone,
    late_channels,
    biased_anchors,
    crossed_cables,
    misdrawn_microphone,
    nothing_learnt,
)
# The microphones' distances from each other come from no walk, and fix a ring as well as any array.
_MUTUAL_CHECKS = (
    few_distances,
    contradicted_layout,
    undetermined,
    large_error,
    rival_geometry,
    uneven_plan,
    not_planar,
    biased_distances,
    crossed_cables,
    misdrawn_microphone,
)
# Their remedy is another walk, which cannot help a degenerate array.
_ADVISE_A_WALK = {large_error, rival_geometry, mimicked_plane}
# A poor fit is bent, so the shapes of its array and path may not be the true ones. It is no better for that.
_READ_A_SHAPE: set[Check] = {degenerate_array, far_from_flat_array, straight_path, flat_path, mimicked_plane}
# Fewer do little more than fix the three coordinates, and check nothing.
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
    degenerate = evidence.shapes_reliable and (degenerate_array in findings or far_from_flat_array in findings)
    if failures:
        reported = [failures[0]]
        # A layout that was set aside explains why the failure asks for something that the user has given.
        if contradicted_layout in findings:
            reported.append(findings[contradicted_layout])
    else:
        reported = [finding for check, finding in findings.items() if not (degenerate and check in _ADVISE_A_WALK)]
    return Verdict(
        findings=reported,
        inlier_shares=evidence.fit.inlier_shares,
        unfitted=_find_unfitted(evidence, clocks_differ=unshared_clock in findings),
        explained=evidence.fit.explained,
        degenerate=degenerate,
        change_findings=change_findings(evidence),
    )


def _run_checks(evidence: Evidence) -> dict[Check, Finding]:
    """Run the checks in order. A finding whose cause is unreliable keeps its severity, but names no cause."""
    unreliable = set() if evidence.shapes_reliable else set(_READ_A_SHAPE)
    if evidence.coverage.followed < FOLLOWED:
        unreliable.add(still_source)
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
