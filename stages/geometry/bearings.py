"""The estimator for several rigid devices, which starts from the bearing of the source at each.

Bearings from several devices fix their plan and their turns up to scale. The delays between them then give the scale
and the clocks. Heights and tilts are as drawn, and left to the adjustment. Horizontal positions, bearings and
rotations are complex numbers, east + i north.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import ClassVar

import numpy as np

from ..core import Arrivals, evenly, radius, row_medians
from ..fitting import Model, ShapePrior
from .protocol import Hypothesis, Needs, Problem

# Radians: what reverberation does to the bearing of a device a hand wide.
_BEARING_SIGMA = 0.05
# A device that is thinner than this in plan, beside its length, cannot tell left from right.
_THIN = 0.2
# The random starts for the devices' rotations, beside two fixed ones.
_RANDOM_TURNS = 4
# The most events to which the plan is fitted.
_MOST_EVENTS = 400
# A point times this is its horizontal position.
_EAST_NORTH = np.array([1, 1j, 0])


def gives_bearings(device: ShapePrior) -> bool:
    """Tell whether a device is wide enough in both horizontal directions to measure a bearing."""
    spreads = np.linalg.svd((device.points - device.points.mean(0))[:, :2], compute_uv=False)
    return bool(spreads[1] > _THIN * spreads[0])


def device_bearings(values: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a plane wave to each event's arrivals (events, n) at a device's points (n, 3).

    Returns the bearings (events,) as complex numbers of length 1, and the arrivals at the centre. NaN is missing.
    """
    design = np.column_stack([points.mean(0) - points, np.ones(len(points))])
    heard = np.isfinite(values)
    waves = (np.linalg.pinv(heard[..., None] * design, 1e-4) @ np.nan_to_num(values)[..., None])[..., 0]
    bearings = np.exp(1j * np.angle(waves[:, :3] @ _EAST_NORTH))
    enough = heard.sum(1) > 2
    return np.where(enough, bearings, np.nan), np.where(enough, waves[:, 3], np.nan)


def triangulated(places: np.ndarray, bearings: np.ndarray) -> np.ndarray:
    """Triangulate each event by least squares, from the devices' places (devices,) and bearings (events, devices)."""
    heard = np.isfinite(bearings)
    doubled = np.nan_to_num(bearings) ** 2
    # The normal equation of the point z is: count * z - skew * conj(z) = target.
    count = heard.sum(1)
    skew = doubled.sum(1)
    target = heard @ places - doubled @ places.conj()
    return (count * target + skew * target.conj()) / (count**2 - np.abs(skew) ** 2 + 1e-9)


def _robust_fit(residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> tuple[float, np.ndarray]:
    """Minimise the Cauchy cost of residuals in sigmas, with a wide loss first. Return the cost and the parameters."""
    from scipy.optimize import least_squares

    for scale in (5.0, 1.0):
        result = least_squares(residuals, start, loss="cauchy", f_scale=scale, ftol=1e-3, max_nfev=25)
        start = result.x
    return float(result.cost), start


def plan_from_bearings(bearings: np.ndarray, drawn: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Fit the devices' places and rotations (devices,) to bearings (events, devices) in their own frames.

    drawn: (devices,) the places in the layout. They are the start, and otherwise hold only the frame and the scale.
    """
    size = float(np.std(drawn)) + 1e-9
    checked = bearings[np.isfinite(bearings).sum(1) > 2]
    checked = checked[evenly(len(checked), _MOST_EVENTS)]

    def unpacked(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        east, north, angles = parameters.reshape(3, -1)
        return drawn + size * (east + 1j * north), np.exp(1j * angles)

    def residuals(parameters: np.ndarray) -> np.ndarray:
        places, turns = unpacked(parameters)
        rays = triangulated(places, checked * turns)[:, None] - places
        angle_errors = np.angle(rays * (checked * turns).conj())[np.isfinite(checked)]
        return np.append(angle_errors / _BEARING_SIGMA, 3 * parameters[: 2 * len(drawn)])

    # People walk among the devices, so each hears the source mostly towards the others.
    inward = np.angle((drawn.mean() - drawn) * np.nansum(bearings, axis=0).conj())
    angles = [inward, 0 * inward, *(inward + rng.normal(0, 0.6, (_RANDOM_TURNS, len(drawn))))]
    fits = [_robust_fit(residuals, np.append(np.zeros(2 * len(drawn)), start)) for start in angles]
    _, best = min(fits, key=itemgetter(0))
    return unpacked(best)


def scale_and_clocks(ranges: np.ndarray, arrivals: np.ndarray, phases: np.ndarray) -> tuple[float, np.ndarray]:
    """Fit the plan's scale and the devices' clocks to the arrivals (events, devices) at their centres.

    ranges: (events, devices) in the plan.
    phases: (events,) times from -1 to 1.
    Returns the factor on the ranges, and each device's delay and drift (devices, 2) against the first, in metres.
    """
    first, second = np.triu_indices(ranges.shape[1], 1)
    sigma = _BEARING_SIGMA * float(np.nanmedian(ranges))

    def residuals(parameters: np.ndarray) -> np.ndarray:
        delays, drifts = np.pad(parameters[1:].reshape(2, -1), ((0, 0), (1, 0)))
        offsets = arrivals - parameters[0] * ranges - delays - drifts * phases[:, None]
        return np.nan_to_num(offsets[:, first] - offsets[:, second]).ravel() / sigma

    start_delays = np.nan_to_num(row_medians((arrivals - ranges - (arrivals - ranges)[:, :1]).T))[1:]
    _, solution = _robust_fit(residuals, np.concatenate([[1], start_delays, np.zeros_like(start_delays)]))
    return float(solution[0]), np.pad(solution[1:].reshape(2, -1).T, ((1, 0), (0, 0)))


@dataclass(frozen=True)
class FromBearings:
    """The estimator for rigid devices.

    points: (microphones, 3) as drawn.
    devices: two or more that give bearings.
    arrivals: the whole table and not the search's sample, since few events reach enough devices.
    """

    name: ClassVar[str] = "bearings"
    needs: ClassVar[Needs] = Needs(microphones=6, events=6, distances=False)

    points: np.ndarray
    devices: Sequence[ShapePrior]
    arrivals: Arrivals

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Place and rotate the devices to suit their bearings. Return one hypothesis, or none."""
        arrivals = self.arrivals
        points = self.points.copy()
        waves = [device_bearings(arrivals.values[:, device.members], device.points) for device in self.devices]
        bearings, centred = (np.column_stack(columns) for columns in zip(*waves))
        crossing = np.isfinite(bearings).sum(1) > 1
        if crossing.sum() < self.needs.events:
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
        """Give each microphone its device's clock (microphones, 2), against the first. Devices may share a clock."""
        if arrivals.devices is None:
            return None
        by_clock = np.zeros((arrivals.devices.max() + 1, 2))
        for device, clock in zip(self.devices, clocks):
            by_clock[arrivals.devices[device.members]] = clock
        return (by_clock - by_clock[0])[arrivals.devices]
