"""Finding the planes whose mirror images explain the echoes. No shape of room is assumed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import in_threads, kernel
from ..fitting import Fit
from .echoes import Echoes

_NORMALS, _BIN, _FARTHEST = 2500, 0.07, 8.0
_VOTERS, _CANDIDATES, _ROUNDS = 2500, 20, 3
# Metres: how closely an echo must keep to a plane's lag, from a first guess to the last.
_WIDTHS = (0.16, 0.1, 0.06, 0.04, 0.025, 0.025)
# Lags shifted by these many metres show what chance alone would explain.
_SHIFTS = np.linspace(0.12, 0.7, 12) * np.tile([1, -1], 6)
# In standard deviations of chance: for all microphones together, and for one.
LEAST_SUPPORT, _OWN_SUPPORT = 10.0, 2.5
# The share of microphones that must hear a plane.
_HEARD_BY = 0.5
# Metres within which a microphone is on a wall, so that its direct sound may be lost beside that wall's echo.
_ON_A_WALL = 0.25


@dataclass(frozen=True)
class Plane:
    """A reflecting plane, normal . p = distance, with the unit normal pointing into the room.

    sigma: the error of its distance from the array, in metres.
    normal_sigma: the error of its normal, in radians.
    support: how far its echoes stand above chance, in standard deviations.
    microphones: how many hear it.
    """

    normal: np.ndarray
    distance: float
    sigma: float = 0.0
    normal_sigma: float = 0.0
    support: float = 0.0
    microphones: int = 0

    def heights(self, points: np.ndarray) -> np.ndarray:
        """Return the signed distances of points (..., 3) from the plane, positive inside the room."""
        return points @ self.normal - self.distance

    def faces_like(self, other: "Plane") -> bool:
        """Tell whether two planes face the same way, to within 25 degrees."""
        return bool(self.normal @ other.normal > 0.9)

    def is_across(self, direction: np.ndarray) -> bool:
        """Tell whether the plane lies across a unit vector, as a floor or a ceiling does across the vertical."""
        return self.faces_like(Plane(direction, 0.0)) or self.faces_like(Plane(-direction, 0.0))

    def may_bound(self, sources: np.ndarray, microphones: np.ndarray, slack: float = 0.0) -> bool:
        """Tell whether the microphones and nearly all sources (n, 3) are in front of it, to within `slack` metres.

        A few microphones may seem just behind it: one on that wall can have been fitted at its image.
        """
        heights = self.heights(microphones) + slack
        has_microphones = heights.min() > -_ON_A_WALL and np.mean(heights > 0) >= 0.75
        return bool(has_microphones and np.mean(self.heights(sources) > -slack) > 0.9)

    def mirrored(self, points: np.ndarray) -> np.ndarray:
        """Reflect points (n, 3) in the plane."""
        return points - 2 * self.heights(points)[:, None] * self.normal


@dataclass(frozen=True)
class _EchoPaths:
    """For each echo's peak (peaks, ...): where it started and ended, how long it is, and how much it counts."""

    sources: np.ndarray
    microphones: np.ndarray
    squares: np.ndarray  # of the direct distance
    lengths: np.ndarray
    weights: np.ndarray
    channels: np.ndarray
    regions: np.ndarray

    def residuals(self, plane: Plane) -> np.ndarray:
        """Return each path's length less that of an echo from this plane."""
        product = plane.heights(self.sources) * plane.heights(self.microphones)
        return self.lengths - np.sqrt(self.squares + 4 * np.maximum(product, 0))


def _echo_paths(fit: Fit, echoes: Echoes) -> _EchoPaths:
    starts, ends = fit.events[echoes.rows[echoes.event], :3], fit.microphones[echoes.microphone]
    squares, regions = ((starts - ends) ** 2).sum(1), fit.regions[echoes.rows][echoes.event]
    # The direct sound may have come a longer way, and the lag is counted from it.
    detours = (echoes.origins - fit.model.predicted(fit.nodes, fit.events)[echoes.rows])[
        echoes.event, echoes.microphone
    ]
    columns = (
        starts,
        ends,
        squares,
        np.sqrt(squares) + echoes.lag + detours,
        echoes.weight,
        echoes.microphone,
        regions,
    )
    return _EchoPaths(*(column[np.isfinite(detours)] for column in columns))


def refitted_planes(fit: Fit, echoes: Echoes, planes: Sequence[Plane]) -> list[Plane]:
    """Refit the planes, with their support and errors, after a small change of the fit."""
    paths, centre = _echo_paths(fit, echoes), fit.microphones.mean(0)
    return [
        _with_errors(_judged(_refined(plane, paths, centre), paths, len(fit.nodes)), paths, centre) for plane in planes
    ]


