"""From arrivals to distances.

Squared distances are r_i . s_j + a_i + b_j, with r and s of rank 3 (2 for a planar array), which is to say that the
doubly centred (z - offset)^2 has that rank. Fitting this robustly needs no metric geometry. Each event brings
rank + 2 unknowns, so six microphones are enough.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core import CAUCHY_SIGMAS, INLIER_SIGMAS, Arrivals, estimate_noise, event_costs, row_medians, typical
from ..fitting import Linearisation, descend, latencies, reduce
from .options import OffsetsOptions

_FLOOR = 1e-6
_MOST_TABLES = 2
_SUBSETS = 8
_FARTHEST = 6.0  # array radii
_SAME_OFFSETS = 0.02


@dataclass(frozen=True)
class Distances:
    """values: (events, microphones) in metres, NaN where missing or rejected. offsets: (events,) in metres."""

    values: np.ndarray
    offsets: np.ndarray


@dataclass(frozen=True)
class _LowRank:
    """Nodes are r_i and a_i; events are s_j, b_j and the offset."""

    values: np.ndarray
    basis: np.ndarray
    event_priors: tuple[()] = ()

    def node_prior(self, nodes: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
        return np.empty(0), np.empty((0, nodes.size))

    def linearise(self, nodes: np.ndarray, events: np.ndarray) -> Linearisation:
        squared = events[:, :-2] @ nodes[:, :-1].T + events[:, -2, None] + nodes[:, -1]
        # The root is continued by its tangent near zero, where a poor start may put a square.
        root = np.sqrt(np.maximum(squared, 0.01))
        slope = (0.5 / root)[..., None]
        by_event, by_node = np.ones((*root.shape, events.shape[1])), np.ones((*root.shape, nodes.shape[1]))
        by_event[..., :-2], by_node[..., :-1] = nodes[:, :-1], events[:, None, :-2]
        by_event[..., :-1] *= slope
        residuals = self.values - events[:, -1:] - (root + squared / root) / 2
        return Linearisation(residuals, by_event, by_node * slope, np.ones(len(events)))

    def moved(
        self, nodes: np.ndarray, events: np.ndarray, node_step: np.ndarray, event_step: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray]:
        nodes, events = nodes + node_step, events + event_step
        terms = self.linearise(nodes, events)
        alone = replace(terms, by_node=np.empty((*terms.residuals.shape, 0)))
        moved = events + reduce(alone, scale, 1e-5).event_step(np.empty(0)).reshape(events.shape)
        gain = event_costs(terms.residuals, scale) - event_costs(self.linearise(nodes, moved).residuals, scale)
        return nodes, np.where(gain[:, None] > 0, moved, events)

    def restart_events(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Each event, or a better one solved from a minimal subset: z^2 - a = r . s + (b - offset^2) + 2 z offset."""
        count, size = events.shape
        picks = np.argsort(rng.random((_SUBSETS, *self.values.shape)) + np.isnan(self.values), axis=2)[..., :size]
        picked = np.nan_to_num(self.values)[np.arange(count)[:, None], picks]
        design = nodes[picks]
        known, design[..., -1] = picked**2 - design[..., -1], 1
        design = np.concatenate([design, 2 * picked[..., None]], axis=3) + 1e-12 * np.eye(size)
        trials = np.linalg.solve(design, known[..., None])[..., 0]
        trials[..., -2] += trials[..., -1] ** 2
        trials = np.concatenate([events[None], trials])
        squared = trials[..., :-2] @ nodes[:, :-1].T + trials[..., -2, None] + nodes[:, -1]
        residuals = self.values - trials[..., -1:] - np.sqrt(np.abs(squared))
        costs = np.nansum(np.minimum((residuals / scale) ** 2, 4), axis=2)
        # A far source explains almost anything, so it must explain one value more.
        costs += 4 * (np.abs(trials[..., -1]) > _FARTHEST)
        return trials[costs.argmin(0), np.arange(count)]


