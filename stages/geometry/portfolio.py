"""The order in which estimators are tried, and when to stop."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from ..core import Arrivals, EstimatorError, Wavefronts, search_events, wavefronts
from ..fitting import Fit, fits_poorly, inlier_shares, is_explained, rules_out
from ..offsets import OffsetsOptions, estimate_offsets
from .bearings import FromBearings, gives_bearings
from .growth import Growth
from .layout import FromLayout, Layout
from .minima import Minimum, best_first, estimate_geometry
from .options import GeometryOptions
from .protocol import Estimator, Problem, unmet_need
from .registry import built_in_names, load_estimator
from .scaling import ClassicalScaling

_FAR_FIELD, _UPGRADE = "far-field", "upgrade"
_ORDER = ("cayley-menger", "multistart", "planar", "stratified")
# A fit leaves little for another minimum to explain if its noise is below this share of the array's size, and this
# share of its arrivals fit.
_TIGHT, _MOST = 0.003, 0.75


def find_minima(
    arrivals: Arrivals,
    rng: np.random.Generator,
    options: GeometryOptions | None = None,
    offsets: OffsetsOptions | None = None,
    *,
    estimators: Sequence[Estimator] | None = None,
    hypotheses: int = 6,
    layout: Layout | None = None,
    start: Estimator | None = None,
    progress: Callable[[str], None] = lambda stage: None,
    passed_over: Callable[[EstimatorError], None] = lambda error: None,
) -> list[Minimum]:
    """Stages 4 and 5: the minima, best first, from one estimator after another until the best one is confirmed.

    estimators: by default, the built-in ones that apply. start: one that goes before them all.
    passed_over: is told of each default estimator that breaks. The error of a given one is raised.
    """
    options, minima = options or GeometryOptions(), list[Minimum]()
    options = options.model_copy(update={"planar": True}) if arrivals.flat else options
    events = search_events(arrivals, options.events)
    waves = wavefronts(events, False if arrivals.flat or arrivals.is_sparse else options.distant)
    rigid = layout.search_priors(arrivals) if layout else ()
    distances = cache(lambda planar: estimate_offsets(events, rng, offsets, planar=planar))
    turns = _applicable(arrivals, events, options, waves, layout, bool(start)) if estimators is None else estimators
    settled = False
    for estimator in itertools.chain(filter(None, [start]), turns):
        if settled and estimator.name in _ORDER and not estimators:
            continue
        planar = options.planar is True or bool(estimators and estimators[0].needs.planar)
        flat = planar or estimator.needs.planar
        progress("offsets")
        problem = Problem(events, distances(flat) if estimator.needs.distances else [], flat, waves.flat)
        progress("geometry")
        try:
            found = estimate_geometry(problem, estimator, rng, hypotheses=hypotheses, planar=planar, rigid=rigid)
        except EstimatorError as error:
            if estimators:
                raise
            passed_over(error)
            continue
        if found:
            # Once a second method does no better, the rest are not worth their time.
            settled = bool(minima) and not rules_out(found[0].fit, minima[0].fit)
            minima = best_first(minima + found)
            best = minima[0]
            if (_is_tight(best.fit) and best.found > 1) or (
                estimator is start and is_explained(best.fit) and not waves.small
            ):
                break
    return minima


def _is_tight(fit: Fit) -> bool:
    close = fit.noise < _TIGHT * max(fit.model.arrivals.size, 1.0)
    return bool(close and np.median(inlier_shares(fit)) > _MOST and not fits_poorly(fit).any())


def not_applicable(estimator: Estimator, arrivals: Arrivals, options: GeometryOptions) -> str | None:
    """Why `auto` and `compare` pass over an estimator, if they do."""
    needs = estimator.needs
    if needs.distances and arrivals.devices is not None:
        return "it needs distances, which separate clocks do not give"
    if needs.distances and (arrivals.is_sparse or arrivals.is_mutual):
        return "it needs events that most microphones heard"
    if needs.planar and options.planar is False:
        return "the array is declared not planar"
    if needs.distances and not needs.planar and options.planar is True:
        return "it needs microphones that are not in one plane"
    return unmet_need(estimator, arrivals)


def _applicable(
    whole: Arrivals, arrivals: Arrivals, options: GeometryOptions, waves: Wavefronts, layout: Layout | None, warm: bool
) -> Iterator[Estimator]:
    """Each is loaded only once those before it have not sufficed. arrivals: the search's sample of `whole`."""
    if layout:
        if len(devices := list(filter(gives_bearings, layout.devices))) > 1:
            yield FromBearings(layout.filled, devices, whole)
        yield FromLayout(layout)
    if arrivals.is_mutual:
        yield ClassicalScaling()
        return
    # A sparse table has no block that all microphones heard, and far too many minima for random starts.
    if arrivals.is_sparse and arrivals.values.shape[1] >= Growth.needs.microphones:
        if not layout:
            yield Growth(load_estimator("multistart", options.options.get("multistart")))
        return
    # Plane waves say nothing of an array that the source walks through, and give the other methods nothing.
    skipped = _ORDER if waves.flat else ("planar", "stratified") if waves.small else ()
    order = sorted(_ORDER, key=lambda name: warm and name != "multistart")  # the quickest check on a warm start
    names = [name for name in order if name in built_in_names()]
    # The upgrade solver finds the truth no more often than 4s/6r, except where that has no sample.
    for name in (
        [_FAR_FIELD] * waves.small
        + [_UPGRADE] * (arrivals.values.shape == (5, 5))
        + [name for name in names if name not in skipped]
    ):
        with suppress(EstimatorError):  # the pipeline names those that cannot be loaded
            estimator = load_estimator(name, options.options.get(name))
            if not not_applicable(estimator, arrivals, options):
                yield estimator
