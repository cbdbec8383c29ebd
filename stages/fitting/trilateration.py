"""Robust positions of events, one at a time, when the microphones are known."""

import math
from typing import Any

import numpy as np

from ..core import helper, kernel

# Sources are kept within this many array radii, beyond which their range has no effect to speak of.
_MAX_RANGE_RADII = 100.0


def trilaterate(
    values: np.ndarray,
    microphones: np.ndarray,
    *,
    offsets: bool,
    scale: float,
    draws: np.ndarray,
    start: np.ndarray | None = None,
    steps: int = 4,
    flat: bool = False,
    late_scale: float = 1.0,
) -> np.ndarray:
    """Locate events from their arrivals (events, microphones), by RANSAC and robust refinement.

    Each event keeps the best of its row in `start`, the previous event's position, and minimal closed-form solutions.

    offsets: whether each event has an unknown offset. If not, the values are distances.
    scale: of the Cauchy loss, in metres.
    draws: (subsets, 4) uniform in [0, 1), which pick the minimal subsets. With none, only `start` is refined.
    steps: the most Levenberg steps from each start.
    flat: whether the events are held at z = 0.
    late_scale: the factor on `scale` for arrivals that come late.
    Returns x, y, z and offset (events, 4); NaN where the arrivals are too few.
    """
    events = np.full((len(values), 4), np.nan) if start is None else np.array(start, order="C")
    centre = microphones.mean(0)
    if flat:
        events[:, 2] *= 0  # NaN stays NaN
        centre[2] = 0
    local = np.ascontiguousarray(microphones - centre)
    events[:, :3] -= centre
    reach = _MAX_RANGE_RADII**2 * float((local**2).sum()) / len(local) if offsets else math.inf
    scratch = np.zeros((len(local), 4)), np.zeros((4, 6)), np.zeros((6, 5)), np.zeros(len(local) + 5, np.int64)
    unknowns = 4 if offsets else 3
    fewest = unknowns - 1 if flat else unknowns
    values = np.ascontiguousarray(values)
    scales = float(scale), float(scale * late_scale)
    _trilaterate(values, local, unknowns, fewest, scales, reach, draws, steps, events, *scratch)
    events[:, :3] += centre
    return events


@helper
def _cost(anchors: np.ndarray, count: int, point: np.ndarray, scales: tuple[float, float]) -> float:
    """Compute the two-piece Cauchy cost of a point (x, y, z, offset) against the first `count` anchors.

    scales: of the loss, for early and for late residuals.
    """
    early_scale, late_scale = scales
    late_weight = (late_scale / early_scale) ** 2
    total, early, late = 0.0, 1.0, 1.0
    for i in range(count):
        x, y, z = point[0] - anchors[i, 0], point[1] - anchors[i, 1], point[2] - anchors[i, 2]
        residual = anchors[i, 3] - point[3] - math.sqrt(x * x + y * y + z * z)
        if residual > 0 and late_weight != 1:
            late *= 1 + (residual / late_scale) ** 2
        else:
            early *= 1 + (residual / early_scale) ** 2
        if early > 1e150 or late > 1e150:  # one logarithm for many terms
            total, early, late = total + math.log(early) + late_weight * math.log(late), 1.0, 1.0
    return total + math.log(early) + late_weight * math.log(late)