def factorise(distances: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (microphones, rank + 1) and events (events, rank + 1) with distances^2 = s . r + b + a.

    Gaps and values that the low-rank fit cannot explain are filled in from that fit, a few times over.
    """
    squared = distances**2
    middle = np.nan_to_num(row_medians(squared.T))
    filled = np.clip(np.where(np.isnan(squared), middle, squared), 0, 25 * typical(squared))
    for _ in range(10):
        by_event, by_node = filled.mean(1), filled.mean(0) - filled.mean()
        left, values, right = np.linalg.svd(filled - by_event[:, None] - by_node, full_matrices=False)
        count = np.sqrt(len(by_node))
        events, nodes = left[:, :rank] * values[:rank] / count, right[:rank].T * count
        fitted = events @ nodes.T + by_event[:, None] + by_node
        limit = 3 * typical(squared - fitted)
        filled = fitted + np.nan_to_num(np.clip(squared - fitted, -limit, limit))
    return np.column_stack([nodes, by_node]), np.column_stack([events, by_event])


def estimate_offsets(
    arrivals: Arrivals, rng: np.random.Generator, options: OffsetsOptions | None = None, *, planar: bool = False
) -> list[Distances]:
    """Alternative tables of distances, the most plausible first. Distances ("toa") pass through unchanged."""
    options = options or OffsetsOptions()
    if arrivals.runs is not None:
        # Only the player's start is unknown, and the source came fairly near some microphone.
        guesses = [latencies(arrivals, nearest)[:, None] for nearest in (0.3, 0.8)]
        return [
            Distances(np.where(arrivals.values > latency, arrivals.values - latency, np.nan), latency[:, 0])
            for latency in guesses
        ]
    if arrivals.kind == "toa":
        return [Distances(arrivals.values, np.zeros(len(arrivals.values)))]
    rank, size, values = 2 if planar else 3, arrivals.size, arrivals.centred / arrivals.size
    objective = _LowRank(values, np.eye(values.shape[1] * (rank + 1)))
    shared = (rank + 1) * max(values.shape[1] - rank - 1, 0)
    fits: list[tuple[float, np.ndarray, np.ndarray]] = []
    for typical_range in options.start_ranges:
        nodes, events = factorise(values + typical_range, rank)
        events = np.column_stack([events, np.full(len(events), -typical_range)])
        noise, scale = np.inf, 0.2
        for _ in range(options.rounds):
            nodes, events, residuals = descend(objective, nodes, events, scale, 5, 1e-2)
            before, noise = noise, estimate_noise(residuals, rank + 2, shared, _FLOOR)
            if 0.9 * before < noise < scale / CAUCHY_SIGMAS * 1.1:
                break
            # The loss tightens even while the noise seems high, or outliers would pass for noise.
            scale = min(CAUCHY_SIGMAS * noise, max(0.6 * scale, noise))
            events = objective.restart_events(nodes, events, scale, rng)
        confirmed = any(typical(events[:, -1] - offsets) < _SAME_OFFSETS / 4 for _, offsets, _ in fits)
        fits.append((noise, events[:, -1], residuals))
        if confirmed:
            break
    lowest = min(noise for noise, _, _ in fits)
    found: list[np.ndarray] = []
    tables = []
    for noise, offsets, residuals in sorted(fits, key=lambda fit: event_costs(fit[2], lowest).sum()):
        if len(found) == _MOST_TABLES or any(typical(offsets - other) < _SAME_OFFSETS for other in found):
            continue
        found.append(offsets)
        distances = values - offsets[:, None]
        good = (np.abs(residuals) < 2 * INLIER_SIGMAS * noise) & (distances > 0)
        good &= (good.sum(1) > rank + 2)[:, None] & (np.abs(offsets) < 4 * typical(offsets))[:, None]
        tables.append(np.where(good, distances, np.nan))
    # Where noise swamps the rank constraint, a constant typical range is nearer the truth than any fit.
    tables.append(np.where(values > -2, values + 2, np.nan))
    return [Distances(table * size, row_medians(arrivals.values - table * size)) for table in tables]
