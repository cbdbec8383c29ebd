"""The adjustment when the microphones are known: they are held fixed, and only events and clocks are fitted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core import Arrivals, UndeterminedError, classify_wavefronts, evenly, radius, search_events
from ..fitting import Fit, Model, Sphere, as_nodes, covariances, fit_clocks, select_model, track_events
from .options import AdjustmentOptions

# Four arrivals fix a position and an emission time, and the fifth checks them.
FEWEST_HELD = 5
# Clocks may be uncertain by this share of the array's size, the scale at which events are first placed.
_MOST_CLOCK_ERROR = 0.03


@dataclass(frozen=True)
class HeldArray:
    """Microphones whose positions are known, in axes where a flat array lies at z = 0 with its sources above.

    positions: (microphones, 3) in metres; NaN for one that is not known.
    covariances: (microphones, 3, 3) in square metres.
    planar, front, sphere: what the array's build means for the sound, as in `Model`.
    outdoors: whether it is spread over open ground.
    """

    positions: np.ndarray
    covariances: np.ndarray
    planar: bool = False
    front: np.ndarray | None = None
    sphere: Sphere | None = None
    outdoors: bool = False

    @property
    def known(self) -> np.ndarray:
        """The microphones (microphones,) that have a position."""
        return np.isfinite(self.positions).all(1)

    @property
    def sigma(self) -> float:
        """The RMS error of the positions, in metres."""
        return float(np.sqrt(np.trace(self.covariances.mean(0))))

    @property
    def plan_sigma(self) -> float:
        """The same, without the error across the array's plane."""
        return float(np.sqrt(np.trace(self.covariances.mean(0)[:2, :2])))

    def select(self, indices: np.ndarray) -> HeldArray:
        """Keep only these microphones."""
        return replace(self, positions=self.positions[indices], covariances=self.covariances[indices])

    def model(self, arrivals: Arrivals, *, distant: bool) -> Model:
        """Build the model of these arrivals in which the microphones cannot move."""
        model = Model.of(arrivals, planar=self.planar, fixed=True, distant=distant)
        return replace(model, front=self.front, sphere=self.sphere)

    def track(self, arrivals: Arrivals, rng: np.random.Generator, *, distant: bool) -> Fit:
        """Locate every event of these arrivals."""
        return track_events(self.model(arrivals, distant=distant), as_nodes(self.positions), rng)


@dataclass(frozen=True)
class HeldAdjustment:
    """The model that a sample of the events supports, for an array that is held fixed.

    array: the microphones of the arrivals' columns.
    fit: of the sample. It has the recorders' clocks, if those were to be fitted.
    distant: whether the wavefronts are nearly flat.
    latency_sigma: the error in metres that all distances to a played sound share; 0 if only differences are used.
    clock_covariance: (microphones, 5, 5) with the errors of the fitted delays and drifts in square metres, if any.
    """

    array: HeldArray
    fit: Fit
    distant: bool
    latency_sigma: float = 0.0
    clock_covariance: np.ndarray | None = None

    @property
    def clock_sigma(self) -> float:
        """The RMS error of the fitted delays in metres, or 0 if no clocks were fitted."""
        return 0.0 if self.clock_covariance is None else float(np.sqrt(np.abs(self.clock_covariance[:, 3, 3]).mean()))

    def track(self, arrivals: Arrivals, rng: np.random.Generator) -> Fit:
        """Locate the events of another part of the same recording, under this model."""
        return self.array.track(
            arrivals if self.latency_sigma else arrivals.as_differences(), rng, distant=self.distant
        )

    def track_with_clocks(self, arrivals: Arrivals, rng: np.random.Generator) -> Fit:
        """Locate the events of another part of the recording, whose audio was not corrected for the fitted clocks."""
        differences = replace(arrivals.as_differences(), devices=self.fit.model.arrivals.devices)
        model = replace(self.array.model(differences, distant=self.distant), span=self.fit.model.span)
        return track_events(model, self.fit.nodes, rng)


def adjust_held(
    array: HeldArray, arrivals: Arrivals, rng: np.random.Generator, options: AdjustmentOptions
) -> HeldAdjustment:
    """Fit events to known microphones, choosing between near and distant sources, and distances and differences.

    Arrivals with `devices` get a clock for each. If the events do not fix those, it raises `UndeterminedError`.
    """
    differences = arrivals.as_differences()
    distant = classify_wavefronts(search_events(differences)).flat
    if arrivals.devices is not None:
        return _adjust_clocks(array, differences, rng, distant=distant)
    if arrivals.runs is None:
        return HeldAdjustment(array, array.track(_sample(arrivals, options.max_events), rng, distant=distant), distant)
    if distant or not np.isfinite(arrivals.values).any():
        return HeldAdjustment(array, array.track(differences, rng, distant=distant), distant)
    return _choose_distances_or_differences(array, arrivals, rng)


def _adjust_clocks(
    array: HeldArray, differences: Arrivals, rng: np.random.Generator, *, distant: bool
) -> HeldAdjustment:
    """Fit the devices' clocks with the events. Free delays explain a still source anywhere, so it must have moved."""
    fit = fit_clocks(array.model(differences, distant=distant), as_nodes(array.positions), rng)
    held = HeldAdjustment(array, fit, distant, clock_covariance=covariances(fit, rng))
    if not held.clock_sigma < _MOST_CLOCK_ERROR * radius(array.positions):
        raise UndeterminedError("The source moved too little to fit the clocks. Carry it round the microphones.")
    return held


def _choose_distances_or_differences(array: HeldArray, distances: Arrivals, rng: np.random.Generator) -> HeldAdjustment:
    """Use the distances to a played sound if they are needed, or if its latency is well fixed and they fit better."""
    fit = array.track(distances, rng, distant=False)
    latency_sigma = float(np.sqrt(covariances(fit, rng)[0, 3, 3]))
    if len(array.positions) >= FEWEST_HELD:
        difference_fit = array.track(distances.as_differences(), rng, distant=False)
        if not (latency_sigma < 3 * fit.noise and select_model(fit, difference_fit) is fit):
            return HeldAdjustment(array, difference_fit, distant=False)
    return HeldAdjustment(array, fit, distant=False, latency_sigma=latency_sigma)


def _sample(arrivals: Arrivals, count: int) -> Arrivals:
    """Thin a long table to `count` events, taking only those that have an arrival to spare."""
    usable = np.flatnonzero(np.isfinite(arrivals.values).sum(1) > arrivals.unknowns)
    if len(arrivals.values) <= count or not len(usable):
        return arrivals
    return arrivals.events(usable[evenly(len(usable), count)])
