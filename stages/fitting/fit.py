"""Fitting a model from a guess of the microphones, with the noise level taken from the data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core import (
    CAUCHY_SIGMAS,
    INLIER_SIGMAS,
    Arrivals,
    estimate_noise,
    principal_frame,
    regions_of,
    row_medians,
    tiles_of,
)
from .model import Model
from .solver import levenberg_marquardt

# The most minimal subsets of its arrivals from which an event is trilaterated.
_SUBSETS = 12
# Between these shares of outliers, the loss's scale falls to half.
_OUTLIER_SHARES = (0.12, 0.2)
# Of an event's arrivals, the share that fits if no more than a stray one or two are wrong.
_WHOLE_EVENT_SHARE = 0.85
# The least noise, over the array's size. It keeps noise-free data from shrinking the loss to nothing.
_NOISE_FLOOR = 1e-6


class _CentredShape(NamedTuple):
    """Microphones (n, 3) about their centre, their distances (n,) from it, and the sum of the squares of those."""

    points: np.ndarray
    radii: np.ndarray
    sum_of_squares: float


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
        """The microphones' positions (n, 3)."""
        return self.nodes[:, :3]

    @cached_property
    def scale(self) -> float:
        """The scale of the Cauchy loss, in metres. Each outlier still pulls a little, so many make it tighter."""
        if self.model.distant:
            # At a small array a wrong peak is only a few times the noise away, and would pass for a wide tail.
            return self.noise * CAUCHY_SIGMAS / 2
        if self.model.has_rigid_devices:
            # A device's bearings come from millimetres, and a shadow over all of it must not outweigh them.
            return self.noise * CAUCHY_SIGMAS / 4
        sizes = np.abs(self.residuals[np.isfinite(self.residuals)])
        outliers = np.count_nonzero(sizes > INLIER_SIGMAS * self.noise) / max(len(sizes), 1)
        return self.noise * float(np.interp(outliers, _OUTLIER_SHARES, (CAUCHY_SIGMAS, CAUCHY_SIGMAS / 2)))

    @cached_property
    def inliers(self) -> np.ndarray:
        """A mask of the arrivals that fit, in the events where more fit than the event has unknowns."""
        close = np.abs(self.residuals) < INLIER_SIGMAS * self.noise
        return close & (close.sum(1) > self.model.arrivals.unknowns)[:, None]

    @cached_property
    def trusted(self) -> Model:
        """The model to refine with. Among several rigid devices, it has no weight on events that fit only in part.

        An echo misleads all of a device's microphones alike. A loss on single arrivals takes them for independent
        evidence, and moves the source to suit them, which bends the other devices' bearings.
        """
        if not self.model.has_several_devices:
            return self.model
        direct = slice(len(self.nodes) - self.model.images)
        whole = self.inliers[:, direct].sum(1) >= _WHOLE_EVENT_SHARE * np.isfinite(self.residuals[:, direct]).sum(1)
        return replace(self.model, event_weights=self.model.weights * (whole.astype(float) + 1e-6))

    @property
    def sources(self) -> np.ndarray:
        """Positions (n, 3) of the events that have inliers."""
        return self.events[self.inliers.any(1), :3]

    @cached_property
    def regions(self) -> np.ndarray:
        """The label (events,) of the part of the room that each source is in; -1 if it has no position."""
        if (arrivals := self.model.arrivals).is_sparse:
            return tiles_of(self.events[:, :3], self.microphones, arrivals.size / 2)
        return regions_of(self.events[:, :3], self.microphones)

    def on(self, chosen: np.ndarray | slice) -> Fit:
        """Return the same fit with only the chosen events."""
        return Fit(self.model.on(chosen), self.nodes, self.events[chosen], self.residuals[chosen], self.noise)

    @cached_property
    def prior_cost(self) -> float:
        """The chi-squared of the priors on the nodes."""
        return float(sum((prior.linearise(self.nodes)[0] ** 2).sum() for prior in self.model.node_priors))

    @cached_property
    def memo(self) -> dict[str, float]:
        """A cache for values that other modules derive from this fit, which never changes."""
        return {}

    @cached_property
    def _shape(self) -> _CentredShape:
        centred = self.microphones - self.microphones.mean(0)
        squares = (centred**2).sum(1)
        return _CentredShape(centred, np.sqrt(squares), float(squares.sum()))

    def resembles(self, other: Fit) -> bool:
        """Tell whether two fits are in the same minimum, as far as a short adjustment can show."""
        first, second = self._shape, other._shape
        limit = max(1e-4 * first.sum_of_squares, len(first.points) * min(self.noise, other.noise) ** 2)
        # No rotation changes a distance from the centre, which settles most cases without an alignment.
        gaps = first.radii - second.radii
        if not gaps @ gaps < limit:
            return False
        # The summed squared distance between the two after Procrustes alignment.
        overlap = np.linalg.svd(first.points.T @ second.points, compute_uv=False).sum()
        return bool(first.sum_of_squares + second.sum_of_squares - 2 * overlap < limit)


