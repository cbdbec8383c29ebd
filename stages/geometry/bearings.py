"""Starting from what each rigid device knows alone: the bearing of the source.

Bearings from several devices fix their plan and their turns up to scale. The delays between them then give the scale
and the clocks. Heights and tilts are as drawn, and left to the adjustment.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..core import Arrivals, evenly, radius, row_medians
from ..fitting import Model, ShapePrior
from .protocol import Hypothesis, Needs, Problem

# Radians: what reverberation does to the bearing of a device a hand wide.
_BEARING_SIGMA = 0.05
# A device that is thinner than this in plan, beside its length, cannot tell left from right.
_THIN = 0.2
_RANDOM_TURNS, _MOST_EVENTS = 4, 400
_EAST_NORTH = np.array([1, 1j, 0])


def gives_bearings(device: ShapePrior) -> bool:
    spreads = np.linalg.svd((device.points - device.points.mean(0))[:, :2], compute_uv=False)
    return bool(spreads[1] > _THIN * spreads[0])


def device_bearings(values: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Plane waves fitted to arrivals (events, n) at points (n, 3), of which only the plan is used if they are level.

    Returns the bearings (events,) as complex numbers of length 1, and the arrivals at the centre. NaN is missing.
    """
    design = np.column_stack([points.mean(0) - points, np.ones(len(points))])
    heard = np.isfinite(values)
    waves = (np.linalg.pinv(heard[..., None] * design, 1e-4) @ np.nan_to_num(values)[..., None])[..., 0]
    bearings, enough = np.exp(1j * np.angle(waves[:, :3] @ _EAST_NORTH)), heard.sum(1) > 2
    return np.where(enough, bearings, np.nan), np.where(enough, waves[:, 3], np.nan)


def triangulated(places: np.ndarray, bearings: np.ndarray) -> np.ndarray:
    """(events,) where the lines from places (devices,) along bearings (events, devices) meet. All are complex."""
    heard, doubled = np.isfinite(bearings), np.nan_to_num(bearings) ** 2
    count, turn, pull = heard.sum(1), doubled.sum(1), heard @ places - doubled @ places.conj()
    return (count * pull + turn * pull.conj()) / (count**2 - np.abs(turn) ** 2 + 1e-9)


def _robust_fit(residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> tuple[float, np.ndarray]:
    """The Cauchy cost and the parameters. Residuals are in standard deviations, and the loss is wide at first."""
    from scipy.optimize import least_squares

    for scale in (5.0, 1.0):
        found = least_squares(residuals, start, loss="cauchy", f_scale=scale, ftol=1e-3, max_nfev=25)
        start = found.x
    return float(found.cost), start


def plan_from_bearings(bearings: np.ndarray, drawn: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The devices' places and turns (devices,), all complex, for bearings (events, devices) in their own frames.

    The drawn places are the start, and hold only the frame and the scale.
    """
    size, checked = float(np.std(drawn)) + 1e-9, bearings[np.isfinite(bearings).sum(1) > 2]
    checked = checked[evenly(len(checked), _MOST_EVENTS)]

    def unpacked(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        east, north, angles = parameters.reshape(3, -1)
        return drawn + size * (east + 1j * north), np.exp(1j * angles)

    def residuals(parameters: np.ndarray) -> np.ndarray:
        places, turns = unpacked(parameters)
        ways = triangulated(places, checked * turns)[:, None] - places
        misses = np.angle(ways * (checked * turns).conj())[np.isfinite(checked)]
        return np.append(misses / _BEARING_SIGMA, 3 * parameters[: 2 * len(drawn)])

    # People walk among the devices, so each hears the source mostly towards the others.
    inward = np.angle((drawn.mean() - drawn) * np.nansum(bearings, axis=0).conj())
    angles = [inward, 0 * inward, *(inward + rng.normal(0, 0.6, (_RANDOM_TURNS, len(drawn))))]
    fits = [_robust_fit(residuals, np.append(np.zeros(2 * len(drawn)), start)) for start in angles]
    return unpacked(min(fits, key=lambda fit: fit[0])[1])


def scale_and_clocks(ranges: np.ndarray, arrivals: np.ndarray, phases: np.ndarray) -> tuple[float, np.ndarray]:
    """The factor on ranges (events, devices), and the delays and drifts (devices, 2), that give the arrivals."""
    first, second = np.triu_indices(ranges.shape[1], 1)
    sigma = _BEARING_SIGMA * float(np.nanmedian(ranges))

    def residuals(parameters: np.ndarray) -> np.ndarray:
        delays, drifts = np.pad(parameters[1:].reshape(2, -1), ((0, 0), (1, 0)))
        offsets = arrivals - parameters[0] * ranges - delays - drifts * phases[:, None]
        return np.nan_to_num(offsets[:, first] - offsets[:, second]).ravel() / sigma

    late = np.nan_to_num(row_medians((arrivals - ranges - (arrivals - ranges)[:, :1]).T))[1:]
    found = _robust_fit(residuals, np.concatenate([[1], late, 0 * late]))[1]
    return float(found[0]), np.pad(found[1:].reshape(2, -1).T, ((1, 0), (0, 0)))


@dataclass(frozen=True)
class FromBearings:
    """The estimator for rigid devices. points: (microphones, 3) as drawn. devices: two or more that give bearings."""

    name: ClassVar[str] = "bearings"
    needs: ClassVar[Needs] = Needs(microphones=6, events=6, distances=False)

    points: np.ndarray
    devices: Sequence[ShapePrior]
    arrivals: Arrivals  # all of them, since few reach enough devices

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        arrivals, points = self.arrivals, self.points.copy()
        waves = [device_bearings(arrivals.values[:, device.members], device.points) for device in self.devices]
        bearings, centred = (np.column_stack(columns) for columns in zip(*waves))
        if (crossing := np.isfinite(bearings).sum(1) > 1).sum() < self.needs.events:
            return []
        drawn = np.array([device.points.mean(0) @ _EAST_NORTH for device in self.devices])
        places, turns = plan_from_bearings(bearings, drawn, rng)
        ranges = np.abs(triangulated(places, bearings * turns)[:, None] - places)
        phases = replace(Model.of(problem.arrivals), arrivals=arrivals).phases
        factor, clocks = scale_and_clocks(ranges[crossing], centred[crossing], phases[crossing])
        for device, old, place, turn in zip(self.devices, drawn, places, turns):
            plan = places.mean() + factor * (place - places.mean()) + turn * (device.points @ _EAST_NORTH - old)
            points[device.members, :2] = np.column_stack([plan.real, plan.imag])
        return [Hypothesis(points, self._by_microphone(clocks, arrivals))] if factor > 0 and radius(points) else []

    def _by_microphone(self, clocks: np.ndarray, arrivals: Arrivals) -> np.ndarray | None:
        """(microphones, 2) relative to the first clock. Devices that share one get the same."""
        if arrivals.devices is None:
            return None
        by_clock = np.zeros((arrivals.devices.max() + 1, 2))
        for device, clock in zip(self.devices, clocks):
            by_clock[arrivals.devices[device.members]] = clock
        return (by_clock - by_clock[0])[arrivals.devices]
