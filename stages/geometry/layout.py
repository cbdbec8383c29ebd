"""The layout, which says roughly where the microphones are, and the estimator that starts from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..core import Arrivals, best_motion, principal_frame
from ..fitting import Fit, Model, ShapePrior, anneal, anneal_slowly, as_nodes, refine, times_found
from .minima import as_hypotheses
from .protocol import Hypothesis, Needs, Problem

# The most starts for a layout with rigid devices, each with other rotations of them.
_DEVICE_STARTS = 12
# The relative error of an assumed speed of sound: six degrees Celsius.
SPEED_OF_SOUND_ERROR = 0.01
# The error of a map that states none, as a share of the distance between neighbours.
_MAP_ERROR_SHARE = 0.05


@dataclass(frozen=True)
class Layout:
    """Roughly where the microphones are, from a drawing, a map or an earlier calibration.

    points: (n, 3) in metres; NaN if not drawn.
    sigmas: (n,) the standard deviation of each of a point's coordinates, if stated.
    groups: (n,) the number of each one's rigid device; -1 for none.
    stretch: the relative error of its size against the size that the sound gives.
    heights: whether it says anything across its own plane.
    scale_sigma: the relative error of its own size, if it comes from an earlier calibration; None for a drawing.
    mirror_ambiguous: whether it may be the array's mirror image.
    """

    points: np.ndarray
    sigmas: np.ndarray | None
    groups: np.ndarray
    stretch: float = SPEED_OF_SOUND_ERROR
    heights: bool = True
    scale_sigma: float | None = None
    mirror_ambiguous: bool = False

    def rows(self, chosen: np.ndarray) -> Layout:
        """Return the layout of only the chosen microphones."""
        sigmas = None if self.sigmas is None else self.sigmas[chosen]
        return replace(self, points=self.points[chosen], sigmas=sigmas, groups=self.groups[chosen])

    def as_plan(self) -> Layout:
        """Return the layout projected onto its own plane, with no heights."""
        frame = principal_frame(self.points)
        return replace(self, points=self.points - frame(self.points)[:, 2:] * frame.rotation[:, 2], heights=False)

    def shifts_to(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Compute the displacements (n, 3) from the layout to these points, after aligning it with weights (n,).

        A layout without heights has none across its plane.
        """
        laid = best_motion(self.points, points, weights)(self.points)
        up = np.zeros(3) if self.heights else principal_frame(laid).rotation[:, 2]
        return (points - laid) @ (np.eye(3) - np.outer(up, up))

    def resized_to(self, points: np.ndarray, weights: np.ndarray) -> Layout:
        """Scale the layout about its centre to the size of these points (n, 3), by weighted least squares."""
        laid = best_motion(self.points, points, weights)(self.points)
        centred, targets = (each - np.average(each, 0, weights) for each in (laid, points))
        factor = weights @ (centred * targets).sum(1) / (weights @ (centred**2).sum(1))
        centre = np.average(self.points, 0, weights)
        return replace(self, points=centre + factor * (self.points - centre))

    def search_priors(self, arrivals: Arrivals) -> tuple[ShapePrior, ...]:
        """Return the priors under which to search for a geometry.

        They are the rigid devices, and the whole shape where sound alone would let the parts drift apart: for a sparse
        table, and for several devices with stated sigmas.
        """
        if not (arrivals.is_sparse or (len(self.devices) > 1 and self.sigmas is not None)):
            return self.devices
        sigmas = np.full(len(self.points), _MAP_ERROR_SHARE * arrivals.size) if self.sigmas is None else self.sigmas
        return (*self.devices, self.shape(sigmas, np.isnan(self.points).any(1)))

    @property
    def devices(self) -> tuple[ShapePrior, ...]:
        """The exact priors of its rigid devices."""
        members = (np.flatnonzero(self.groups == group) for group in np.unique(self.groups[self.groups >= 0]))
        return tuple(ShapePrior.rigid(device, self.points[device]) for device in members if len(device) > 1)

    @property
    def filled(self) -> np.ndarray:
        """The points, with the undrawn ones in the middle."""
        return np.where(np.isnan(self.points), np.nanmean(self.points, axis=0), self.points)

    @property
    def sharers(self) -> np.ndarray:
        """How many microphones (n,) share each one's error of position, as those of a device do."""
        return np.where(self.groups < 0, 1, (self.groups[:, None] == self.groups).sum(1))

    def shape(self, sigmas: np.ndarray, left_out: np.ndarray, pinned: np.ndarray | None = None) -> ShapePrior:
        """Build the prior of its shape, in which a device's microphones together count as one.

        sigmas: (n,) in metres.
        left_out: (n,) a mask of the microphones that it says nothing about.
        pinned: as in `ShapePrior`.
        """
        return ShapePrior(
            np.flatnonzero(~left_out),
            self.points[~left_out],
            (sigmas * np.sqrt(self.sharers))[~left_out],
            self.stretch,
            pinned=pinned,
            heights=self.heights,
        )

    def starts(self, rng: np.random.Generator) -> list[np.ndarray]:
        """Return the points, and copies with each device rotated at random about the vertical, which is not drawn."""
        starts = [self.filled for _ in range(_DEVICE_STARTS if self.devices else 1)]
        for start in starts[1:]:
            for device in self.devices:
                centre = device.points.mean(0)
                turn = np.exp(2j * np.pi * rng.random())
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
        """Offer the layout as a hypothesis, adjusted first if it has rigid devices or the table is sparse."""
        arrivals = problem.arrivals
        model = replace(Model.of(arrivals), node_priors=self.layout.search_priors(arrivals))
        if arrivals.is_sparse:
            nodes = as_nodes(self.layout.filled, planar=model.planar)
            return as_hypotheses([anneal_slowly(model, nodes, rng, 3 * _MAP_ERROR_SHARE * arrivals.size)])
        if not self.layout.devices:
            return [Hypothesis(self.layout.filled)]
        fits: list[Fit] = []
        for start in self.layout.starts(rng):
            fits.append(refine(anneal(model, as_nodes(start), rng), 15))
            if times_found(fits) >= 3:
                break
        return as_hypotheses(fits)[:3]
