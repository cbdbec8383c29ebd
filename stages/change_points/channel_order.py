"""A step in which microphone each channel carries: slots that slip on a TDM bus, or two cables that are exchanged."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..core import FEWEST_MICROPHONES, Arrivals, search_events
from ..fitting import (
    DECISIVE,
    Fit,
    Model,
    advantage,
    anneal,
    as_nodes,
    is_explained,
    place_events,
    ranked,
    refine,
    score_fit,
    settle,
    subsample_fit,
)
from ..geometry import GeometryOptions, find_minima, load_estimator, why_not_applicable
from .segments import Candidate, ChangePoint, capped_costs, likeliest_time

_EVENTS, _SUSPECTS = 60, 6
# The share of the events at either end that a geometry is sought from.
_END = 0.4
# Of so many orders, one suits any few stray events. So a part has this many, and a share of them all that is
# larger where each event has but one arrival to spare.
_FEWEST, _SHORTEST, _SHORTEST_UNCHECKED = 3, 0.03, 0.15
# What its events must gain, as a share of what the others save by that many channels.
_MENDED = 0.3


def changed_orders(fit: Fit, files: np.ndarray | None, rng: np.random.Generator) -> Iterator[Candidate]:
    """Yield fits that allow for one change in the order of the channels.

    files: (microphones,) the number of each one's file, if there are several.
    """
    arrivals, count = fit.model.arrivals, round(_END * len(fit.events))
    ends = () if is_explained(fit) or fit.model.distant else (slice(count), slice(-count, None))
    # Two orders of like length make a fit that suits neither.
    for start in (fit, *(_from_part(fit, end, rng) for end in ends)):
        orders = _orders(_suspects(start), len(fit.nodes), files, arrivals.devices)
        savings = _savings(subsample_fit(start, _EVENTS), orders, rng)
        # For each order, of all events up to each one, and of all events from it on.
        gains = np.cumsum([savings - savings[0], (savings - savings[0])[:, ::-1]], axis=2)[..., _FEWEST - 1 :]
        if gains.size and gains.max() > np.median(savings.max(0)):
            at_end, best, _ = np.unravel_index(gains.argmax(), gains.shape)
            yield from _mended(start, orders[best], bool(at_end), rng)


def needs_both_orders(fit: Fit, later: np.ndarray, order: np.ndarray, rng: np.random.Generator) -> bool:
    """Tell whether a fit with a change undone decisively beats its own geometry with either order throughout.

    later: (events,) true for those after the change.
    order: (microphones,) the column in which each one then went on.
    """
    plain = np.arange(len(order))

    def read(before: np.ndarray, after: np.ndarray) -> Fit:
        arrivals = fit.model.arrivals.routed(np.where(later[:, None], after, before))
        return place_events(replace(fit.model, arrivals=arrivals), fit.nodes, rng, fit.scale, fit.events)

    both = read(plain, plain)
    return all(advantage(both, one).nats > DECISIVE for one in (read(order, plain), read(plain, np.argsort(order))))


def _mended(fit: Fit, order: np.ndarray, at_end: bool, rng: np.random.Generator) -> Iterator[Candidate]:
    """Yield the fit with the events at one end read in this order, if that makes them fit."""
    arrivals, plain = fit.model.arrivals, np.arange(len(order))
    assert arrivals.times is not None
    savings = _savings(fit, np.array([plain, order]), rng)
    before, after = -(savings if at_end else savings[::-1])
    time = likeliest_time(before, after, arrivals.times)[0]
    part = (arrivals.times > time) == at_end
    shortest = _SHORTEST if len(order) > arrivals.unknowns + 1 else _SHORTEST_UNCHECKED
    if min(part.sum(), (~part).sum()) < max(shortest * len(part), _FEWEST):
        return
    values = np.where(part[:, None], arrivals.values[:, order], arrivals.values)
    mended = refine(settle(replace(fit.model, arrivals=replace(arrivals, values=values)), fit.nodes, rng), 10)
    # The rest alone may fix the geometry too loosely to judge that end by, as when it is level.
    savings = _savings(replace(fit, nodes=mended.nodes), np.array([plain, order]), rng)
    at_stake = min(np.count_nonzero(order != plain) / max(len(order) - arrivals.unknowns, 1), 1)
    if (savings[1] - savings[0])[part].mean() < _MENDED * at_stake * savings[0, ~part].mean():
        return
    carriers = order if at_end else np.argsort(order)
    columns = np.flatnonzero(carriers != plain)
    change = ChangePoint("order", tuple(columns.tolist()), time, carriers=tuple(carriers[columns].tolist()))
    yield Candidate(change, mended)


def _from_part(fit: Fit, rows: slice, rng: np.random.Generator) -> Fit:
    """Fit the microphones to these rows alone, and then locate all events with them."""
    model = replace(fit.model, arrivals=search_events(fit.model.arrivals.events(rows), _EVENTS), event_weights=None)
    fits, estimator = [anneal(model, fit.nodes, rng)], load_estimator("multistart")
    options = GeometryOptions(planar=model.arrivals.flat or "auto", distant=False)
    # A fit to two orders can be many metres off, so starts near it are no use.
    if not (is_explained(fits[0]) or model.has_rigid_devices or why_not_applicable(estimator, model.arrivals, options)):
        minima = find_minima(model.arrivals, rng, options, estimators=[estimator], thorough=False)
        fits += [minimum.fit for minimum in minima]
    best = ranked(fits)[0]
    whole = replace(fit.model, planar=best.model.planar)
    return replace(place_events(whole, whole.nodes_like(best.nodes), rng, best.scale), noise=best.noise)


def _suspects(fit: Fit) -> np.ndarray:
    """Find the columns whose misfit differs most between two parts of the take, by a cumulative sum."""
    costs = capped_costs(fit.residuals, fit.scale)
    drifts = np.abs(np.nancumsum(costs - np.nansum(costs, 0) / np.maximum(np.isfinite(costs).sum(0), 1), axis=0))
    return np.argsort(-drifts.max(0))[:_SUSPECTS]


def _orders(suspects: np.ndarray, count: int, files: np.ndarray | None, devices: np.ndarray | None) -> np.ndarray:
    """List orders (k, microphones) of the columns: no change, then what hardware and people do within one clock."""
    plain = np.arange(count)
    groups = [plain, *(np.flatnonzero(files == file) for file in (() if files is None else np.unique(files)))]
    groups += [np.array(pair) for pair in combinations(suspects, 2)]
    orders = [plain]
    if count % 2 == 0:
        orders.append(plain ^ 1)  # left for right, in every pair
    for group in groups:
        for slots in range(1, len(group)):
            orders.append(plain.copy())
            orders[-1][group] = np.roll(group, slots)
    return np.array([order for order in orders if devices is None or (devices[order] == devices).all()])


def _savings(fit: Fit, orders: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Score each event under each order (orders, events), in nats over an unexplained event, locating it afresh."""
    values, model = fit.model.corrected(fit.nodes), fit.model
    # A change of order passes for a break in a played sound, whose delay from then on is wrong.
    kind = "tdoa" if model.runs > 1 and len(fit.nodes) >= FEWEST_MICROPHONES else model.arrivals.kind
    arrivals = Arrivals(np.concatenate([values[:, order] for order in orders]), kind, flat=model.arrivals.flat)
    plain = Model(arrivals, planar=model.planar, fixed=True, distant=model.distant)
    placed = replace(place_events(plain, as_nodes(fit.microphones), rng, fit.scale), noise=fit.noise)
    savings = score_fit(placed, model.arrivals.size, widths=[1.0]).savings
    return (savings - savings.min(initial=0)).reshape(len(orders), -1)