@helper
def _refine(
    anchors: np.ndarray,
    count: int,
    unknowns: int,
    flat: bool,
    scales: tuple[float, float],
    reach: float,
    steps: int,
    point: np.ndarray,
    moved: np.ndarray,
    system: np.ndarray,
) -> float:
    """Refine `point` in place by Levenberg steps, and return its cost."""
    cost = _cost(anchors, count, point, scales)
    damping = 1e-5
    for _ in range(steps):
        for a in range(4):
            for b in range(5):
                system[a, b] = damping if a == b else 0.0
        for i in range(count):
            x, y, z = point[0] - anchors[i, 0], point[1] - anchors[i, 1], point[2] - anchors[i, 2]
            distance = math.sqrt(x * x + y * y + z * z) + 1e-12
            residual = anchors[i, 3] - point[3] - distance
            scale = scales[1] if residual > 0 else scales[0]
            weight = 1 / (1 + residual * residual / (scale * scale))
            # Until the step is solved, `moved` holds this arrival's Jacobian and residual.
            moved[0], moved[1], moved[2], moved[3], moved[4] = x / distance, y / distance, z / distance, 1.0, residual
            if flat:
                moved[2] = 0.0
            for a in range(4):
                for b in range(a, 5):
                    system[a, b] += weight * moved[a] * moved[b]
        for a in range(unknowns):
            for b in range(a + 1, unknowns):
                factor = system[a, b] / system[a, a]
                for c in range(b, 5):
                    system[b, c] -= factor * system[a, c]
        moved[3] = 0.0
        for a in range(unknowns - 1, -1, -1):
            for b in range(a + 1, unknowns):
                system[a, 4] -= system[a, b] * system[b, 4]
            system[a, 4] /= system[a, a]
            moved[a] = point[a] + system[a, 4]
        new_cost = _cost(anchors, count, moved, scales)
        if new_cost < cost and moved[0] * moved[0] + moved[1] * moved[1] + moved[2] * moved[2] < reach:
            gain = cost - new_cost
            cost = new_cost
            for a in range(4):
                point[a] = moved[a]
            if gain < 1e-3:
                break
        else:
            damping *= 100
    return cost


@helper
def _solution_line(system: np.ndarray, base: np.ndarray, direction: np.ndarray, free: np.ndarray) -> None:
    """Solve four equations (4, 6) in five unknowns, by Gauss-Jordan elimination with column pivoting.

    The solutions are `base` plus any multiple of `direction`. `free` is scratch space for each unknown's pivot row.
    """
    for a in range(5):
        free[a] = -1
    for row in range(4):
        pivot, largest = 0, -1.0
        for a in range(5):
            if free[a] < 0 and abs(system[row, a]) > largest:
                pivot, largest = a, abs(system[row, a])
        free[pivot] = row
        inverse = 1 / system[row, pivot]
        for a in range(6):
            system[row, a] *= inverse
        for other in range(4):
            factor = system[other, pivot] if other != row else 0.0
            for a in range(6):
                system[other, a] -= factor * system[row, a]
    spare = 0
    for a in range(5):
        if free[a] < 0:
            spare = a
    for a in range(5):
        base[a] = 0.0 if a == spare else system[free[a], 5]
        direction[a] = 1.0 if a == spare else -system[free[a], spare]


@helper
def _best_minimal(
    anchors: np.ndarray,
    count: int,
    unknowns: int,
    fewest: int,
    scales: tuple[float, float],
    reach: float,
    draws: np.ndarray,
    system: np.ndarray,
    points: np.ndarray,
    order: np.ndarray,
) -> None:
    """Solve random minimal subsets in closed form, and write the best solution into points[1].

    For a source s with offset o, squared ranges are linear in s, o and w = |s|^2 - o^2. That leaves a line of
    solutions p + t q, on which the definition of w is a quadratic in t.
    """
    best, candidate, p, q = points[1], points[2], points[3], points[4]
    lowest = math.inf
    best[0] = math.nan
    for i in range(count):
        order[5 + i] = i
    for trial in range(len(draws)):
        for a in range(6):
            system[3, a] = 1.0 if a == 3 else 0.0  # distances have no offset
            system[unknowns - 1, a] = 1.0 if a == 2 else 0.0  # z = 0, unless an arrival takes this row
        for row in range(fewest):
            # Draw an arrival without replacement, by a step of the Fisher-Yates shuffle.
            swap = 5 + row + int(draws[trial, row] * (count - row))
            i = order[swap]
            order[swap], order[5 + row] = order[5 + row], i
            system[row, 3], system[row, 4], system[row, 5] = 2 * anchors[i, 3], 1.0, anchors[i, 3] * anchors[i, 3]
            for a in range(3):
                system[row, a] = -2 * anchors[i, a]
                system[row, 5] -= anchors[i, a] * anchors[i, a]
        _solution_line(system, p, q, order)
        square = q[0] * q[0] + q[1] * q[1] + q[2] * q[2] - q[3] * q[3]
        linear = p[0] * q[0] + p[1] * q[1] + p[2] * q[2] - p[3] * q[3] - q[4] / 2
        constant = p[0] * p[0] + p[1] * p[1] + p[2] * p[2] - p[3] * p[3] - p[4]
        # Noise can push the two roots off the real line; they are then taken just beside their real part.
        gap = linear * linear - square * constant
        gap = math.sqrt(gap if gap > 0 else -0.01 * gap)
        for sign in (-1.0, 1.0):
            for a in range(4):
                candidate[a] = p[a] + q[a] * (sign * gap - linear) / square
            if fewest < unknowns:
                candidate[2] = 0.0
            cost = _cost(anchors, count, candidate, scales)
            if cost < lowest and candidate[0] ** 2 + candidate[1] ** 2 + candidate[2] ** 2 < reach:
                lowest = cost
                for a in range(4):
                    best[a] = candidate[a]
        if trial and lowest < 0.4 * (count - fewest):
            break