def make_fit(model: Model, nodes: np.ndarray, events: np.ndarray, residuals: np.ndarray) -> Fit:
    """Make a `Fit` of these parameters, with the noise estimated from their residuals."""
    arrivals = model.arrivals
    rounds = 0 if model.distant else 4
    noise = estimate_noise(residuals, arrivals.unknowns, model.shared_unknowns, _NOISE_FLOOR * arrivals.size, rounds)
    return Fit(model, nodes, events, residuals, noise)


def as_nodes(microphones: np.ndarray, *, planar: bool = False) -> np.ndarray:
    """Turn positions (n, 3) into nodes with perfect clocks, or copy nodes. `planar` flattens them onto z = 0."""
    nodes = np.zeros((len(microphones), max(microphones.shape[1], 5)))
    nodes[:, : microphones.shape[1]] = microphones
    if planar:
        nodes[:, :3] = principal_frame(nodes[:, :3])(nodes[:, :3]) * [1, 1, 0]
    return nodes


def place_events(
    model: Model, nodes: np.ndarray, rng: np.random.Generator, scale: float, start: np.ndarray | None = None
) -> Fit:
    """Locate every event by robust trilateration, leaving the microphones where they are.

    scale: of the Cauchy loss, in metres.
    start: (events, 4) earlier events, which are kept where nothing better is found.
    """
    nodes = _with_latencies(model, nodes)
    events = model.locate(nodes, scale, rng.random((_SUBSETS, 4)), start)
    return make_fit(model, nodes, events, model.residuals(nodes, events))


def follow_events(model: Model, nodes: np.ndarray, start: np.ndarray, scale: float) -> Fit:
    """Locate the events as `place_events` does, but keep each in the minimum next to its start."""
    events = model.locate(nodes, scale, np.empty((0, 4)), start, steps=8)
    return make_fit(model, nodes, events, model.residuals(nodes, events))


def refine(fit: Fit, steps: int, tolerance: float = 1e-3, scale: float | None = None) -> Fit:
    """Bundle-adjust nodes and events together, within the present minimum. `scale` defaults to the fit's."""
    return make_fit(
        fit.model, *levenberg_marquardt(fit.trusted, fit.nodes, fit.events, scale or fit.scale, steps, tolerance)
    )


def refit_with(fit: Fit, **changes: Any) -> Fit:
    """Refine the fit under its model with these fields changed."""
    # Events stay in their minima: next to a plane, each could otherwise pick the side that suits its noise.
    model = replace(fit.model, **changes)
    return refine(refine(replace(fit, model=model, nodes=model.nodes_like(fit.nodes)), 12), 12)


def guess_latencies(arrivals: Arrivals, nearest: float = 0.5) -> np.ndarray:
    """Guess by how many metres each event's distances to a played sound are too long, as (events,).

    nearest: the least distance of a source, as a share of the array's size.
    """
    assert arrivals.runs is not None
    runs = arrivals.runs
    middles = row_medians(arrivals.values)

    def run_medians(values: np.ndarray) -> np.ndarray:
        return np.array([row_medians(values[runs == run]) for run in range(runs.max() + 1)])[runs]

    usual = run_medians(middles)
    if arrivals.drifting and arrivals.times is not None:
        heard = np.isfinite(middles)
        since = arrivals.times - run_medians(np.where(heard, arrivals.times, np.nan))
        trend = since * np.nansum(since * (middles - usual)) / (np.nansum(np.where(heard, since, np.nan) ** 2) + 1e-12)
        # A walk has a trend of its own, but not of several times the array's size.
        if np.nanmax(np.abs(trend), initial=0) > arrivals.size:
            usual = run_medians(middles - trend) + trend
    leads = arrivals.values - usual[:, None]
    credible = leads[arrivals.centred > -2 * arrivals.size]
    return usual + np.quantile(credible, 0.03) - nearest * arrivals.size


def _with_latencies(model: Model, nodes: np.ndarray) -> np.ndarray:
    """Give nodes that have no delay yet the guessed latency of the played sound, if there is one."""
    nodes = model.nodes_like(nodes)
    if not model.runs or nodes[:, 3:].any():
        return nodes
    guess = guess_latencies(model.arrivals)
    known = np.isfinite(guess)
    clock = np.linalg.lstsq(model.clock_terms[known], guess[known])[0]
    return np.hstack([nodes[:, :3], np.tile(clock, (len(nodes), 1))])