def find_planes(fit: Fit, echoes: Echoes) -> list[Plane]:
    """Find the reflecting planes, strongest first.

    A plane counts only if at least half of the microphones hear it, the array and the walk lie in front of it, and it
    is no echo of an echo. Each takes its echoes away, which lets fainter ones show in the next round.
    """
    paths, sources, microphones = _echo_paths(fit, echoes), fit.events[echoes.rows, :3], fit.microphones
    centre, count, found = microphones.mean(0), len(microphones), list[Plane]()
    for _ in range(_ROUNDS):
        before = len(found)
        guesses = _candidates(paths, centre, found) if len(paths.lengths) >= 20 else ()
        refined = [
            _refined(guess, paths, centre)
            for guess in guesses
            if _is_new_bound(guess, sources, microphones, found, 0.2)
        ]
        for plane in sorted(
            (_judged(candidate, paths, count) for candidate in refined), key=lambda candidate: -candidate.support
        ):
            if plane.support < LEAST_SUPPORT or not _is_new_bound(plane, sources, microphones, found, 0.0):
                continue
            plane = _judged(plane, paths, count)
            if plane.support >= LEAST_SUPPORT and plane.microphones >= max(_HEARD_BY * count, 3):
                found.append(_with_errors(plane, paths, centre))
                paths = _without_echoes(paths, found)
        if len(found) == before:
            break
    return found


def _is_new_bound(plane: Plane, sources: np.ndarray, microphones: np.ndarray, found: list[Plane], slack: float) -> bool:
    """Tell whether a plane may bound the room, and faces like none found: that is the same surface, or its echo."""
    return plane.may_bound(sources, microphones, slack) and not any(map(plane.faces_like, found))


def _without_echoes(paths: _EchoPaths, found: list[Plane]) -> _EchoPaths:
    """Remove the echoes of the last plane, and those of second order that it makes with the earlier ones."""
    *earlier, last = found
    images = [last.mirrored(paths.microphones)]
    images += [
        a.mirrored(b.mirrored(paths.microphones)) for known in earlier for a, b in ((known, last), (last, known))
    ]
    residuals = np.min(
        [np.abs(np.linalg.norm(paths.sources - image, axis=1) - paths.lengths) for image in images], axis=0
    )
    return _EchoPaths(*(column[residuals > 2 * _WIDTHS[-1]] for column in vars(paths).values()))


def _candidates(paths: _EchoPaths, centre: np.ndarray, found: Sequence[Plane]) -> Iterator[Plane]:
    """Propose planes by a Hough transform: for each normal, an echo's length gives a distance on either side.

    A faint surface is lost among the chance peaks of all normals, so the best one facing each known plane is tried too.
    """
    order = np.arange(_NORMALS) + 0.5
    rise, turn = order / _NORMALS, np.pi * (1 + 5**0.5) * order
    normals = np.column_stack([np.sqrt(1 - rise**2) * np.cos(turn), np.sqrt(1 - rise**2) * np.sin(turn), rise])
    some, width = slice(_VOTERS), 2 * round(_FARTHEST / _BIN)
    middles, halves = (
        (paths.sources + paths.microphones)[some] / 2 - centre,
        (paths.sources - paths.microphones)[some] / 2,
    )
    columns = np.vstack([middles.T, halves.T, (paths.lengths**2 - paths.squares)[some] / 4, paths.weights[some]])
    columns, usual = np.ascontiguousarray(columns, np.float32), np.float32(paths.weights.mean())

    def scored(part: np.ndarray) -> np.ndarray:
        votes = np.zeros((len(part), width), np.float32)
        _vote(part, columns, votes, np.zeros((2, len(middles)), np.int32))
        around = (votes[:, :-7] + votes[:, 1:-6] + votes[:, 6:-1] + votes[:, 7:]) / 2
        return (votes[:, 3:-4] + votes[:, 4:-3] - around) / np.sqrt(around + 4 * usual)

    bin_offsets = (np.arange(width - 7) + 4) * _BIN - width * _BIN / 2
    for known in found:
        gap = bin_offsets[np.where(bin_offsets > 0, scored(known.normal[None].astype(np.float32))[0], -np.inf).argmax()]
        yield Plane(-known.normal, float(-known.normal @ centre - gap))
    scores = np.concatenate(in_threads(scored, np.array_split(normals.astype(np.float32), 8)))
    best = np.argpartition(-scores, 40 * _CANDIDATES, axis=None)[: 40 * _CANDIDATES]
    rows, bins = np.unravel_index(best[np.argsort(-scores.ravel()[best])], scores.shape)
    offsets = bin_offsets[bins]
    inward, gaps, left = np.copysign(1, -offsets)[:, None] * normals[rows], np.abs(offsets), np.ones(len(rows), bool)
    for _ in range(_CANDIDATES):
        if left.any():
            k = int(left.argmax())
            left &= (inward @ inward[k] < 0.985) | (np.abs(gaps - gaps[k]) > 0.3)
            yield Plane(inward[k], float(inward[k] @ centre - gaps[k]))


