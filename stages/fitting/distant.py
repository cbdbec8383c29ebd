"""Sources far from a small array, as a direction and an inverse range.

A wavefront's curvature, which is all that tells a range, is then smaller than the noise. Left free, each event's range
would soak up an error that belongs to the microphones. So nearness, the array's size over the range, has a prior. It is
heavy-tailed: a source that is plainly near goes where the data put it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import CAUCHY_SIGMAS, cauchy_cost, cauchy_weights, helper, kernel, radius
from .priors import PRIOR_WORTH, prior_savings
from .trilateration import trilaterate

# The prior's centre, which is a range of 20 array sizes, and its standard deviation.
_USUAL_NEARNESS = 0.05
_NEARNESS_SIGMA = 0.05
# A source this far away is as good as a plane wave.
_LEAST_NEARNESS = 1e-3
# The largest radius of a fit, in array sizes. A far larger array, with all sources in one narrow cone, could pass off
# any error as curvature.
_MAX_RADIUS = 3.0
# The scale of the prior's Cauchy loss.
_LOSS_SCALE = CAUCHY_SIGMAS * _NEARNESS_SIGMA


@dataclass(frozen=True)
class Distant:
    """The parametrisation of distant sources, and the `EventPrior` on their nearness.

    size: about the array's radius, in metres.

    An event's step is (4,). Its part across the line of sight turns the direction by step / size, and its part along
    it lowers the nearness by step / size. The last entry adds to the arrival at the array's centre.
    """

    size: float

    def _polar(self, nodes: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the events' directions (events, 3) and nearness (events, 1), from the array's centre."""
        rays = events[:, :3] - nodes[:, :3].mean(0)
        lengths = np.sqrt((rays * rays).sum(1, keepdims=True)) + 1e-12 * self.size
        return rays / lengths, self.size / lengths

    def jacobian(self, nodes: np.ndarray, events: np.ndarray, by_position: np.ndarray) -> np.ndarray:
        """Convert a Jacobian (events, microphones, 4) by x, y, z and offset to one by this class's steps."""
        directions, nearness = (array[:, None] for array in self._polar(nodes, events))
        along = (by_position[..., :3] * directions).sum(2, keepdims=True)
        jacobian = by_position.copy()
        jacobian[..., :3] = (by_position[..., :3] + ((along - 1) / nearness - along) * directions) / nearness
        return jacobian

    def moved(self, nodes: np.ndarray, events: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Return the events (events, 4) after a step (events, 4)."""
        directions, nearness = self._polar(nodes, events)
        along = (step[:, :3] * directions).sum(1, keepdims=True)
        directions = directions + (step[:, :3] - along * directions) / self.size
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        lengths = self.size / np.maximum(nearness - along / self.size, _LEAST_NEARNESS)
        offsets = events[:, 3:] + step[:, 3:] + self.size / nearness - lengths
        return np.hstack([nodes[:, :3].mean(0) + lengths * directions, offsets])

    def has_run_away(self, microphones: np.ndarray) -> bool:
        """Tell whether a fit grew until it was stopped, and so is in no minimum."""
        return radius(microphones) > 0.9 * _MAX_RADIUS * self.size

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        """Compute the prior's Cauchy cost, which is infinite for an array that has grown too large."""
        if radius(nodes[:, :3]) > _MAX_RADIUS * self.size:
            return np.inf
        return cauchy_cost(self._polar(nodes, events)[1] - _USUAL_NEARNESS, _LOSS_SCALE)

    def savings(self, nodes: np.ndarray, events: np.ndarray, information: np.ndarray) -> np.ndarray:
        """Compute the nats (events,) that the prior saves.

        information: (events, 4, 4) the information matrix of a step, from the arrivals alone.
        """
        directions, nearness = self._polar(nodes, events)
        along = np.pad(np.nan_to_num(directions), ((0, 0), (0, 1)))[..., None]
        ridge = (1e-9 + 1e-14 * np.trace(information, axis1=1, axis2=2))[:, None, None] * np.eye(4)
        variances = (along * np.linalg.solve(information + ridge, along)).sum((1, 2)) / self.size**2
        measured = np.minimum(np.log1p(_NEARNESS_SIGMA**2 / (np.abs(variances) + 1e-300)) / 2, PRIOR_WORTH)
        # The prior saves only as far as it, and not the arrivals, decides the range. Otherwise a geometry that is too
        # large would gain by turning noise into curvature.
        return prior_savings(nearness[:, 0] - _USUAL_NEARNESS, _NEARNESS_SIGMA) - measured

    def normal_terms(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the prior's share of the normal equations, as `EventPrior` describes."""
        directions, nearness = map(np.nan_to_num, self._polar(nodes, events))
        residuals = nearness - _USUAL_NEARNESS
        jacobian = cauchy_weights(residuals, _LOSS_SCALE) * (scale / _LOSS_SCALE / self.size) ** 2 * directions
        band, gradient = np.zeros((len(events), 4, 4)), np.zeros((len(events), 4))
        gradient[:, :3] = jacobian * residuals * self.size
        for back in range(3):
            band[:, back:3, back] = jacobian[:, back:] * directions[:, : 3 - back]
        return band.reshape(-1, 4), gradient.ravel()

    def locate(
        self,
        values: np.ndarray,
        points: np.ndarray,
        scale: float,
        draws: np.ndarray,
        start: np.ndarray | None,
        steps: int,
    ) -> np.ndarray:
        """Locate events as `trilaterate` does, keeping the better of `start` and, given `draws`, a fresh solution."""
        starts = [] if start is None else [start]
        if len(draws):
            starts.append(trilaterate(values, points, offsets=True, scale=scale, draws=draws, steps=2))
        local = points - points.mean(0)
        values = np.ascontiguousarray(values)
        best = np.full((len(values), 4), np.nan)
        lowest = np.full(len(values), np.inf)
        for attempt, events in enumerate(starts):
            directions, nearness = self._polar(points, events)
            states = np.hstack([directions, nearness, events[:, 3:] + self.size / nearness])
            costs = np.zeros(len(values))
            scratch = np.zeros(5), np.zeros(5), np.zeros((4, 5))
            fresh = len(draws) > 0 and attempt == len(starts) - 1
            _refine_all(values, local, self.size, float(scale), steps, fresh, states, costs, *scratch)
            lengths = self.size / states[:, 3:4]
            better = costs < lowest
            best[better] = np.hstack([points.mean(0) + lengths * states[:, :3], states[:, 4:] - lengths])[better]
            lowest = np.fmin(lowest, costs)
        best[np.isfinite(values).sum(1) < 4] = np.nan
        return best


@helper
def _normal_equations(
    values: np.ndarray,
    points: np.ndarray,
    size: float,
    scale: float,
    state: np.ndarray,
    row: np.ndarray,
    system: np.ndarray,
) -> float:
    """Return an event's cost, and write its normal equations into the upper triangle of `system` (4, 5).

    state: (5,) its direction, nearness and arrival at the centre.
    """
    total = 0.0
    length = size / state[3]
    for a in range(4):
        for b in range(5):
            system[a, b] = 0.0
    for i in range(len(points) + 1):
        # Each row is a Jacobian (4,) and then its residual. The last is the prior's.
        if i == len(points):
            for a in range(3):
                row[a] = state[a] * scale / (_LOSS_SCALE * size)
            row[3], row[4] = 0.0, (state[3] - _USUAL_NEARNESS) * scale / _LOSS_SCALE
        elif math.isfinite(values[i]):
            ahead = points[i, 0] * state[0] + points[i, 1] * state[1] + points[i, 2] * state[2]
            squared = points[i, 0] ** 2 + points[i, 1] ** 2 + points[i, 2] ** 2
            distance = math.sqrt(abs(length * length - 2 * length * ahead + squared)) + 1e-12
            outward = ((length - ahead) / distance - 1) / (state[3] * state[3])
            for a in range(3):
                row[a] = (ahead * state[a] - points[i, a]) / (distance * state[3]) + outward * state[a]
            row[3], row[4] = 1.0, values[i] - state[4] - distance + length
        else:
            continue
        growth = 1 + row[4] * row[4] / (scale * scale)
        total += math.log(growth)
        for a in range(4):
            for b in range(a, 5):
                system[a, b] += row[a] * row[b] / growth
    return total


@helper
def _step(size: float, damping: float, state: np.ndarray, system: np.ndarray, moved: np.ndarray) -> None:
    """Solve the damped normal equations in place, and write the state after that step into `moved`."""
    for a in range(4):
        system[a, a] += damping
        for b in range(a + 1, 4):
            factor = system[a, b] / system[a, a]
            for c in range(b, 5):
                system[b, c] -= factor * system[a, c]
    for a in range(3, -1, -1):
        for b in range(a + 1, 4):
            system[a, 4] -= system[a, b] * system[b, 4]
        system[a, 4] /= system[a, a]
    along = system[0, 4] * state[0] + system[1, 4] * state[1] + system[2, 4] * state[2]
    for a in range(3):
        moved[a] = state[a] + (system[a, 4] - along * state[a]) / size
    norm = math.sqrt(moved[0] ** 2 + moved[1] ** 2 + moved[2] ** 2)
    for a in range(3):
        moved[a] /= norm
    moved[3] = max(state[3] - along / size, _LEAST_NEARNESS)
    moved[4] = state[4] + system[3, 4]


@kernel
def _refine_all(
    values: np.ndarray,
    points: np.ndarray,
    size: float,
    scale: float,
    steps: int,
    fresh: bool,
    states: np.ndarray,
    costs: np.ndarray,
    moved: np.ndarray,
    row: np.ndarray,
    system: np.ndarray,
) -> None:
    """Refine each state in place by Levenberg steps. A `fresh` one may first jump to the usual nearness."""
    for e in range(len(values)):
        state = states[e]
        damping = 1e-4
        cost = _normal_equations(values[e], points, size, scale, state, row, system)
        for step in range(steps + fresh):
            if fresh and step == 0:
                for a in range(5):
                    moved[a] = _USUAL_NEARNESS if a == 3 else state[a]
            else:
                _step(size, damping, state, system, moved)
            new_cost = _normal_equations(values[e], points, size, scale, moved, row, system)
            if new_cost < cost:
                cost = new_cost
                for a in range(5):
                    state[a] = moved[a]
            else:
                damping *= 30
                _normal_equations(values[e], points, size, scale, state, row, system)
        costs[e] = cost
