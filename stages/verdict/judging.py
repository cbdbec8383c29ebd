"""Running the checks. A new way of being wrong is one more function in `CHECKS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..bundle_adjustment import Adjustment
from ..change_points import ChangePoint
from ..core import Finding, Status, most_severe_first, status_of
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
from .change_checks import changed_during_take, shadowed_later_place, suspicions, unfixed_later_place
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
from .evidence import Evidence, Labels, gather_evidence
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
from .mutual_checks import few_distances
from .options import VerdictOptions
from .path_checks import flat_path, mimicked_plane, still_source, straight_path, uneven_plan

# Of several failures the first is the cause, and the others follow from it.
CHECKS: tuple[Callable[[Evidence], Finding | None], ...] = (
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
_READ_A_SHAPE = {degenerate_array, far_from_flat_array, straight_path, flat_path, mimicked_plane}
_UNSURE = {"weak": "loosely_determined", "failed": "undetermined"}
# Fewer do little more than fix the three coordinates, and check nothing.
_FEWEST_INLIERS = 10


@dataclass(frozen=True)
class Verdict:
    """inlier_shares: (microphones,). lost: (microphones,) true for those that fit nowhere in an array that fits.

    change_points: what changed during the take. suspicions: the findings that tell of those.
    explained: whether the fit accounts for the arrivals, so that whatever is wrong lies in what they can show.
    degenerate: whether the array is of a kind that no sound can fix.
    """

    findings: Sequence[Finding]
    inlier_shares: np.ndarray
    lost: np.ndarray
    change_points: Sequence[ChangePoint]
    explained: bool
    degenerate: bool
    suspicions: Mapping[ChangePoint, Finding] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        return status_of(self.findings)

    @property
    def warnings(self) -> list[str]:
        return [describe(finding) for finding in most_severe_first(self.findings)]


def judge(
    adjustment: Adjustment,
    rng: np.random.Generator,
    options: VerdictOptions | None = None,
    *,
    labels: Labels | None = None,
    followed: float = 1.0,
) -> Verdict:
    """Whether the adjustment can be trusted, and if not, why.

    labels: by default, mic1, mic2 and so on. followed: the share of the recording's sound that has arrivals.
    """
    limits = options or VerdictOptions()
    labels = labels or Labels([f"mic{k + 1}" for k in range(len(adjustment.microphones))])
    evidence = gather_evidence(adjustment, labels, limits, rng, followed)
    mutual = evidence.spare_distances is not None
    found = {check: finding for check in (_MUTUAL_CHECKS if mutual else CHECKS) if (finding := check(evidence))}
    unsure = {*([] if evidence.shows_shapes else _READ_A_SHAPE), *[still_source] * (evidence.followed < FOLLOWED)}
    # What is unsure comes last, since any other finding says more.
    for check in [check for check in found if check in unsure]:
        severity = found.pop(check).severity
        found[check] = with_better_walk(Finding(_UNSURE[severity], severity), evidence)
    failures = [finding for finding in found.values() if finding.severity == "failed"]
    if degenerate := evidence.shows_shapes and not found.keys().isdisjoint({degenerate_array, far_from_flat_array}):
        found = {check: finding for check, finding in found.items() if check not in _ADVISE_A_WALK}
    lost = _unfitted(adjustment, evidence)
    # Nor can dropping one help a fit that is this loose for want of separate clocks.
    lost &= evidence.inlier_share >= limits.min_inliers and not (
        unshared_clock in found and evidence.noise > 0.02 * evidence.size
    )
    # Where little reaches a recorder, the map holds it. A mutual table's column has only half of its distances.
    lost &= not (mutual or (evidence.sparse and evidence.drawn))
    # A layout that was set aside is why a failure asks for what the user has given.
    failures = failures and [failures[0], *filter(None, [found.get(contradicted_layout)])]
    return Verdict(
        failures or list(found.values()),
        evidence.inlier_shares,
        lost,
        evidence.change_points,
        evidence.explained,
        degenerate,
        suspicions(evidence),
    )


def _unfitted(adjustment: Adjustment, evidence: Evidence) -> np.ndarray:
    counts = adjustment.blind.inliers.sum(0)
    few = counts < min(_FEWEST_INLIERS, np.median(counts) / 4)
    return few | (evidence.vouched_shares < 0.3 * evidence.inlier_share)