@kernel
def _vote(normals: np.ndarray, columns: np.ndarray, votes: np.ndarray, bins: np.ndarray) -> None:
    """Add each echo's weight to `votes` (normals, distances).

    columns: (8, echoes), whose rows are midpoints, half differences, the product of the two heights, and weights.
    """
    half, last, per_metre = np.float32(votes.shape[1] / 2), votes.shape[1] - 1, np.float32(1 / _BIN)
    for n in range(len(normals)):
        x, y, z = normals[n, 0], normals[n, 1], normals[n, 2]
        for k in range(columns.shape[1]):
            middle = x * columns[0, k] + y * columns[1, k] + z * columns[2, k]
            apart = x * columns[3, k] + y * columns[4, k] + z * columns[5, k]
            root = np.sqrt(abs(apart * apart + columns[6, k]))
            bins[0, k], bins[1, k] = (middle - root) * per_metre + half, (middle + root) * per_metre + half
        for k in range(columns.shape[1]):
            votes[n, min(max(bins[0, k], 0), last)] += columns[7, k]
            votes[n, min(max(bins[1, k], 0), last)] += columns[7, k]


def _terms(plane: Plane, paths: _EchoPaths, centre: np.ndarray, width: float) -> tuple[np.ndarray, ...]:
    """Linearise the echoes near a plane: return their rows, weights, residuals and Jacobian (n, 4) by the plane."""
    residuals = paths.residuals(plane)
    near = np.flatnonzero(np.abs(residuals) < 2 * width)
    # As (3, n), along which NumPy is several times quicker.
    starts, ends = (points.take(near, 0).T.copy() - centre[:, None] for points in (paths.sources, paths.microphones))
    up, down = (plane.normal @ points + plane.heights(centre) for points in (starts, ends))
    by_normal = (np.eye(3) - np.outer(plane.normal, plane.normal)) @ (up * ends + down * starts)
    jacobian, residuals = np.vstack([by_normal, up + down]) * (2 / paths.lengths[near]), residuals[near]
    return near, paths.weights[near] * (1 - (residuals / (2 * width)) ** 2) ** 2, residuals, jacobian.T


def _refined(plane: Plane, paths: _EchoPaths, centre: np.ndarray) -> Plane:
    """Refine a plane by robust Gauss-Newton steps, in a narrowing window."""
    for width in _WIDTHS:
        _, weights, residuals, jacobian = _terms(plane, paths, centre, width)
        # A step of 1 falls short, since chance peaks on both sides hold it back.
        step = 1.4 * np.linalg.solve(
            jacobian.T * weights @ jacobian + 1e-3 * np.eye(4), jacobian.T @ (weights * residuals)
        )
        normal = (plane.normal + step[:3]) / np.linalg.norm(plane.normal + step[:3])
        plane = Plane(normal, float(normal @ centre - plane.heights(centre) - step[3]))
    return plane


def _judged(plane: Plane, paths: _EchoPaths, count: int) -> Plane:
    """Give a plane its support: how far its echoes stand above those at shifted lags."""
    residuals = paths.residuals(plane)
    near = np.flatnonzero(np.abs(residuals) < 0.8)
    closeness = np.maximum(1 - ((residuals[near] - np.append(0, _SHIFTS)[:, None]) / (1.5 * _WIDTHS[-1])) ** 2, 0)
    sums = (closeness * paths.weights[near]) @ (paths.channels[near, None] == np.arange(count))
    chance = sums[1:].mean(0)
    variances = np.maximum(sums[1:].var(0), chance * paths.weights.mean()) + paths.weights.mean() ** 2
    supports = (sums[0] - chance) / np.sqrt(variances + 1e-12)
    # A shelf beside one microphone is no surface of the room, however strong its echo.
    support = np.minimum(supports, 2 * np.median(supports)).sum() / np.sqrt(count)
    return replace(plane, support=float(support), microphones=int((supports > _OWN_SUPPORT).sum()))


def _with_errors(plane: Plane, paths: _EchoPaths, centre: np.ndarray) -> Plane:
    """Give a plane its errors. Echoes at one microphone, or from one region, share theirs: the larger counts."""
    near, weights, residuals, jacobian = _terms(plane, paths, centre, _WIDTHS[-1])
    inverse, variances = np.linalg.pinv(jacobian.T * weights @ jacobian, 1e-9), []
    for labels in (paths.channels[near], paths.regions[near]):
        influences = (labels == np.unique(labels)[:, None]) @ (jacobian * (weights * residuals)[:, None]) @ inverse
        variances.append((influences**2).sum(0) * len(influences) / max(len(influences) - 3, 1))
    variance = np.max(variances, axis=0)
    return replace(plane, sigma=float(np.sqrt(variance[3])), normal_sigma=float(np.sqrt(variance[:3].sum())))
