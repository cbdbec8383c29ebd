"""Choosing which side of a level walk each microphone is on, by the likelihood of the walker's bobbing."""

from dataclasses import dataclass

import numpy as np

from ..fitting import DECISIVE
from .bobbing import Bobbing

# The standard deviation of the log of a walker's bob. At twice this it spans 1 to 8 cm from top to bottom.
_GAIT_SPREAD = 0.5
# No fit goes this many standard deviations from a prior. The bound keeps a line search from overflowing.
_MOST_DEVIATE = 10.0
# No further start is tried after this many patterns of signs. Only large arrays reach it, and they need just one start.
_MOST_PATTERNS = 90


@dataclass(frozen=True)
class Sides:
    """The microphones' heights over a level walk, up to one sign for all of them.

    heights: (microphones,) signed, in metres.
    nats: (microphones,) the log odds of each one's side against the other.
    """

    heights: np.ndarray
    nats: np.ndarray


def choose_sides(bobbing: Bobbing, heights: np.ndarray, errors: np.ndarray) -> Sides | None:
    """Find the likeliest signs of the heights by local search. Return None if the source does not bob.

    heights: (microphones,) in metres. Their signs are only a start.
    errors: (microphones,) the standard deviations of their sizes.
    """
    tried: dict[tuple[bool, ...], tuple[float, np.ndarray]] = {}

    def score(above: np.ndarray) -> float:
        pattern = tuple(above == above[0])  # the array upside down is the same answer
        if pattern not in tried:
            tried[pattern] = _fit_heights(bobbing, np.where(pattern, 1, -1) * np.abs(heights), errors)
        return tried[pattern][0]

    # The bob shows differences in height far better than their mean, so the walk may part them at either.
    _, unbound = _fit_heights(bobbing, heights, np.abs(heights).max() + errors)
    for above in sorted((heights > 0, unbound > 0, unbound > unbound.mean()), key=score, reverse=True):
        if len(tried) > _MOST_PATTERNS:
            break
        before = None
        while above is not before:
            before = above
            for flip in np.eye(len(above), dtype=bool):
                above = max(above, above ^ flip, key=score)
    best = max(tried, key=lambda pattern: tried[pattern][0])
    top, fitted = tried[best]
    # The search has chosen one bit for each microphone, which fits some noise.
    if top < DECISIVE + len(heights) * np.log(2):
        return None
    flipped = np.array(list(tried)) != best
    flipped ^= flipped.mean(1, keepdims=True) > 0.5
    scores = np.array([nats for nats, _ in tried.values()])
    return Sides(fitted, top - np.where(flipped, scores[:, None], -np.inf).max(0))


def height_errors(bobbing: Bobbing, heights: np.ndarray, claimed: np.ndarray, rough: np.ndarray) -> np.ndarray:
    """Estimate the RMS errors of heights that came from other evidence, now that the bobbing is known too.

    All arguments but the first are (microphones,) in metres, as is the result.
    claimed: the standard deviations that the other evidence gives.
    rough: those of direct sound alone. They are added if that makes the bobbing likelier.
    """
    posteriors = (_posterior(bobbing, heights, errors) for errors in (claimed, np.hypot(claimed, rough)))
    return max(posteriors, key=lambda posterior: posterior[0])[1]


def _posterior(bobbing: Bobbing, heights: np.ndarray, errors: np.ndarray) -> tuple[float, np.ndarray]:
    """Compute the log marginal likelihood of a prior, and the heights' RMS errors under it, by Laplace's method."""
    from scipy.optimize import approx_fprime

    nats, deviates = _maximise(bobbing, heights, errors)
    hessian = approx_fprime(deviates, lambda at: _cost(at, bobbing, heights, errors)[1], 1e-5)
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    curvatures = np.maximum(curvatures, 1)  # the prior alone gives that much
    mean_squares = axes**2 @ (1 / curvatures) + deviates**2
    return nats - float(np.log(curvatures).sum()) / 2, errors * np.sqrt(mean_squares[:-1])


def _fit_heights(bobbing: Bobbing, expected: np.ndarray, errors: np.ndarray) -> tuple[float, np.ndarray]:
    """Fit the heights under a Gaussian prior. Return the log posterior, and the heights."""
    nats, deviates = _maximise(bobbing, expected, errors)
    return nats, expected + errors * deviates[:-1]


def _maximise(bobbing: Bobbing, expected: np.ndarray, errors: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the highest log posterior, and the deviates at which `_cost` reaches it."""
    from scipy.optimize import minimize

    start = np.zeros(len(expected) + 1)
    bounds = [(-_MOST_DEVIATE, _MOST_DEVIATE)] * len(start)
    found = minimize(_cost, start, (bobbing, expected, errors), "L-BFGS-B", jac=True, bounds=bounds, tol=1e-5)
    return -float(found.fun), found.x


def _cost(deviates: np.ndarray, bobbing: Bobbing, expected: np.ndarray, errors: np.ndarray) -> tuple[float, np.ndarray]:
    """Compute the negative log posterior and its gradient.

    deviates: (microphones + 1,) the heights and then the size of the bob, in standard deviations from their priors.
    """
    heights, gain = expected + errors * deviates[:-1], np.exp(_GAIT_SPREAD * deviates[-1])
    nats, gradient = bobbing.nats(gain * heights)
    by_deviates = gain * np.append(gradient * errors, _GAIT_SPREAD * gradient @ heights)
    return float(deviates @ deviates / 2 - nats), deviates - by_deviates
