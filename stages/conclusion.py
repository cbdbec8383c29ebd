"""From ranked minima to one adjusted geometry, with its error bars and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .alignment import aligned_error, principal_frame, radius
from .arrivals import Arrivals
from .bundle_adjustment import bundle_adjust, extend, thinned
from .evidence import clearly_better, gather_evidence, trial_fit, unflattened, with_own_clocks, with_shared_delay
from .fitting import Fit, ranked
from .geometry import Hypothesis
from .options import AdjustmentOptions, MatchingOptions, VerdictOptions
from .range_differences import Peaks
from .search import Minimum, explore
from .uncertainty import covariances, shift_between, sigmas, widened
from .verdict import Finding, judge, length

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
    findings: list[Finding]


def conclude(minima: list[Minimum], setting: Setting, rng: np.random.Generator) -> Conclusion:
    arrivals, given_planar = setting.arrivals, minima[0].fit.model.planar
    full_rows = np.isfinite(arrivals.values).sum(1) > arrivals.unknowns
    contest = thinned(arrivals.events(full_rows), _CONTEST_EVENTS)
    winner, rivals = _contest(minima, contest, rng)
    if setting.may_be_planar and not given_planar and (flat := _as_plane(winner, minima, contest, rng)):
        winner, rivals = flat
    if setting.peaks is None:
        arrivals = thinned(arrivals, setting.adjustment.max_events)
    blind = extend(winner.fit, arrivals, rng)
    fit = bundle_adjust(blind, rng, setting.adjustment, peaks=setting.peaks, matching=setting.matching)

    if fit.model.planar and not given_planar:
        # Flatness that was only inferred is no better known than the free fit knows it.
        covariance = covariances(unflattened(fit, rng), rng)
    else:
        covariance = covariances(fit, rng)
    covariance, findings = _check_model(trial_fit(blind), covariance, setting, given_planar, rng)
    evidence = gather_evidence(blind, rivals, rng)
    findings += judge(evidence, sigmas(covariance), radius(fit.microphones), setting.names, setting.verdict)
    return Conclusion(winner, fit, blind, covariance, evidence.inlier_shares, findings)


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
    if clearly_better(free.fit, winner.fit, extra_parameters=len(free.fit.nodes) - 3):
        return None
    return replace(free, fit=winner.fit), rivals


def _check_model(
    fit: Fit, covariance: np.ndarray, setting: Setting, given_planar: bool, rng: np.random.Generator
) -> tuple[np.ndarray, list[Finding]]:
    """Set each assumption free in turn. Where the data prefer that, the shift it causes joins the error bars."""
    arrivals, count, findings = fit.model.arrivals, len(fit.nodes), []
    if len(fit.events) < 10:
        return covariance, findings
    if given_planar:
        free = unflattened(fit, rng)
        if clearly_better(free, fit, count - 3) and free.noise < _REFUTED * fit.noise:
            covariance = widened(covariance, shift_between(fit, free))
            apart = length(aligned_error(free.microphones, fit.microphones))
            findings.append(
                Finding(
                    "weak", f"The microphones seem to be about {apart} out of one plane. Run again without --planar."
                )
            )
    if arrivals.kind == "toa":
        free = with_shared_delay(fit, rng)
        if clearly_better(free, fit, 1):
            covariance = widened(covariance, shift_between(fit, free))
            bias = f"{length(abs(free.nodes[0, 3]))} too {'long' if free.nodes[0, 3] > 0 else 'short'}"
            message = f"All distances seem about {bias}, and the error bars allow for that. Check the ranging's delay."
            findings.append(Finding("ok", message))
    elif arrivals.devices is None:
        free = with_own_clocks(fit, np.arange(count) if setting.files is None else setting.files, rng)
        if clearly_better(free, fit, 2 * count) and free.noise < _REFUTED * fit.noise:
            covariance = widened(covariance, shift_between(fit, free))
            message = (
                "The channels seem to have unequal delays. Record them as separate files, and use --unsynchronized."
                if setting.files is None
                else "The files do not seem to share a clock. Run again with --unsynchronized."
            )
            findings.append(Finding("weak", message))
    return covariance, findings
