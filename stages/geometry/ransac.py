"""Locally optimised RANSAC round any minimal solver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core import Arrivals, differences_without_offset, evenly, ranges, row_medians
from ..fitting import Fit, Model, anneal, as_nodes, place_events, ranked, settle, times_found, trilaterate
from .minima import as_hypotheses
from .minimal import MinimalSolver, RawSolution
from .protocol import Hypothesis, Needs, Problem

# The most events on which a sample's solutions are scored.
_SCORED_EVENTS = 40
# The share of samples that take more columns than rows, and so place more of the columns at once.
_WIDE_SHARE = 0.7
# Two tables of distances that fit to this share of the array's size leave nothing for a third to add.
_EXACT_SHARE = 0.01
# A table that fits this many times worse than an exact one has wrong offsets, and need only give a rough start.
_OUTCLASSED = 4.0


class _Consensus(NamedTuple):
    """What RANSAC found in one table: its optimised fits, and the columns (n, 3) in its best raw solution."""

    fits: list[Fit]
    raw: np.ndarray | None = None


@dataclass(frozen=True)
class Ransac:
    """The estimator that runs a minimal solver in locally optimised RANSAC, on samples taken either way round.

    samples: the most minimal samples for each table of distances.
    batch: the samples between local optimisations.
    confirmations: it stops once the best minimum has been reached this often.
    """

    solver: MinimalSolver
    samples: int = 60
    batch: int = 4
    confirmations: int = 3

    @property
    def name(self) -> str:
        """The solver's name."""
        return self.solver.name

    @property
    def needs(self) -> Needs:
        """As many microphones and events as the shorter side of a sample has."""
        return Needs(microphones=min(self.solver.shape), events=min(self.solver.shape))

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Run RANSAC on each table of distances, until two of them have fitted closely."""
        per_table = []
        raw_solutions = []
        exact_noises: list[float] = []
        for table in problem.distances:
            hopeless = _OUTCLASSED * min(exact_noises, default=np.inf)
            fits, raw = self._consensus(table.values, rng, hopeless, len(problem.distances))
            if raw is not None:
                raw_solutions.append(_with_path(self.name, raw, table.values, problem.arrivals))
            per_table.append(as_hypotheses(fits))
            noise = min((fit.noise for fit in fits), default=np.inf)
            if noise < _EXACT_SHARE * problem.arrivals.size:
                exact_noises.append(noise)
            if len(exact_noises) == 2:
                break
        # Each table's best comes before any table's second best: the offsets are the less certain part.
        depth = max(map(len, per_table), default=0)
        interleaved = [hypotheses[k] for k in range(depth) for hypotheses in per_table if k < len(hypotheses)]
        best_raw = min(raw_solutions, key=lambda raw: _misfit(raw, problem.arrivals), default=None)
        return [replace(hypothesis, raw=best_raw) for hypothesis in interleaved]

    def _consensus(self, distances: np.ndarray, rng: np.random.Generator, hopeless: float, tables: int) -> _Consensus:
        """Find locally optimised fits to one table of distances (events, microphones).

        hopeless: the search ends early if its noise stays above these many metres.
        tables: how many tables there are. With more than one, the search gives up sooner on each.
        """
        distances = distances[np.isfinite(distances).sum(1) >= 3]
        if min(distances.shape) < min(self.solver.shape) or max(distances.shape) < max(self.solver.shape):
            return _Consensus([])
        # Noise shows only in values beyond the three that place a node, so the longer side plays the events.
        swapped = distances.shape[1] > len(distances)
        model = Model.of(Arrivals(distances.T if swapped else distances, "toa"))
        scale = 0.05 * model.arrivals.size
        found = _Consensus([])
        if distances.size == math.prod(self.solver.shape):
            # Nothing is left to choose among the solutions, so the verdict must see them all.
            guesses = list(self._guesses(model.arrivals.values, scale, rng))
            found = _Consensus([settle(model, as_nodes(guess), rng) for guess in guesses], next(iter(guesses), None))
        if not found.fits:
            found = self._search(model, scale, rng, hopeless, tables)
        if not swapped or found.raw is None:
            return found
        raw = _trilaterated(model.arrivals.values, found.raw, scale)
        model = Model.of(Arrivals(distances, "toa"))
        placed = [fit for fit in found.fits if np.isfinite(fit.events).all()]
        return _Consensus([place_events(model, as_nodes(fit.events[:, :3]), rng, fit.scale) for fit in placed], raw)

    def _search(self, model: Model, scale: float, rng: np.random.Generator, hopeless: float, tables: int) -> _Consensus:
        """Run the RANSAC loop: solve a batch of samples, and optimise the best of their solutions."""
        table = model.arrivals.values
        scoring_model = model.on(evenly(len(table), _SCORED_EVENTS))
        batches = math.ceil(self.samples / self.batch)
        patience = max(2 * batches // 3 // min(tables, 2), 4)
        fits: list[Fit] = []
        batch_winners: list[Fit] = []
        last_gain = 0
        least_noise = np.inf
        for batch in range(batches):
            # A search that has stopped getting better has no one answer, or none at all.
            if batch - last_gain > patience:
                break
            # What is left after an all but perfect fit is only to confirm it.
            perfect = min(_OUTCLASSED * least_noise, hopeless) < _EXACT_SHARE * model.arrivals.size
            samples = math.ceil(self.batch / 2) if perfect else self.batch
            guesses = [guess for _ in range(samples) for guess in self._guesses(table, scale, rng)]
            if not guesses:
                continue
            best = ranked([place_events(scoring_model, as_nodes(guess), rng, scale) for guess in guesses])[0]
            batch_winners.append(best)
            optimise = anneal if len(fits) % 2 else settle
            fits.append(_with_strays_placed(optimise(model, best.nodes, rng), rng))
            if fits[-1].noise < 0.9 * least_noise:
                last_gain = batch
                least_noise = fits[-1].noise
            if times_found(fits) >= self.confirmations or (len(fits) > 1 and least_noise > hopeless):
                break
        return _Consensus(fits, ranked(batch_winners)[0].microphones if batch_winners else None)

    def _guesses(self, table: np.ndarray, scale: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Solve one random minimal sample, and yield the positions (n, 3) of all columns for each solution."""
        # Exchanging senders and receivers leaves the problem the same.
        few, many = sorted(self.solver.shape)
        wide = table.shape[1] >= many and rng.random() < _WIDE_SHARE
        sample = _draw_sample(table, *((few, many) if wide else (many, few)), rng)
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


