"""Roughly where the microphones are, and starting a search from there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..core import Arrivals, best_motion, principal_frame
from ..fitting import Fit, Model, ShapePrior, anneal, as_nodes, refine, tightened, times_found
from .minima import as_hypotheses
from .protocol import Hypothesis, Needs, Problem

_TURNS = 12
# The relative error of an assumed speed of sound: six degrees Celsius.
STRETCH = 0.01
# The error of a map that states none, as a share of the distance between neighbours.
_ROUGH = 0.05


@dataclass(frozen=True)
class Layout:
    """points: (n, 3) in metres, NaN if undrawn. sigmas: (n,) of each coordinate, if stated.

    groups: (n,) rigid devices; -1 for none. stretch: the relative error of its size against the sound's.
    heights: whether it says anything across its own plane.
    scale_sigma: the relative error of its own size, if it comes from an earlier calibration; None for a drawing.
    mirror_ambiguous: whether it may be the array's mirror image.
    """

    points: np.ndarray
    sigmas: np.ndarray | None
    groups: np.ndarray
    stretch: float = STRETCH
    heights: bool = True
    scale_sigma: float | None = None
    mirror_ambiguous: bool = False

    def rows(self, chosen: np.ndarray) -> Layout:
        sigmas = None if self.sigmas is None else self.sigmas[chosen]
        return replace(self, points=self.points[chosen], sigmas=sigmas, groups=self.groups[chosen])

    def as_plan(self) -> Layout:
        """Its points dropped onto their own plane."""
        frame = principal_frame(self.points)
        return replace(self, points=self.points - frame(self.points)[:, 2:] * frame.rotation[:, 2], heights=False)

    def shifts_to(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(n, 3) from its points, laid on these with those weights (n,). A plan has none across its plane."""
        laid = best_motion(self.points, points, weights)(self.points)
        up = np.zeros(3) if self.heights else principal_frame(laid).rotation[:, 2]
        return (points - laid) @ (np.eye(3) - np.outer(up, up))

    def resized_to(self, points: np.ndarray, weights: np.ndarray) -> Layout:
        """Scale the layout about its centre to the size of these points (n, 3), by weighted least squares."""
        laid = best_motion(self.points, points, weights)(self.points)
        spokes, targets = (each - np.average(each, 0, weights) for each in (laid, points))
        factor = weights @ (spokes * targets).sum(1) / (weights @ (spokes**2).sum(1))
        centre = np.average(self.points, 0, weights)
        return replace(self, points=centre + factor * (self.points - centre))

    def search_priors(self, arrivals: Arrivals) -> tuple[ShapePrior, ...]:
        """Its rigid devices; and its shape, where sound alone lets those, or a sparse table's patches, drift apart."""
        if not (arrivals.is_sparse or (len(self.devices) > 1 and self.sigmas is not None)):
            return self.devices
        sigmas = np.full(len(self.points), _ROUGH * arrivals.size) if self.sigmas is None else self.sigmas
        return (*self.devices, self.shape(sigmas, np.isnan(self.points).any(1)))

    @property
    def devices(self) -> tuple[ShapePrior, ...]:
        members = (np.flatnonzero(self.groups == group) for group in np.unique(self.groups[self.groups >= 0]))
        return tuple(ShapePrior.rigid(device, self.points[device]) for device in members if len(device) > 1)

    @property
    def filled(self) -> np.ndarray:
        """The points, with the undrawn ones in the middle."""
        return np.where(np.isnan(self.points), np.nanmean(self.points, axis=0), self.points)

    @property
    def sharers(self) -> np.ndarray:
        """(n,) how many microphones share each one's error of place, as those of a device do."""
        return np.where(self.groups < 0, 1, (self.groups[:, None] == self.groups).sum(1))

    def shape(self, sigmas: np.ndarray, left_out: np.ndarray, pinned: np.ndarray | None = None) -> ShapePrior:
        """As a prior, in which a device's microphones together count as one."""
        return ShapePrior(
            np.flatnonzero(~left_out),
            self.points[~left_out],
            (sigmas * np.sqrt(self.sharers))[~left_out],
            self.stretch,
            pinned=pinned,
            heights=self.heights,
        )

    def starts(self, rng: np.random.Generator) -> list[np.ndarray]:
        """The points, and the same with each device turned about the vertical, since its turn is not known."""
        starts = [self.filled for _ in range(_TURNS if self.devices else 1)]
        for start in starts[1:]:
            for device in self.devices:
                centre, turn = device.points.mean(0), np.exp(2j * np.pi * rng.random())
                flat = (device.points - centre) @ [1, 1j, 0] * turn
                start[device.members, :2] = centre[:2] + np.column_stack([flat.real, flat.imag])
        return starts


@dataclass(frozen=True)
class FromLayout:
    """The estimator that starts from a layout."""

    name: ClassVar[str] = "layout"
    needs: ClassVar[Needs] = Needs(microphones=4, events=4, distances=False)

    layout: Layout

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        arrivals = problem.arrivals
        model = replace(Model.of(arrivals), node_priors=self.layout.search_priors(arrivals))
        if arrivals.is_sparse:
            nodes = as_nodes(self.layout.filled, planar=model.planar)
            return as_hypotheses([tightened(model, nodes, rng, 3 * _ROUGH * arrivals.size)])
        if not self.layout.devices:
            return [Hypothesis(self.layout.filled)]
        fits: list[Fit] = []
        for start in self.layout.starts(rng):
            fits.append(refine(anneal(model, as_nodes(start), rng), 15))
            if times_found(fits) >= 3:
                break
        return as_hypotheses(fits)[:3]
