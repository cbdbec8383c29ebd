"""The microphones' signed heights over a level walk, from the bobbing of the walker's head.

A source that rises by b shortens its path of length d to a microphone z above it by b z / d. Shadows lengthen paths by
more than that, but slowly. So each few seconds of residuals are modelled as

    the event's own x, y and offset + a slow error of each microphone - z b(t) / d + noise,

where b is a Gaussian process in the band of human step rates. All but z are linear, and are integrated out.
"""

from dataclasses import dataclass

import numpy as np

from ..core import CAUCHY_SIGMAS, MAD_TO_SIGMA, cauchy_weights, evenly, ranges, typical
from ..fitting import Fit

# People take 1.5 to 2.5 steps a second. Within a block, sinusoids at these rates in Hz span any uneven gait.
_BLOCK_SECONDS = 3.0
_STEP_RATES = np.arange(4, 9) / _BLOCK_SECONDS
# A polynomial of this degree follows errors of up to about 0.7 Hz through a block.
_SLOW_DEGREE = 6
# The standard deviation of each of its terms in metres: about the detour round a head.
_SLOW_ERROR = 0.03
# The standard deviation of a walker's height in metres: about 3 cm from top to bottom.
_BOB = 0.01
# A block needs twice as many events as it has terms in time.
_FEWEST_EVENTS = 2 * (_SLOW_DEGREE + 1 + 2 * len(_STEP_RATES))
# The most blocks times microphones: two minutes for eight of them, which is ample. More microphones need less time.
_MOST_CELLS = 320
# The rounds of reweighting for the robust loss.
_ROUNDS = 4
# Floors that keep divisions finite: on the share of the variance that its event leaves, and on noise in metres.
_LEAST_SPARE, _LEAST_NOISE = 0.05, 1e-4


@dataclass(frozen=True)
class Bobbing:
    """The likelihood of the heights, as each block's normal equations in the products of heights and bob terms.

    matrices: (blocks, terms, terms, microphones, microphones).
    vectors: (blocks, terms, microphones).
    """

    matrices: np.ndarray
    vectors: np.ndarray

    def nats(self, heights: np.ndarray) -> tuple[float, np.ndarray]:
        """Compute the log-likelihood ratio of heights (microphones,) against no bobbing, and its gradient."""
        half = self.matrices @ heights
        precision = half @ heights + np.eye(self.vectors.shape[1])
        covariance, pull = np.linalg.inv(precision), self.vectors @ heights
        bob = np.einsum("bkl,bl->bk", covariance, pull)
        moments = covariance + bob[:, :, None] * bob[:, None, :]
        gradient = np.einsum("bk,bkm->m", bob, self.vectors) - np.einsum("bkl,bklm->m", moments, half)
        return float((bob * pull).sum() - np.linalg.slogdet(precision)[1].sum()) / 2, gradient


def measure_bobbing(level: Fit) -> Bobbing | None:
    """Measure the bobbing in a fit whose sources are near z = 0. Return None if its events are too few or far apart."""
    times = level.model.arrivals.times
    if times is None:
        return None
    placed = np.flatnonzero(level.inliers.any(1))
    labels = times[placed] // _BLOCK_SECONDS
    blocks = [rows for label in np.unique(labels) if len(rows := placed[labels == label]) >= _FEWEST_EVENTS]
    if not blocks:
        return None
    chosen = evenly(len(blocks), max(_MOST_CELLS // len(level.nodes), 1))
    matrices, vectors = zip(*(_normal_equations(level.on(blocks[k])) for k in chosen))
    return Bobbing(np.array(matrices), np.array(vectors))


def _normal_equations(block: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Build one block's share of `Bobbing`, with the events' own unknowns and the slow errors eliminated."""
    times, count = block.model.arrivals.times, len(block.nodes)
    assert times is not None
    events = block.events * [1, 1, 0, 1]
    terms = block.model.linearise(block.nodes, events)
    residuals, by_event = np.nan_to_num(terms.residuals), np.delete(terms.by_event, 2, axis=2)
    slow = np.polynomial.legendre.legvander(2 * (times / _BLOCK_SECONDS % 1) - 1, _SLOW_DEGREE)
    by_slow = np.broadcast_to(slow[:, None], (len(times), count, slow.shape[1]))
    misfits, noise = block.residuals, block.noise
    for _ in range(_ROUNDS):
        weights = cauchy_weights(misfits, CAUCHY_SIGMAS * noise) / noise**2
        # This matrix takes out of an event's residuals what its own x, y and offset can explain.
        roots = np.sqrt(weights)[..., None]
        leftover = np.eye(count) - by_event @ (np.linalg.pinv(roots * by_event) * roots.transpose(0, 2, 1))
        precision = weights[..., None] * leftover
        slow_covariance = np.linalg.inv(_gram(by_slow, precision, by_slow) + np.eye(by_slow[0].size) / _SLOW_ERROR**2)
        errors = slow_covariance @ np.einsum("tmk,tmn,tn->mk", by_slow, precision, residuals).ravel()
        quick = residuals - slow @ errors.reshape(count, -1).T
        misfits = np.where(np.isfinite(terms.residuals), np.einsum("tmn,tn->tm", leftover, quick), np.nan)
        # An arrival that its event fits almost exactly shows next to none of the noise, so each is scaled up.
        spare = np.maximum(np.einsum("tmm->tm", leftover), _LEAST_SPARE)
        noise = max(MAD_TO_SIGMA * typical(misfits / np.sqrt(spare)), _LEAST_NOISE)
    phases = 2 * np.pi * times[:, None] * _STEP_RATES
    waves = np.hstack([np.cos(phases), np.sin(phases)]) * _BOB / np.sqrt(len(_STEP_RATES))
    by_bob = -waves[:, None] / ranges(events[:, :3], block.microphones)[..., None]
    cross = _gram(by_bob, precision, by_slow)
    matrix = _gram(by_bob, precision, by_bob) - cross @ slow_covariance @ cross.T
    vector = np.einsum("tmk,tm->km", by_bob, np.einsum("tmn,tn->tm", precision, quick))
    return matrix.reshape(count, -1, count, waves.shape[1]).transpose(1, 3, 0, 2), vector


def _gram(left: np.ndarray, precision: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Sum the products of two designs (events, microphones, terms) under precisions (events, microphones, microphones).

    Each microphone has terms of its own, so the result is (microphones * terms, microphones * terms).
    """
    weighted = (precision[..., None] * right[:, None]).reshape(*left.shape[:2], -1)
    return (left.transpose(1, 2, 0) @ weighted.transpose(1, 0, 2)).reshape(left[0].size, -1)
