"""Estimation of the events' offsets from the rank constraint on squared distances.

Squared distances are r_i . s_j + a_i + b_j, with r and s of rank 3 (2 for a planar array), which is to say that the
doubly centred (z - offset)^2 has that rank. Fitting this robustly needs no metric geometry. Each event brings
rank + 2 unknowns, so six microphones are enough.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core import CAUCHY_SIGMAS, INLIER_SIGMAS, Arrivals, estimate_noise, event_costs, row_medians, typical
from ..fitting import Linearisation, guess_latencies, levenberg_marquardt, reduce_densely
from .distances import Distances
from .options import OffsetsOptions

# The fit measures lengths in units of the array's size, and so do these constants.
# The least noise, which keeps noise-free data from shrinking the loss to nothing.
_NOISE_FLOOR = 1e-6
# The most tables that come from the low-rank fit.
_MOST_TABLES = 2
# The minimal subsets from which each event is solved afresh.
_SUBSETS = 8
# A source with a larger offset counts as far away.
_FAR_OFFSET = 6.0
# Two fits whose offsets typically differ by less than this are the same.
_SAME_OFFSETS = 0.02


@dataclass(frozen=True)
class _LowRank:
    """The rank constraint as the solver's `Objective`. Nodes are r_i and a_i; events are s_j, b_j and the offset."""

    values: np.ndarray
    basis: np.ndarray
    event_priors: tuple[()] = ()

    def node_prior(self, nodes: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
        return np.empty(0), np.empty((0, nodes.size))

    def linearise(self, nodes: np.ndarray, events: np.ndarray) -> Linearisation:
        squared = events[:, :-2] @ nodes[:, :-1].T + events[:, -2, None] + nodes[:, -1]
        # The root is continued by its tangent near zero, where a poor start may put a square.
        root = np.sqrt(np.maximum(squared, 0.01))
        derivative = (0.5 / root)[..., None]
        by_event, by_node = np.ones((*root.shape, events.shape[1])), np.ones((*root.shape, nodes.shape[1]))
        by_event[..., :-2], by_node[..., :-1] = nodes[:, :-1], events[:, None, :-2]
        by_event[..., :-1] *= derivative
        residuals = self.values - events[:, -1:] - (root + squared / root) / 2
        return Linearisation(residuals, by_event, by_node * derivative, np.ones(len(events)))

    def moved(
        self, nodes: np.ndarray, events: np.ndarray, node_step: np.ndarray, event_step: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray]:
        nodes, events = nodes + node_step, events + event_step
        terms = self.linearise(nodes, events)
        alone = replace(terms, by_node=np.empty((*terms.residuals.shape, 0)))
        moved = events + reduce_densely(alone, scale, 1e-5).event_step(np.empty(0)).reshape(events.shape)
        gain = event_costs(terms.residuals, scale) - event_costs(self.linearise(nodes, moved).residuals, scale)
        return nodes, np.where(gain[:, None] > 0, moved, events)

    def restart_events(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Replace each event by a solution of a random minimal subset of its arrivals, if that fits better.

        The equations are linear: z^2 - a = r . s + (b - offset^2) + 2 z offset.
        """
        count, size = events.shape
        picks = np.argsort(rng.random((_SUBSETS, *self.values.shape)) + np.isnan(self.values), axis=2)[..., :size]
        picked = np.nan_to_num(self.values)[np.arange(count)[:, None], picks]
        design = nodes[picks]
        known = picked**2 - design[..., -1]
        design[..., -1] = 1
        design = np.concatenate([design, 2 * picked[..., None]], axis=3) + 1e-12 * np.eye(size)
        trials = np.linalg.solve(design, known[..., None])[..., 0]
        trials[..., -2] += trials[..., -1] ** 2
        trials = np.concatenate([events[None], trials])
        squared = trials[..., :-2] @ nodes[:, :-1].T + trials[..., -2, None] + nodes[:, -1]
        residuals = self.values - trials[..., -1:] - np.sqrt(np.abs(squared))
        costs = np.nansum(np.minimum((residuals / scale) ** 2, 4), axis=2)
        # A far source explains almost anything, so it must explain one value more.
        costs[np.abs(trials[..., -1]) > _FAR_OFFSET] += 4
        return trials[costs.argmin(0), np.arange(count)]


def factorise(distances: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Factorise squared distances (events, microphones) robustly, as distances^2 = s . r + b + a.

    Gaps and values that the low-rank fit cannot explain are filled in from that fit, a few times over.
    Returns the nodes (microphones, rank + 1), which are r and a, and the events (events, rank + 1), which are s and b.
    """
    squared = distances**2
    middle = np.nan_to_num(row_medians(squared.T))
    filled = np.clip(np.where(np.isnan(squared), middle, squared), 0, 25 * typical(squared))
    for _ in range(10):
        event_means, node_means = filled.mean(1), filled.mean(0) - filled.mean()
        left, values, right = np.linalg.svd(filled - event_means[:, None] - node_means, full_matrices=False)
        norm = np.sqrt(len(node_means))
        events, nodes = left[:, :rank] * values[:rank] / norm, right[:rank].T * norm
        fitted = events @ nodes.T + event_means[:, None] + node_means
        limit = 3 * typical(squared - fitted)
        filled = fitted + np.nan_to_num(np.clip(squared - fitted, -limit, limit))
    return np.column_stack([nodes, node_means]), np.column_stack([events, event_means])


@dataclass(frozen=True)
class _OffsetFit:
    """One low-rank fit: its noise, offsets (events,) and residuals (events, microphones), in array sizes."""

    noise: float
    offsets: np.ndarray
    residuals: np.ndarray


def _fit_offsets(
    values: np.ndarray, rank: int, start_range: float, rounds: int, rng: np.random.Generator
) -> _OffsetFit:
    """Fit the rank constraint to centred arrivals by graduated non-convexity, from all sources at `start_range`."""
    objective = _LowRank(values, np.eye(values.shape[1] * (rank + 1)))
    shared = (rank + 1) * max(values.shape[1] - rank - 1, 0)
    nodes, events = factorise(values + start_range, rank)
    events = np.column_stack([events, np.full(len(events), -start_range)])
    noise = np.inf
    scale = 0.2
    for _ in range(rounds):
        nodes, events, residuals = levenberg_marquardt(objective, nodes, events, scale, 5, 1e-2)
        before, noise = noise, estimate_noise(residuals, rank + 2, shared, _NOISE_FLOOR)
        if 0.9 * before < noise < scale / CAUCHY_SIGMAS * 1.1:
            break
        # The loss tightens even while the noise seems high, or outliers would pass for noise.
        scale = min(CAUCHY_SIGMAS * noise, max(0.6 * scale, noise))
        events = objective.restart_events(nodes, events, scale, rng)
    return _OffsetFit(noise, events[:, -1], residuals)


def _inlier_distances(values: np.ndarray, fit: _OffsetFit, rank: int) -> np.ndarray:
    """Take the fit's offsets off the values. Outliers become NaN, as do events that are unchecked or very far."""
    distances = values - fit.offsets[:, None]
    good = (np.abs(fit.residuals) < 2 * INLIER_SIGMAS * fit.noise) & (distances > 0)
    good &= (good.sum(1) > rank + 2)[:, None] & (np.abs(fit.offsets) < 4 * typical(fit.offsets))[:, None]
    return np.where(good, distances, np.nan)


def estimate_offsets(
    arrivals: Arrivals, rng: np.random.Generator, options: OffsetsOptions | None = None, *, planar: bool = False
) -> list[Distances]:
    """Estimate the events' offsets, and return alternative tables of distances, the most plausible first.

    Arrivals that are distances already ("toa") pass through, less the guessed latency of a played sound.
    planar: whether the microphones lie in one plane.
    """
    options = options or OffsetsOptions()
    if arrivals.runs is not None:
        # Only the player's start is unknown, and the source came fairly near some microphone.
        guesses = [guess_latencies(arrivals, nearest)[:, None] for nearest in (0.3, 0.8)]
        return [
            Distances(np.where(arrivals.values > latency, arrivals.values - latency, np.nan), latency[:, 0])
            for latency in guesses
        ]
    if arrivals.kind == "toa":
        return [Distances(arrivals.values, np.zeros(len(arrivals.values)))]
    rank = 2 if planar else 3
    size = arrivals.size
    values = arrivals.centred / size
    fits: list[_OffsetFit] = []
    for start_range in options.start_ranges:
        fit = _fit_offsets(values, rank, start_range, options.rounds, rng)
        confirmed = any(typical(fit.offsets - other.offsets) < _SAME_OFFSETS / 4 for other in fits)
        fits.append(fit)
        if confirmed:
            break
    least_noise = min(fit.noise for fit in fits)
    kept: list[_OffsetFit] = []
    for fit in sorted(fits, key=lambda fit: event_costs(fit.residuals, least_noise).sum()):
        if not any(typical(fit.offsets - other.offsets) < _SAME_OFFSETS for other in kept):
            kept.append(fit)
    tables = [_inlier_distances(values, fit, rank) for fit in kept[:_MOST_TABLES]]
    # Where noise swamps the rank constraint, a constant typical range is nearer the truth than any fit.
    tables.append(np.where(values > -2, values + 2, np.nan))
    return [Distances(table * size, row_medians(arrivals.values - table * size)) for table in tables]