def _with_path(solver: str, microphones: np.ndarray, distances: np.ndarray, arrivals: Arrivals) -> RawSolution:
    """Complete a raw solution with the source at each event, from the distances (events, microphones) that gave it."""
    placed = np.isfinite(microphones[:, 0])
    sources = _trilaterated(distances[:, placed], microphones[placed], 0.05 * arrivals.size)
    return RawSolution(solver, microphones, sources, arrivals.times)


def _trilaterated(table: np.ndarray, columns: np.ndarray, scale: float) -> np.ndarray:
    """Locate the rows (n, 3) of a table of distances, from the positions of its columns."""
    # This only records what was found, so it leaves the search's random numbers alone.
    draws = np.random.default_rng(0).random((8, 4))
    return trilaterate(table, columns, offsets=False, scale=scale, draws=draws)[:, :3]


def _misfit(raw: RawSolution, arrivals: Arrivals) -> float:
    """Measure the median misfit to the arrivals, in metres. It compares solutions whatever offsets each assumed."""
    residuals = differences_without_offset(arrivals.values, ranges(raw.sources, raw.microphones))
    return float(np.median(np.nan_to_num(np.abs(residuals), nan=np.inf, posinf=np.inf)[np.isfinite(arrivals.values)]))


def _with_strays_placed(fit: Fit, rng: np.random.Generator) -> Fit:
    """Locate anew, from all rows, the columns that an outlier in the sample led astray. Keep the better fit."""
    placed = np.isfinite(fit.events[:, 0])
    strays = row_medians(np.abs(fit.residuals.T)) > fit.scale
    if not strays.any() or not placed.any():
        return fit
    table = fit.model.arrivals.values[placed]
    points = fit.microphones.copy()
    located = trilaterate(
        table.T[strays], fit.events[placed, :3], offsets=False, scale=fit.scale, draws=rng.random((8, 4))
    )[:, :3]
    points[strays] = np.where(np.isfinite(located), located, points[strays])
    return ranked([fit, settle(fit.model, as_nodes(points), rng)])[0]


def _complete(table: np.ndarray, points: np.ndarray, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Place the columns that the sample did not reach, by way of all the rows that the others can place."""
    known = np.isfinite(points[:, 0])
    draws = rng.random((8, 4))
    rows = trilaterate(table[:, known], points[known, :3], offsets=False, scale=scale, draws=draws)
    placed = np.isfinite(rows[:, 0])
    if not placed.any():
        return points
    return trilaterate(table[placed].T, rows[placed, :3], offsets=False, scale=scale, draws=draws, start=points)


def _draw_sample(
    table: np.ndarray, row_count: int, column_count: int, rng: np.random.Generator
) -> tuple[list[int], np.ndarray] | None:
    """Draw the rows and columns of a block without gaps, or return None if ten tries find none.

    Rows that are far apart are preferred, since neighbours on a path are nearly collinear.
    """
    present = np.isfinite(table)
    for _ in range(10):
        rows: list[int] = []
        shared = np.ones(table.shape[1], bool)  # the columns that all drawn rows have
        apart = np.full(len(table), np.inf)  # each row's squared distance from the nearest drawn one
        for _ in range(row_count):
            eligible = (present & shared).sum(1) >= column_count
            odds = np.where(eligible, apart if rows else 1.0, 0.0)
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
