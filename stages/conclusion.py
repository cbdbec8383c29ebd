"""From ranked minima to one adjusted geometry, with its error bars and its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .alignment import aligned_error, principal_frame, radius
from .arrivals import Arrivals
from .bundle_adjustment import bundle_adjust, extend
from .evidence import (
    clearly_better,
    gather_evidence,
    refutes,
    trial_fit,
    unflattened,
    with_own_clocks,
    with_shared_delay,
)
from .fitting import Fit, ranked
from .geometry import Hypothesis
from .options import AdjustmentOptions, MatchingOptions, VerdictOptions
from .range_differences import Peaks
from .screening import thinned
from .search import Minimum, explore
from .uncertainty import covariances, shift_between, sigmas, widened
from .verdict import RIVAL_SIGMAS, Finding, has_flat_path, judge, length, may_be_swapped

_CONTEST_EVENTS = 400
_MOST_RIVALS = 4
# Only an array thinner than this share of its radius is tried as a plane.
_THIN = 0.25
# A freer model that brings the noise below this share shows that the assumed one is wrong.
_REFUTED = 0.7


@dataclass(frozen=True)
class Setting:
    """What a conclusion is drawn from, besides the minima.

    names: (microphones,). files: (microphones,) the number of each one's file, if there are several.
    """

    arrivals: Arrivals
    peaks: Peaks | None
    names: Sequence[str]
    files: np.ndarray | None
    may_be_planar: bool
    matching: MatchingOptions
    adjustment: AdjustmentOptions
    verdict: VerdictOptions


@dataclass(frozen=True)
class Conclusion:
    """fit: the final one. blind: before re-matching. covariance: (microphones, 5, 5) in square metres."""

    origin: Minimum
    fit: Fit
    blind: Fit
    covariance: np.ndarray
    inlier_shares: np.ndarray
    flat_path: bool
    findings: list[Finding]


def conclude(minima: list[Minimum], setting: Setting, rng: np.random.Generator) -> Conclusion:
    arrivals, given_planar = setting.arrivals, minima[0].fit.model.planar
    full_rows = np.isfinite(arrivals.values).sum(1) > arrivals.unknowns
    contest = thinned(arrivals.events(full_rows), _CONTEST_EVENTS)
    winner, rivals = _contest(minima, contest, rng)
    if setting.may_be_planar and not given_planar and (flat := _as_plane(winner, minima, contest, rng)):
        # Free fits close to the plane are the same answer; the others remain its rivals.
        far = _THIN * radius(flat[0].fit.microphones)
        others = [winner.fit, *rivals]
        winner, rivals = flat
        rivals += [
            other
            for other in others
            if aligned_error(other.microphones, winner.fit.microphones) > far and not clearly_better(winner.fit, other)
        ]
    if setting.peaks is None:
        arrivals = thinned(arrivals, setting.adjustment.max_events)
    blind = extend(winner.fit, arrivals, rng)
    fit = bundle_adjust(blind, rng, setting.adjustment, peaks=setting.peaks, matching=setting.matching)

    # Flatness that was only inferred is no better known than the free fit knows it.
    covariance = covariances(unflattened(fit) if fit.model.planar and not given_planar else fit, rng)
    evidence, errors = gather_evidence(blind, rivals, rng), sigmas(covariance)
    findings = judge(evidence, errors, radius(fit.microphones), setting.names, setting.verdict, given_planar)
    if rivals:
        farthest = max(rivals, key=lambda rival: aligned_error(rival.microphones, fit.microphones))
        if evidence.rival > RIVAL_SIGMAS * np.sqrt(np.mean(errors**2)):
            covariance = widened(covariance, np.sqrt(0.5) * shift_between(fit, farthest))
    for shift, finding in _broken_assumptions(trial_fit(blind), setting, given_planar):
        covariance = widened(covariance, shift)
        findings.append(finding)
    flat_path = has_flat_path(evidence, errors) or (may_be_swapped(evidence) and not given_planar)
    return Conclusion(winner, fit, blind, covariance, evidence.inlier_shares, flat_path, findings)


def _contest(minima: list[Minimum], arrivals: Arrivals, rng: np.random.Generator) -> tuple[Minimum, list[Fit]]:
    """The winner, with its fit on these arrivals, and the other minima that it does not clearly beat."""
    close = [minimum for minimum in minima if not clearly_better(minima[0].fit, minimum.fit)][: _MOST_RIVALS + 1]
    entrants = [replace(minimum, fit=extend(minimum.fit, arrivals, rng)) for minimum in close]
    best = ranked([entrant.fit for entrant in entrants])[0]
    winner = next(entrant for entrant in entrants if entrant.fit is best or entrant.fit.resembles(best))
    others = [entrant.fit for entrant in entrants if not entrant.fit.resembles(best)]
    return replace(winner, fit=best), [fit for fit in others if not clearly_better(best, fit)]


def _as_plane(
    free: Minimum, minima: list[Minimum], arrivals: Arrivals, rng: np.random.Generator
) -> tuple[Minimum, list[Fit]] | None:
    """The contest among planar fits, if the best of them is as good as the free one."""
    thin = [
        minimum.fit
        for minimum in minima[:3]
        if principal_frame(points := minimum.fit.microphones)(points)[:, 2].std() < _THIN * radius(points)
    ]
    if not thin:
        return None
    starts = [Hypothesis(fit.microphones, fit.nodes[:, 3:]) for fit in thin]
    winner, rivals = _contest(explore(replace(thin[0].model, planar=True), starts, free.estimator, rng), arrivals, rng)
    # Any real data fit a little better with freedom, so it takes a marked fall in noise to rule the plane out.
    extra = len(free.fit.nodes) - 3
    if refutes(free.fit, winner.fit, extra, _REFUTED) or refutes(unflattened(winner.fit), winner.fit, extra, 0.9):
        return None
    return replace(free, fit=winner.fit), rivals


def _broken_assumptions(fit: Fit, setting: Setting, given_planar: bool) -> Iterator[tuple[np.ndarray, Finding]]:
    """Set each assumption free in turn; where the data prefer that, how it moves the microphones, and what to say."""
    arrivals, count = fit.model.arrivals, len(fit.nodes)
    if len(fit.events) < 10:
        return
    if given_planar and refutes(free := unflattened(fit), fit, count - 3, _REFUTED):
        yield (
            shift_between(fit, free),
            Finding("weak", "The microphones do not lie in one plane. Run without --planar."),
        )
    if arrivals.kind == "toa":
        if clearly_better(free := with_shared_delay(fit), fit, 1):
            bias = f"{length(abs(free.nodes[0, 3]))} too {'long' if free.nodes[0, 3] > 0 else 'short'}"
            message = f"All distances seem about {bias}, and the error bars allow for that. Check the ranging's delay."
            matters = aligned_error(free.microphones, fit.microphones) > setting.verdict.weak_share * radius(
                fit.microphones
            )
            yield shift_between(fit, free), Finding("weak" if matters else "ok", message)
    elif arrivals.devices is None:
        free = with_own_clocks(fit, np.arange(count) if setting.files is None else setting.files)
        if refutes(free, fit, 2 * count, _REFUTED):
            message = (
                "The channels seem to have unequal delays. Record them as separate files, and use --unsynchronized."
                if setting.files is None
                else "The files do not seem to share a clock. Run again with --unsynchronized."
            )
            yield shift_between(fit, free), Finding("weak", message)
