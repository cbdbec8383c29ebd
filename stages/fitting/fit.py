"""Fitting a model from a guess of the microphones, with the noise level taken from the data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core import (
    CAUCHY_SIGMAS,
    INLIER_SIGMAS,
    Arrivals,
    estimate_noise,
    event_costs,
    principal_frame,
    regions_of,
    row_medians,
    tiles_of,
)
from .levenberg import descend
from .model import Model

_SUBSETS = 12
_ANNEALING_ROUNDS, _TIGHTENING = 10, 0.7
# The loss's scale, over the noise, in a search. In a wrong minimum the noise is overrated, and a wide loss keeps it so.
_SEARCH_SCALE = 0.75
_CONTAMINATED = (0.12, 0.2)
# Of an event's arrivals, the share that fits if no more than a stray one or two are wrong.
_WHOLE = 0.85
# Relative to the array's size. It keeps noise-free data from shrinking the loss to nothing.
_NOISE_FLOOR = 1e-6


@dataclass(frozen=True)
class Fit:
    """Parameters of a `Model`, with their residuals (events, microphones) and the inliers' noise, in metres."""

    model: Model
    nodes: np.ndarray
    events: np.ndarray
    residuals: np.ndarray
    noise: float

    @property
    def microphones(self) -> np.ndarray:
        return self.nodes[:, :3]

    @cached_property
    def scale(self) -> float:
        """Of the Cauchy loss. Each outlier still pulls a little, so where they abound it is tighter."""
        if self.model.distant:
            # At a small array a wrong peak is only a few times the noise away, and would pass for a wide tail.
            return self.noise * CAUCHY_SIGMAS / 2
        if self.model.has_rigid_devices:
            # A device's bearings come from millimetres, and a shadow over all of it must not outweigh them.
            return self.noise * CAUCHY_SIGMAS / 4
        sizes = np.abs(self.residuals[np.isfinite(self.residuals)])
        outliers = np.count_nonzero(sizes > INLIER_SIGMAS * self.noise) / max(len(sizes), 1)
        return self.noise * float(np.interp(outliers, _CONTAMINATED, (CAUCHY_SIGMAS, CAUCHY_SIGMAS / 2)))

    @cached_property
    def inliers(self) -> np.ndarray:
        """Arrivals that fit, in events where more fit than the event's own unknowns could arrange."""
        close = np.abs(self.residuals) < INLIER_SIGMAS * self.noise
        return close & (close.sum(1) > self.model.arrivals.unknowns)[:, None]

    @cached_property
    def trusted(self) -> Model:
        """The model; among rigid devices, with no weight on the events that fit only in part.

        An echo misleads all of a device's microphones alike. A loss on single arrivals takes them for as many
        witnesses, and moves the source to suit them, which bends the other devices' bearings.
        """
        if not self.model.has_several_devices:
            return self.model
        direct = slice(len(self.nodes) - self.model.images)
        whole = self.inliers[:, direct].sum(1) >= _WHOLE * np.isfinite(self.residuals[:, direct]).sum(1)
        return replace(self.model, event_weights=self.model.weights * (whole + 1e-6))

    @property
    def sources(self) -> np.ndarray:
        """Positions (n, 3) of the events that have inliers."""
        return self.events[self.inliers.any(1), :3]

    @cached_property
    def regions(self) -> np.ndarray:
        """(events,) the number of the part of the room that each source is in; -1 if it has no position."""
        if (arrivals := self.model.arrivals).is_sparse:
            return tiles_of(self.events[:, :3], self.microphones, arrivals.size / 2)
        return regions_of(self.events[:, :3], self.microphones)

    def on(self, chosen: np.ndarray | slice) -> Fit:
        """The same fit, of only these events."""
        return Fit(self.model.on(chosen), self.nodes, self.events[chosen], self.residuals[chosen], self.noise)

    @cached_property
    def prior_cost(self) -> float:
        """The chi-squared of the priors on the nodes."""
        return float(sum((prior.linearise(self.nodes)[0] ** 2).sum() for prior in self.model.node_priors))

    @cached_property
    def memo(self) -> dict[str, float]:
        """What others have worked out from this fit, which never changes."""
        return {}

    @cached_property
    def _spokes(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The centred microphones, their distances from the centre, and the sum of the squares of those."""
        centred = self.microphones - self.microphones.mean(0)
        squares = (centred**2).sum(1)
        return centred, np.sqrt(squares), float(squares.sum())

    def resembles(self, other: Fit) -> bool:
        """Whether the two are one minimum, as far as a short adjustment can tell."""
        (spokes, lengths, total), (others, other_lengths, other_total) = self._spokes, other._spokes
        near = max(1e-4 * total, len(spokes) * min(self.noise, other.noise) ** 2)
        # No turn changes a distance from the centre, which settles most cases without an alignment.
        if not (gaps := lengths - other_lengths) @ gaps < near:
            return False
        return bool(total + other_total - 2 * np.linalg.svd(spokes.T @ others, compute_uv=False).sum() < near)


def measured(model: Model, nodes: np.ndarray, events: np.ndarray, residuals: np.ndarray) -> Fit:
    arrivals = model.arrivals
    noise = estimate_noise(
        residuals, arrivals.unknowns, model.shared_unknowns, _NOISE_FLOOR * arrivals.size, 0 if model.distant else 4
    )
    return Fit(model, nodes, events, residuals, noise)


def as_nodes(microphones: np.ndarray, *, planar: bool = False) -> np.ndarray:
    """Nodes with perfect clocks, for positions (n, 3); or a copy of nodes. `planar` flattens them onto z = 0."""
    nodes = np.zeros((len(microphones), max(microphones.shape[1], 5)))
    nodes[:, : microphones.shape[1]] = microphones
    if planar:
        nodes[:, :3] = principal_frame(nodes[:, :3])(nodes[:, :3]) * [1, 1, 0]
    return nodes


def place_events(
    model: Model, nodes: np.ndarray, rng: np.random.Generator, scale: float, start: np.ndarray | None = None
) -> Fit:
    """The fit that leaves the nodes as they are."""
    nodes = _with_latencies(model, nodes)
    events = model.locate(nodes, scale, rng.random((_SUBSETS, 4)), start)
    return measured(model, nodes, events, model.residuals(nodes, events))


def follow_events(model: Model, nodes: np.ndarray, start: np.ndarray, scale: float) -> Fit:
    """Like `place_events`, but each event stays in the minimum next to its start."""
    events = model.locate(nodes, scale, np.empty((0, 4)), start, steps=8)
    return measured(model, nodes, events, model.residuals(nodes, events))


def refine(fit: Fit, steps: int, tolerance: float = 1e-3, scale: float | None = None) -> Fit:
    """Move nodes and events together, within the present minimum."""
    return measured(fit.model, *descend(fit.trusted, fit.nodes, fit.events, scale or fit.scale, steps, tolerance))


def released(fit: Fit, **changes: Any) -> Fit:
    """The fit under a model with these fields changed."""
    # Events stay in their minima: next to a plane, each could otherwise pick the side that suits its noise.
    model = replace(fit.model, **changes)
    return refine(refine(replace(fit, model=model, nodes=model.nodes_like(fit.nodes)), 12), 12)


def settle(model: Model, nodes: np.ndarray, rng: np.random.Generator, rounds: int = 8) -> Fit:
    """A short adjustment from a guess. The loss tightens as the noise estimate falls.

    Events are placed afresh in each round, which frees those caught at a mirror position or on an outlier.
    """
    size = model.arrivals.size
    # A wide loss would let outliers drag a good guess away, so a tight one is kept if the residuals bear it out.
    fit = place_events(model, nodes, rng, 0.015 * size)
    if fit.noise > 0.03 * size:
        fit = place_events(model, nodes, rng, 0.1 * size, fit.events)
    for _ in range(rounds):
        before = fit
        fit = refine(fit, 8, 5e-3, _SEARCH_SCALE * fit.noise)
        fit = place_events(model, fit.nodes, rng, _SEARCH_SCALE * fit.noise, fit.events)
        if event_costs(fit.residuals, fit.noise).sum() > 0.96 * event_costs(before.residuals, fit.noise).sum():
            break
    return fit


def anneal(model: Model, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Like `settle`, but the loss is tightened by force. Many outliers otherwise pass for a high noise level."""
    scale = 0.1 * model.arrivals.size
    fit = place_events(model, nodes, rng, scale)
    for _ in range(_ANNEALING_ROUNDS):
        fit = refine(fit, steps=6, tolerance=5e-3, scale=scale)
        scale = min(2 * _SEARCH_SCALE * fit.noise, 0.8 * scale)
        fit = place_events(model, fit.nodes, rng, scale, fit.events)
        if 2 * _SEARCH_SCALE * fit.noise <= scale:
            break
    return settle(model, fit.nodes, rng)


def tightened(model: Model, nodes: np.ndarray, rng: np.random.Generator, scale: float) -> Fit:
    """Graduated non-convexity, from a loss of `scale` metres down to the noise.

    In a sparse table a few tight patches make the noise seem low, so it must not hurry the loss as it does in `anneal`.
    """
    fit = place_events(model, nodes, rng, scale)
    while scale > _SEARCH_SCALE * fit.noise:
        fit = refine(fit, steps=8, tolerance=5e-3, scale=scale)
        scale *= _TIGHTENING
        fit = place_events(model, fit.nodes, rng, scale, fit.events)
    return refine(fit, 12)


def latencies(arrivals: Arrivals, nearest: float = 0.5) -> np.ndarray:
    """(events,) a guess at how much too long the distances to a played sound are, in metres.

    nearest: the least distance of a source, as a share of the array's size.
    """
    assert arrivals.runs is not None
    middles, runs = row_medians(arrivals.values), arrivals.runs

    def by_run(values: np.ndarray) -> np.ndarray:
        return np.array([row_medians(values[runs == run]) for run in range(runs.max() + 1)])[runs]

    usual = by_run(middles)
    if arrivals.drifting and arrivals.times is not None:
        since = arrivals.times - by_run(arrivals.times + 0 * middles)
        trend = since * np.nansum(since * (middles - usual)) / (np.nansum((since + 0 * middles) ** 2) + 1e-12)
        # A walk has a trend of its own, but not of several times the array's size.
        if np.nanmax(np.abs(trend), initial=0) > arrivals.size:
            usual = by_run(middles - trend) + trend
    leads = arrivals.values - usual[:, None]
    credible = leads[arrivals.centred > -2 * arrivals.size]
    return usual + np.quantile(credible, 0.03) - nearest * arrivals.size


def _with_latencies(model: Model, nodes: np.ndarray) -> np.ndarray:
    """Nodes that have no delay yet get the guess at a played sound's."""
    nodes = model.nodes_like(nodes)
    if not model.runs or nodes[:, 3:].any():
        return nodes
    known = np.isfinite(guess := latencies(model.arrivals))
    clock = np.linalg.lstsq(model.clock_terms[known], guess[known])[0]
    return np.hstack([nodes[:, :3], np.tile(clock, (len(nodes), 1))])
