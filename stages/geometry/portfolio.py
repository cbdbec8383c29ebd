"""The order in which estimators are tried, and when to stop."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from ..core import Arrivals, EstimatorError, Wavefronts, classify_wavefronts, screen_arrivals, search_rows
from ..fitting import Fit, fits_poorly, inlier_shares, is_explained, rules_out, settle, with_room_to_wander
from ..offsets import Distances, OffsetsOptions, estimate_offsets
from .bearings import FromBearings, gives_bearings
from .classical_scaling import ClassicalScaling
from .growth import Growth
from .layout import FromLayout, Layout
from .local_search import SUBSET_EVENTS, restart_at_random, search_locally
from .minima import Minimum, estimate_geometry, merge_minima
from .options import GeometryOptions
from .protocol import Estimator, Problem, unmet_need
from .registry import built_in_names, load_estimator

# The general-purpose estimators, in the order in which they are tried.
_ORDER = ("cayley-menger", "multistart", "planar", "stratified")
# A fit leaves little for another minimum to explain if its noise is below this share of the array's size, and this
# share of its arrivals fit.
_TIGHT_NOISE_SHARE = 0.003
_TIGHT_INLIER_SHARE = 0.75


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
    offsets_stage: Callable[..., Sequence[Distances]] = estimate_offsets,
    distances: Sequence[Distances] = (),
    thorough: bool = True,
) -> list[Minimum]:
    """Run stages 4 and 5 with one estimator after another, until the best minimum is confirmed.

    estimators: by default, the built-in ones that apply.
    hypotheses: how many of each estimator's hypotheses are adjusted.
    start: an estimator that goes before them all.
    progress: is called with the name of each stage as it begins.
    passed_over: is called with the error of each default estimator that breaks. That of a given one is raised.
    offsets_stage: the function that runs stage 4.
    distances: take the place of stage 4. Their `rows` are then the events to search on.
    thorough: whether a local search goes on from the best minimum, unless that fits tightly.
    Returns the minima, best first.
    """
    options = options or GeometryOptions()
    if arrivals.flat:
        options = options.model_copy(update={"planar": True})
    screened = screen_arrivals(arrivals)
    rows = distances[0].rows if distances else search_rows(screened, options.events)
    events = screened.events(slice(None) if rows is None else rows)
    waves = classify_wavefronts(events, False if arrivals.flat or arrivals.is_sparse else options.distant)
    rigid = layout.search_priors(arrivals) if layout else ()

    @cache
    def tables(planar: bool) -> Sequence[Distances]:
        return distances or [replace(table, rows=rows) for table in offsets_stage(events, rng, offsets, planar=planar)]

    queue = (
        _default_estimators(arrivals, events, options, waves, layout, bool(start)) if estimators is None else estimators
    )
    minima: list[Minimum] = []
    settled = False
    for estimator in itertools.chain([start] if start else [], queue):
        if settled and estimator.name in _ORDER and not estimators:
            continue
        planar = options.planar is True or bool(estimators and estimators[0].needs.planar)
        assume_planar = planar or estimator.needs.planar
        progress("offsets")
        problem = Problem(events, tables(assume_planar) if estimator.needs.distances else [], assume_planar, waves.flat)
        progress("geometry")
        try:
            new_minima = estimate_geometry(problem, estimator, rng, hypotheses=hypotheses, planar=planar, rigid=rigid)
        except EstimatorError as error:
            if estimators:
                raise
            passed_over(error)
            continue
        if new_minima:
            # Once a second method does no better, the rest are not worth their time.
            settled = bool(minima) and not rules_out(new_minima[0].fit, minima[0].fit)
            minima = merge_minima(minima + new_minima)
            best = minima[0]
            if _is_tight(best.fit) and best.found > 1:
                break
            if estimator is start and is_explained(best.fit) and not waves.small:
                break
    return _with_local_search(minima, rng) if thorough and minima and not _is_tight(minima[0].fit) else minima


def _with_local_search(minima: list[Minimum], rng: np.random.Generator) -> list[Minimum]:
    """Search round the best minimum, with room for a player's delay to wander, and return all minima, best first."""
    model = minima[0].fit.model
    # A part of a sparse or mutual table has only a part of its microphones, and plane waves have no such minima.
    if model.distant or model.arrivals.is_sparse or model.arrivals.is_mutual:
        return minima
    # Among few events, a harder search only finds a geometry that fits their noise.
    if len(model.arrivals.values) <= SUBSET_EVENTS:
        return minima
    if (wandering := with_room_to_wander(model)) is not model:
        minima = merge_minima([replace(each, fit=settle(wandering, each.fit.nodes, rng)) for each in minima])
    starts = [minima[0].fit]
    if not is_explained(starts[0]) and model.arrivals.devices is None:  # separate clocks need a start of their own
        starts.append(restart_at_random(starts[0].model, rng))
    found = [replace(minima[0], fit=search_locally(start, rng), found=0) for start in starts]
    return merge_minima([*minima, *found])


def _is_tight(fit: Fit) -> bool:
    """Tell whether a fit is so good that another minimum would have little left to explain."""
    close = fit.noise < _TIGHT_NOISE_SHARE * max(fit.model.arrivals.size, 1.0)
    return bool(close and np.median(inlier_shares(fit)) > _TIGHT_INLIER_SHARE and not fits_poorly(fit).any())


def why_not_applicable(estimator: Estimator, arrivals: Arrivals, options: GeometryOptions) -> str | None:
    """Say why `auto` and `compare` pass over an estimator, or return None if it applies."""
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


def _default_estimators(
    whole: Arrivals, arrivals: Arrivals, options: GeometryOptions, waves: Wavefronts, layout: Layout | None, warm: bool
) -> Iterator[Estimator]:
    """Yield the estimators that `auto` tries, loading each only once those before it have not sufficed.

    arrivals: the search's sample of the `whole` table.
    warm: whether an earlier geometry has been tried first.
    """
    if layout:
        devices = [device for device in layout.devices if gives_bearings(device)]
        if len(devices) > 1:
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
    for name in _plugin_names(arrivals, waves, warm):
        with suppress(EstimatorError):  # the pipeline names those that cannot be loaded
            estimator = load_estimator(name, options.options.get(name))
            if not why_not_applicable(estimator, arrivals, options):
                yield estimator


def _plugin_names(arrivals: Arrivals, waves: Wavefronts, warm: bool) -> list[str]:
    """List the built-in plug-ins that are worth trying on a dense table, in order."""
    names = []
    # Plane waves say nothing of an array that the source walks through.
    if waves.small:
        names.append("far-field")
    # The upgrade solver finds the truth no more often than 4s/6r, except where that has no sample.
    if arrivals.values.shape == (5, 5):
        names.append("upgrade")
    # Flat wavefronts give the other methods nothing to work with.
    if waves.flat:
        return names
    general = [name for name in _ORDER if name in built_in_names()]
    if waves.small:
        general = [name for name in general if name not in ("planar", "stratified")]
    if warm:
        general.sort(key=lambda name: name != "multistart")  # it is the quickest check on a warm start
    return names + general
