"""Roughly where the microphones are, and starting a search from there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..fitting import Fit, Model, ShapePrior, anneal, as_nodes, refine, times_found
from .minima import as_hypotheses
from .protocol import Hypothesis, Needs, Problem

_TURNS = 12
# The relative error of an assumed speed of sound: six degrees Celsius.
STRETCH = 0.01


@dataclass(frozen=True)
class Layout:
    """points: (n, 3) in metres, NaN if undrawn. sigmas: (n,) of each coordinate, if stated.

    groups: (n,) rigid devices; -1 for none.
    """

    points: np.ndarray
    sigmas: np.ndarray | None
    groups: np.ndarray

    def rows(self, chosen: np.ndarray) -> Layout:
        return Layout(self.points[chosen], None if self.sigmas is None else self.sigmas[chosen], self.groups[chosen])

    @property
    def devices(self) -> tuple[ShapePrior, ...]:
        members = (np.flatnonzero(self.groups == group) for group in np.unique(self.groups[self.groups >= 0]))
        return tuple(ShapePrior.rigid(device, self.points[device]) for device in members if len(device) > 1)

    @property
    def sharers(self) -> np.ndarray:
        """(n,) how many microphones share each one's error of place, as those of a device do."""
        return np.where(self.groups < 0, 1, (self.groups[:, None] == self.groups).sum(1))

    def shape(self, sigmas: np.ndarray, left_out: np.ndarray, proportions: bool) -> ShapePrior:
        """As a prior, in which a device's microphones together count as one."""
        return ShapePrior(
            np.flatnonzero(~left_out),
            self.points[~left_out],
            (sigmas * np.sqrt(self.sharers))[~left_out],
            STRETCH,
            proportions=proportions,
        )

    def starts(self, rng: np.random.Generator) -> list[np.ndarray]:
        """The points, and the same with each device turned about the vertical, since its turn is not known."""
        starts = [
            np.where(np.isnan(self.points), np.nanmean(self.points, axis=0), self.points)
            for _ in range(_TURNS if self.devices else 1)
        ]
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
        if not self.layout.devices:
            return [Hypothesis(self.layout.starts(rng)[0])]
        model = replace(Model.of(problem.arrivals), node_priors=self.layout.devices)
        fits: list[Fit] = []
        for start in self.layout.starts(rng):
            fits.append(refine(anneal(model, as_nodes(start), rng), 15))
            if times_found(fits) >= 3:
                break
        return as_hypotheses(fits)[:3]