@kernel
def _trilaterate(
    values: np.ndarray,
    microphones: np.ndarray,
    unknowns: int,
    fewest: int,
    scales: tuple[float, float],
    reach: float,
    draws: np.ndarray,
    steps: int,
    events: np.ndarray,
    anchors: np.ndarray,
    system: np.ndarray,
    points: np.ndarray,
    order: np.ndarray,
) -> None:
    """Locate each event in place, with the microphones centred on the origin.

    unknowns: 4 with an offset, or else 3.
    fewest: the arrivals that fix an event, which is one less than `unknowns` if z is held at 0.
    reach: the largest squared distance of a source from the origin.
    anchors: scratch space (microphones, 4) for the position and arrival of each microphone that heard the event.
    system, points, order: more scratch space.
    """
    point, previous = points[1], points[0]
    if fewest == unknowns:
        # The first event starts above the array's centre.
        previous[2] = 0.1 * math.sqrt(reach) / _MAX_RANGE_RADII if unknowns == 4 else scales[0]
    for e in range(len(values)):
        count: Any = np.int64(0)  # a plain 0 would have each helper compiled twice
        for i in range(len(microphones)):
            if math.isfinite(values[e, i]):
                for a in range(3):
                    anchors[count, a] = microphones[i, a]
                anchors[count, 3] = values[e, i]
                count += 1
        if count < fewest:
            for a in range(4):
                events[e, a] = math.nan
            continue
        lowest = math.inf
        # The starts are the given event (0), the previous event (1) and the best minimal solution (2).
        for attempt in range(3 if len(draws) else 1):
            if attempt == 2:
                _best_minimal(anchors, count, unknowns, fewest, scales, reach, draws, system, points, order)
            else:
                for a in range(4):
                    point[a] = previous[a] if attempt else events[e, a]
            if attempt == 1 and unknowns == 4:
                # The previous position needs this event's offset: take the one that most arrivals agree with.
                offset, least = 0.0, math.inf
                for i in range(0, count, 1 + count // 6):
                    x, y, z = point[0] - anchors[i, 0], point[1] - anchors[i, 1], point[2] - anchors[i, 2]
                    point[3] = anchors[i, 3] - math.sqrt(x * x + y * y + z * z)
                    cost = _cost(anchors, count, point, scales)
                    if cost < least:
                        offset, least = point[3], cost
                point[3] = offset
            if math.isfinite(point[0]):
                cost = _refine(
                    anchors, count, unknowns, fewest < unknowns, scales, reach, steps, point, points[5], system
                )
                if cost < lowest:
                    lowest = cost
                    for a in range(4):
                        events[e, a] = point[a]
        if lowest < math.inf:
            for a in range(4):
                previous[a] = events[e, a]
