"""All complex roots of the senders' equations (see `solver`), by a parameter homotopy from a random instance.

An instance is an affine space (k + 1, 9) of H and b, and k senders (k, 4), each with its q and its D.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from .path_tracking import track_paths

# The number of roots for each number of equations, as monodromy finds them.
ROOT_COUNTS = {1: 4, 2: 12, 3: 26, 4: 38, 5: 42}
# For each try, how fast Newton's steps are to shrink. A path that jumps to its neighbour shows as a double root.
_CONTRACTIONS = (0.03, 0.01, 0.004)
# Roots that differ by less than this, relative to their size, are one root.
_SAME_ROOT = 1e-7
# The distances are about 1, so no geometry has unknowns of this size.
_DIVERGED = 300.0

Instance = tuple[np.ndarray, np.ndarray]


def roots(space: np.ndarray, senders: np.ndarray) -> np.ndarray:
    """Find all complex roots of an instance, as (roots, 9): the upper triangle of H, and b."""
    if not np.isfinite(space).all():
        return np.zeros((0, 9), complex)
    if not len(senders):
        return space.astype(complex)  # the linear equations leave a single point
    solutions = np.zeros((0, len(senders)), complex)
    for seed, contraction in enumerate(_CONTRACTIONS):
        start, known = _generic_instance(len(senders), seed)
        ends, arrived = _track(known, start, (space, senders), contraction)
        solutions = _distinct(np.vstack([solutions, ends[arrived]]))
        # All paths are accounted for once each has reached a root of its own, or has left for infinity.
        if len(solutions) + (np.abs(ends[~arrived]).max(1) > _DIVERGED).sum() >= len(known):
            break
    return solutions @ space[:-1] + space[-1]


def _track(known: np.ndarray, start: Instance, target: Instance, contraction: float) -> tuple[np.ndarray, np.ndarray]:
    """Track the start's known roots (n, k) to the target. Return the paths' ends, and whether each arrived."""
    ends = known.copy()
    arrived = np.zeros(len(known), bool)
    spaces, senders = (np.array([to, since - to, to], complex) for since, to in zip(start, target))
    scratch = np.zeros((2, 5, 7), complex)  # two work arrays, since kernels allocate nothing
    track_paths(ends, arrived, spaces, senders, contraction, *scratch)
    return ends, arrived


def _distinct(points: np.ndarray) -> np.ndarray:
    """Drop the duplicates among roots (n, k)."""
    if not len(points):
        return points
    same = np.abs(points[:, None] - points).max(2) < _SAME_ROOT * (1 + np.abs(points).max(1))
    return points[same.argmax(1) == np.arange(len(points))]


@cache
def _generic_instance(count: int, seed: int) -> tuple[Instance, np.ndarray]:
    """Build a random instance of `count` equations, and find all of its roots (n, k) by monodromy.

    It is made to have one known root, and loops through other instances lead from that to the rest.
    """
    rng = np.random.default_rng([count, seed])

    def random_instance() -> Instance:
        space, senders = (rng.normal(size=(*shape, 2)) @ [0.5, 0.5j] for shape in ((count + 1, 9), (count, 4)))
        return np.vstack([np.linalg.qr(space[:-1].T)[0].T, space[-1]]), senders

    space, senders = random_instance()
    # Choose the senders' D so that the origin is a root.
    known = np.zeros((1, count), complex)
    shifted = senders[:, :3] + space[-1, 6:]
    senders[:, 3] = (shifted @ np.linalg.inv(space[-1, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]) * shifted).sum(1)
    while len(known) < ROOT_COUNTS[count]:
        loop = [(space, senders), random_instance(), random_instance(), (space, senders)]
        ends = known
        for start, target in pairwise(loop):
            ends, arrived = _track(ends, start, target, _CONTRACTIONS[1])
            ends = ends[arrived]
        known = _distinct(np.vstack([known, ends]))
    return (space, senders), known
