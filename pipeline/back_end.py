"""The geometric stages in order: from arrivals to a conclusion, with one estimator or as many as it takes."""

from collections.abc import Iterator

import numpy as np

from ..stages.alignment import radius
from ..stages.arrivals import FEWEST_MICROPHONES, Arrivals
from ..stages.conclusion import Conclusion, Setting, conclude
from ..stages.errors import EstimatorError, UndeterminedError
from ..stages.geometry import Estimator, Problem, estimate_geometry, unmet_need
from ..stages.model import Model
from ..stages.offsets import Distances, estimate_offsets
from ..stages.registry import conforming, estimator_names, load_estimator
from ..stages.screening import movement, search_events
from ..stages.search import Minimum, best_first, explore
from ..stages.uncertainty import sigmas
from ..stages.verdict import NOTHING_IN_COMMON, STILL_SHARE, STILL_SOURCE, Finding, worst
from .config import Config
from .front_end import Survey
from .progress import Progress

_AUTO_ORDER = ("cayley-menger", "planar", "multistart", "stratified")
# Fewer do little more than fix the three coordinates, and check nothing.
_FEWEST_INLIERS = 10


def chosen_estimator(config: Config, given: object = None) -> Estimator | None:
    """The one estimator to use, or None for "auto". All estimators' options are checked now, before any work."""
    for name, options in config.geometry.options.items():
        load_estimator(name, options)
    if given is not None:
        return conforming(given, type(given).__name__)
    name = config.geometry.estimator
    return None if name == "auto" else load_estimator(name, config.geometry.options.get(name))


def not_applicable(estimator: Estimator, arrivals: Arrivals, config: Config) -> str | None:
    """Why `auto` and `compare` pass over an estimator, if they do."""
    planar, needs = config.geometry.planar, estimator.needs
    if needs.distances and arrivals.devices is not None:
        return "it needs distances, which separate clocks do not give"
    if needs.planar and planar is False:
        return "the array is declared not planar"
    if needs.distances and not needs.planar and planar is True:
        return "it needs microphones that are not in one plane"
    return unmet_need(estimator, arrivals)


def solve(survey: Survey, config: Config, estimator: Estimator | None, progress: Progress) -> Conclusion:
    """Channels that turn out to fit nowhere are dropped from the survey, and the rest solved again."""
    while True:
        conclusion = _solve_once(survey, config, estimator, progress)
        lost = _lost(conclusion, config)
        if not lost.any() or len(lost) - lost.sum() < FEWEST_MICROPHONES:
            return conclusion
        reasons = dict.fromkeys(np.flatnonzero(lost).tolist(), "its arrivals fix no one position")
        survey.drop(reasons, FEWEST_MICROPHONES)


def _lost(conclusion: Conclusion, config: Config) -> np.ndarray:
    """(microphones,) true for those that fit nowhere, or hardly, in an array that otherwise fits."""
    shares, counts, errors = conclusion.inlier_shares, conclusion.blind.inliers.sum(0), sigmas(conclusion.covariance)
    limit = max(config.verdict.failed_share * radius(conclusion.fit.microphones), 2 * np.median(errors))
    lost = (shares < 0.3 * np.median(shares)) | (counts < min(_FEWEST_INLIERS, np.median(counts) / 4))
    # A flat path leaves every microphone in doubt: dropping the worst would only hide that.
    if not conclusion.flat_path:
        lost |= errors >= max(limit, errors.max())
    return lost & (np.median(shares) >= config.verdict.min_inliers)


def _solve_once(survey: Survey, config: Config, only: Estimator | None, progress: Progress) -> Conclusion:
    rng = np.random.default_rng(config.seed)
    subset = search_events(survey.arrivals, config.geometry.events)
    if len(subset.values) < 4:
        raise UndeterminedError(NOTHING_IN_COMMON)
    if movement(subset) <= 1e-4 * subset.size:
        raise UndeterminedError(STILL_SOURCE)
    if only and (problem := unmet_need(only, subset)):
        raise UndeterminedError(f"The {problem}. Give more, or choose another estimator.")
    planar = config.geometry.planar is True or bool(only and only.needs.planar)
    model, setting = Model.of(subset, planar=planar), _setting(survey, config)
    distances: dict[bool, list[Distances]] = {}
    minima: list[Minimum] = []
    conclusion = None
    for estimator in [only] if only else _auto(survey, subset, config):
        flat = planar or estimator.needs.planar
        if estimator.needs.distances and flat not in distances:
            with progress.stage("offsets"):
                distances[flat] = estimate_offsets(subset, rng, config.offsets, planar=flat)
        try:
            with progress.stage("geometry"):
                tables = distances[flat] if estimator.needs.distances else []
                hypotheses = estimate_geometry(Problem(subset, tables, flat), estimator, rng)
        except EstimatorError as error:
            if only:
                raise
            survey.findings.append(Finding("ok", f"Passed over: {error}"))
            continue
        with progress.stage("bundle adjustment"):
            found = explore(model, hypotheses[: config.bundle_adjustment.hypotheses], estimator.name, rng)
            if not found:
                continue
            minima = best_first(minima + found)
            conclusion = conclude(minima, setting, rng)
        if (
            survey.fixed_share >= STILL_SHARE
            and len(subset.values) < config.geometry.events / 3
            and worst(conclusion.findings) == "failed"
        ):
            break  # what a still source leaves is not worth every estimator's time
        # A minimum that only one hypothesis reached does not hold up yet: a better one may be as hard to find.
        if conclusion.origin.found > 1 and (worst(conclusion.findings) == "ok" or _has_dead_channel(conclusion)):
            break
    if conclusion is None:
        raise UndeterminedError(f"{NOTHING_IN_COMMON} Other estimators may do better." if only else NOTHING_IN_COMMON)
    return conclusion


def _has_dead_channel(conclusion: Conclusion) -> bool:
    """Whether all is well but for channels that fit nowhere, which no other estimator would mend."""
    shares = conclusion.inlier_shares
    return bool(np.median(shares) > 0.75 and shares.min() < 0.15 and (shares > 0.5).sum() >= FEWEST_MICROPHONES)


def _auto(survey: Survey, arrivals: Arrivals, config: Config) -> Iterator[Estimator]:
    """The estimators that apply, each loaded only once those before it have not sufficed."""
    installed = estimator_names()
    for name in [name for name in _AUTO_ORDER if name in installed] + sorted(set(installed) - set(_AUTO_ORDER)):
        try:
            estimator = load_estimator(name, config.geometry.options.get(name))
        except EstimatorError as error:
            survey.findings.append(Finding("ok", f"Passed over: {error}"))
            continue
        if not not_applicable(estimator, arrivals, config):
            yield estimator


def _setting(survey: Survey, config: Config) -> Setting:
    files = np.unique(survey.files, return_inverse=True)[1] if len(survey.tracks) > 1 else None
    return Setting(
        survey.arrivals,
        survey.peaks,
        survey.names,
        files,
        config.geometry.planar == "auto",
        config.matching,
        config.bundle_adjustment,
        config.verdict,
    )
