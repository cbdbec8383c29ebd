"""Locally optimised RANSAC round any minimal solver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core import Arrivals, evenly, row_medians
from ..fitting import Fit, Model, anneal, as_nodes, place_events, ranked, settle, times_found, trilaterate
from .minima import as_hypotheses
from .minimal import MinimalSolver
from .protocol import Hypothesis, Needs, Problem

_SCORED_EVENTS = 40
# The share of samples that take more columns than rows, and so place more of the columns at once.
_WIDE_SHARE = 0.7
# Two tables of distances that fit to this share of the array's size leave nothing for a third to add.
_EXACT = 0.01
# A table that fits this many times worse than an exact one has wrong offsets, and need only give a rough start.
_OUTCLASSED = 4.0


@dataclass(frozen=True)
class Ransac:
    """The estimator that runs a minimal solver in locally optimised RANSAC, on samples taken either way round.

    samples: the most for each table of distances. batch: the samples between local optimisations.
    confirmations: it stops once the best minimum has been reached this often.
    """

    solver: MinimalSolver
    samples: int = 60
    batch: int = 4
    confirmations: int = 3

    @property
    def name(self) -> str:
        return self.solver.name

    @property
    def needs(self) -> Needs:
        return Needs(microphones=min(self.solver.shape), events=min(self.solver.shape))

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        per_table, exact = [], list[float]()
        for table in problem.distances:
            fits = self._consensus(table.values, rng, _OUTCLASSED * min(exact, default=np.inf), len(problem.distances))
            per_table.append(as_hypotheses(fits))
            if (noise := min((fit.noise for fit in fits), default=np.inf)) < _EXACT * problem.arrivals.size:
                exact.append(noise)
            if len(exact) == 2:
                break
        # Each table's best comes before any table's second best: the offsets are the less certain part.
        depth = max(map(len, per_table), default=0)
        return [found[k] for k in range(depth) for found in per_table if k < len(found)]

    def _consensus(self, distances: np.ndarray, rng: np.random.Generator, hopeless: float, tables: int) -> list[Fit]:
        """The search ends early if its noise stays above `hopeless` metres. So many `tables` share the patience."""
        distances = distances[np.isfinite(distances).sum(1) >= 3]
        if min(distances.shape) < min(self.solver.shape) or max(distances.shape) < max(self.solver.shape):
            return []
        # Noise shows only in values beyond the three that place a node, so the longer side plays the events.
        swapped = distances.shape[1] > len(distances)
        model = Model.of(Arrivals(distances.T if swapped else distances, "toa"))
        table = model.arrivals.values
        quick, scale = model.on(evenly(len(table), _SCORED_EVENTS)), 0.05 * model.arrivals.size
        optimised: list[Fit] = []
        if table.size == math.prod(self.solver.shape):
            # Nothing is left to choose among the solutions, so the verdict must see them all.
            optimised = [settle(model, as_nodes(guess), rng) for guess in self._guesses(table, scale, rng)]
        batches, gained, least = -(-self.samples // self.batch), 0, np.inf
        for batch in range(0 if optimised else batches):
            # A search that has stopped getting better has no one answer, or none at all.
            if batch - gained > max(2 * batches // 3 // min(tables, 2), 4):
                break
            # What is left after an all but perfect fit is only to confirm it.
            perfect = min(_OUTCLASSED * least, hopeless) < _EXACT * model.arrivals.size
            samples = -(-self.batch // 2) if perfect else self.batch
            guesses = [guess for _ in range(samples) for guess in self._guesses(table, scale, rng)]
            if guesses:
                best = ranked([place_events(quick, as_nodes(guess), rng, scale) for guess in guesses])[0]
                fit = (anneal if len(optimised) % 2 else settle)(model, best.nodes, rng)
                optimised.append(_with_strays_placed(fit, rng))
                if optimised[-1].noise < 0.9 * least:
                    gained, least = batch, optimised[-1].noise
                if times_found(optimised) >= self.confirmations or (len(optimised) > 1 and least > hopeless):
                    break
        if swapped:
            model = Model.of(Arrivals(distances, "toa"))
            placed = [fit for fit in optimised if np.isfinite(fit.events).all()]
            return [place_events(model, as_nodes(fit.events[:, :3]), rng, fit.scale) for fit in placed]
        return optimised

    def _guesses(self, table: np.ndarray, scale: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Positions of all columns (n, 3), for each solution of one minimal sample."""
        # Exchanging senders and receivers leaves the problem the same.
        few, many = sorted(self.solver.shape)
        wide = table.shape[1] >= many and rng.random() < _WIDE_SHARE
        sample = _draw(table, *((few, many) if wide else (many, few)), rng)
        if sample is None:
            return
        rows, columns = sample
        minimal = table[rows][:, columns]
        rows_send = minimal.shape == tuple(self.solver.shape)
        for solution in self.solver.solve(minimal if rows_send else minimal.T):
            sides = np.asarray(solution.senders, float), np.asarray(solution.receivers, float)
            if tuple(side.shape for side in sides) != tuple((count, 3) for count in self.solver.shape):
                raise ValueError(f"a solution has senders {sides[0].shape} and receivers {sides[1].shape}")
            row_points, column_points = sides if rows_send else sides[::-1]
            points = trilaterate(table[rows].T, row_points, offsets=False, scale=scale, draws=rng.random((4, 4)))
            points[columns, :3] = column_points
            if np.isnan(points).any():
                points = _complete(table, points, scale, rng)
            if np.isfinite(points).all():
                yield points[:, :3]


