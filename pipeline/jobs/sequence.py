"""The stages, called in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...stages.bundle_adjustment import Adjustment, bundle_adjust
from ...stages.core import Arrivals, EstimatorError, Finding, Status, movement, search_events, status_of, wavefronts
from ...stages.fitting import clearly_better
from ...stages.geometry import Estimator, Minimum, Problem, best_first, estimate_geometry, unmet_need
from ...stages.matching import match_peaks
from ...stages.offsets import estimate_offsets
from ...stages.range_differences import find_peaks
from ...stages.room import Plane, hear_room
from ...stages.signal_processing import whitened_frames
from ...stages.verdict import MORE, NOTHING_IN_COMMON, STILL_SHARE, STILL_SOURCE, Verdict, judge
from ..settings import Config
from .estimators import LAST_RESORT, applicable, is_built_in, passed_over
from .knowledge import known_of
from .listening import Heard, fitted_to_recording
from .measuring import Measured, from_matches, unheard, without_deaf_channels
from .progress import Progress

NO_HYPOTHESIS = replace(NOTHING_IN_COMMON, remedy=f"{NOTHING_IN_COMMON.remedy} Other estimators may do better.")
_FOUND_ONCE = Finding("weak", "Only the last of several searches reached this geometry, and it fits loosely.", MORE)
_ROUGH_SHARE = 0.3


@dataclass(frozen=True)
class Outcome:
    """How far the stages came. Without an adjustment, the findings say why there is none.

    first: the outcome with all channels, if it showed that some fit nowhere.
    """

    measured: Measured
    findings: Sequence[Finding]
    adjustment: Adjustment | None = None
    verdict: Verdict | None = None
    surfaces: Sequence[Plane] = ()
    first: "Outcome | None" = None

    @property
    def status(self) -> Status:
        return status_of(self.findings)

    @property
    def explained(self) -> bool:
        """Whether there is a fit that accounts for the arrivals."""
        return bool(self.verdict and self.verdict.explained)


def measure(heard: Heard, config: Config, progress: Progress) -> Measured:
    """Stages 1 to 3."""
    progress("signal processing")
    config = fitted_to_recording(heard, config)
    frames = whitened_frames(heard.excerpts, config.signal)
    progress("range differences")
    peaks = find_peaks(frames, config.range_differences, speed_of_sound=config.speed)
    progress("matching")
    matches = match_peaks(peaks, config.matching)
    return without_deaf_channels(from_matches(heard.roster, frames, peaks, matches, config), config)


def run_stages(
    start: Heard | Measured,
    config: Config,
    named: Sequence[Estimator] | None,
    progress: Progress,
    *,
    trial: bool = False,
) -> Outcome:
    """Audio enters at stage 1, and arrivals at 4. The `named` estimators, or all, take turns until a result holds.

    A `trial` of a guess is given up as soon as a fit fails to explain the arrivals.
    """
    if isinstance(start, Heard):
        start = measure(start, config, progress)
    measured, events = start, search_events(start.arrivals, config.geometry.events)
    if refusal := unheard(measured) or _unsolvable(events, named or ()):
        return Outcome(measured, [refusal])
    rng, options, minima = np.random.default_rng(config.seed), config.bundle_adjustment, list[Minimum]()
    offsets = cache(lambda planar: estimate_offsets(events, rng, config.offsets, planar=planar))
    outcome, exhausted = Outcome(measured, [NO_HYPOTHESIS if named else NOTHING_IN_COMMON]), False
    waves, known = wavefronts(events, config.geometry.distant), known_of(measured.roster, config)
    for estimator in applicable(events, config, waves, known.drawing) if named is None else named:
        if exhausted and is_built_in(estimator):
            continue
        planar = config.geometry.planar is True or bool(named and estimator.needs.planar)
        flat = planar or estimator.needs.planar
        progress("offsets")
        problem = Problem(events, offsets(flat) if estimator.needs.distances else [], flat, waves.flat)
        progress("geometry")
        try:
            found = estimate_geometry(
                problem, estimator, rng, hypotheses=options.hypotheses, planar=planar, rigid=known.rigid
            )
        except EstimatorError as error:
            if named:
                raise
            measured, found = measured.noting(passed_over(error)), []
        if found:
            last, stands, minima = outcome, _stands(minima, found), best_first(minima + found)
            if not stands:
                progress("bundle adjustment")
                adjustment = bundle_adjust(
                    minima, measured.arrivals, rng, options, peaks=measured.peaks, matching=config.matching, known=known
                )
                outcome = _judged(measured, adjustment, config, rng, progress)
            if _is_a_fluke(outcome, last, config):
                outcome = replace(outcome, findings=[_FOUND_ONCE, *outcome.findings])
            exhausted = _is_exhausted(outcome, last, found[0], len(events.values) / config.geometry.events)
            # A rough fit of audio that is not ok may be a wrong minimum, which the last resort often escapes.
            if outcome.status == "weak" and measured.peaks and outcome.adjustment and estimator.name != LAST_RESORT:
                exhausted &= not is_rough(outcome.adjustment, config)
            if (exhausted and outcome.status == "ok") or (trial and not outcome.explained):
                break
    return replace(outcome, measured=measured)


def is_rough(adjustment: Adjustment, config: Config) -> bool:
    """Whether a fit of audio is looser than the matching of its arrivals would lead one to expect."""
    return adjustment.blind.noise > _ROUGH_SHARE * config.matching.tolerance


def _is_a_fluke(outcome: Outcome, last: Outcome, config: Config) -> bool:
    """Where a minimum is this hard to find, a better one may have been missed."""
    if not (outcome.status == "ok" and outcome.measured.peaks and outcome.adjustment and last.adjustment):
        return False
    origin = outcome.adjustment.origin
    return (
        origin.estimator == LAST_RESORT
        and origin.found <= 1
        and not last.explained
        and is_rough(outcome.adjustment, config)
    )


def _stands(minima: Sequence[Minimum], found: Sequence[Minimum]) -> bool:
    """Whether the outcome of `minima` stands, since nothing just `found` would enter the contest."""
    return bool(minima) and all(
        own.fit.resembles(minima[0].fit) or clearly_better(minima[0].fit, own.fit) for own in found
    )


def _judged(
    measured: Measured, adjustment: Adjustment, config: Config, rng: np.random.Generator, progress: Progress
) -> Outcome:
    progress("room")
    room = hear_room(adjustment, measured.frames, measured.peaks, rng, config.room, speed_of_sound=config.speed)
    progress("verdict")
    verdict = judge(room.adjustment, measured.roster.labels(config.speed), config.verdict, rng)
    return Outcome(measured, verdict.findings, room.adjustment, verdict, room.planes)


def _unsolvable(events: Arrivals, named: Sequence[Estimator]) -> Finding | None:
    if len(events.values) < 4:
        return NOTHING_IN_COMMON
    if movement(events) <= 1e-4 * events.size:
        return STILL_SOURCE
    unmet = next(filter(None, (unmet_need(estimator, events) for estimator in named)), None)
    return Finding("failed", f"The {unmet}.", "Give more, or choose another estimator.") if unmet else None


def _is_exhausted(outcome: Outcome, last: Outcome, latest: Minimum, share_of_events: float) -> bool:
    """Whether no other built-in estimator is worth its time. `latest`: the best minimum of the last one."""
    assert outcome.adjustment and outcome.verdict
    origin, shares, hopeless = (
        outcome.adjustment.origin,
        outcome.verdict.inlier_shares,
        NOTHING_IN_COMMON in outcome.findings,
    )
    if outcome.status == "failed" and outcome.measured.fixed_share >= STILL_SHARE and share_of_events < 1 / 3:
        return True  # these are the leavings of a still source
    if latest.estimator == LAST_RESORT or (hopeless and last.findings == outcome.findings and last.adjustment):
        return True
    # A minimum that only one hypothesis reached does not hold up yet: a better one may be as hard to find.
    drawn = bool(outcome.adjustment.comparison and outcome.adjustment.comparison.agrees and outcome.explained)
    confirmed = origin.found > 1 or drawn or outcome.verdict.slides or last.explained or outcome.adjustment.echoed
    dead_channel = (
        np.median(shares) > 0.75
        and shares.min() < 0.15
        and (shares > 0.5).sum() >= outcome.measured.roster.input.fewest
    )
    return confirmed and bool(outcome.status == "ok" or outcome.explained or dead_channel)