def _with_strays_placed(fit: Fit, rng: np.random.Generator) -> Fit:
    """A column that an outlier in the sample led astray is placed anew, from all the rows."""
    placed = np.isfinite(fit.events[:, 0])
    if not (strays := row_medians(np.abs(fit.residuals.T)) > fit.scale).any() or not placed.any():
        return fit
    table, points = fit.model.arrivals.values[placed], fit.microphones.copy()
    found = trilaterate(
        table.T[strays], fit.events[placed, :3], offsets=False, scale=fit.scale, draws=rng.random((8, 4))
    )[:, :3]
    points[strays] = np.where(np.isfinite(found), found, points[strays])
    return ranked([fit, settle(fit.model, as_nodes(points), rng)])[0]


def _complete(table: np.ndarray, points: np.ndarray, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Place the columns that the sample did not reach, by way of all the rows that the others can place."""
    known, draws = np.isfinite(points[:, 0]), rng.random((8, 4))
    rows = trilaterate(table[:, known], points[known, :3], offsets=False, scale=scale, draws=draws)
    placed = np.isfinite(rows[:, 0])
    if not placed.any():
        return points
    return trilaterate(table[placed].T, rows[placed, :3], offsets=False, scale=scale, draws=draws, start=points)


def _draw(
    table: np.ndarray, row_count: int, column_count: int, rng: np.random.Generator
) -> tuple[list[int], np.ndarray] | None:
    """A block without gaps whose rows are far apart: neighbours on a path are nearly collinear."""
    present = np.isfinite(table)
    for _ in range(10):
        shared, rows, apart = np.ones(table.shape[1], bool), list[int](), np.full(len(table), np.inf)
        for _ in range(row_count):
            odds = (apart if rows else 1.0) * ((present & shared).sum(1) >= column_count)
            if not odds.any():
                break
            rows.append(int(rng.choice(len(table), p=odds / odds.sum())))
            shared &= present[rows[-1]]
            # A median and a cap, or rows with a wild value would always be the farthest.
            gaps = np.fmax(row_medians(np.abs(table - table[rows[-1]])), 0)
            apart = np.minimum(apart, np.minimum(gaps, np.sort(gaps)[int(0.7 * len(gaps))]) ** 2)
        else:
            return rows, rng.choice(np.flatnonzero(shared), column_count, replace=False)
    return None
