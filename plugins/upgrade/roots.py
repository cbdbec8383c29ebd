"""All complex roots of the second kind of equation, by a parameter homotopy from a random instance.

An instance is an affine space (k + 1, 9) of H and b, and k senders (k, 4), each with its q and its D.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from .tracking import track_paths

# By the number of equations, as monodromy finds them.
ROOT_COUNTS = {1: 4, 2: 12, 3: 26, 4: 38, 5: 42}
# For each try, how fast Newton's steps are to shrink. A path that jumps to its neighbour shows as a double root.
_CONTRACTIONS = (0.03, 0.01, 0.004)
_SAME = 1e-7
# The distances are about 1, so no geometry has unknowns of this size.
_FAR = 300.0

Instance = tuple[np.ndarray, np.ndarray]


def roots(space: np.ndarray, senders: np.ndarray) -> np.ndarray:
    """(roots, 9) the H and b of each."""
    found = np.zeros((1, 0), complex)
    if not np.isfinite(space).all():
        return np.zeros((0, 9), complex)
    for seed, contraction in enumerate(_CONTRACTIONS if len(senders) else ()):
        start, known = _generic_instance(len(senders), seed)
        ends, arrived = _tracked(known, start, (space, senders), contraction)
        found = _distinct(np.vstack([found, ends[arrived]]) if seed else ends[arrived])
        if len(found) + (np.abs(ends[~arrived]).max(1) > _FAR).sum() >= len(known):
            break
    return found @ space[:-1] + space[-1]


def _tracked(known: np.ndarray, start: Instance, target: Instance, contraction: float) -> tuple[np.ndarray, np.ndarray]:
    """The ends (n, k) of the paths from these roots, and whether each arrived."""
    ends, arrived = known.copy(), np.zeros(len(known), bool)
    spaces, senders = (np.array([to, since - to, to], complex) for since, to in zip(start, target))
    track_paths(ends, arrived, spaces, senders, contraction, *np.zeros((2, 5, 7), complex))
    return ends, arrived


def _distinct(points: np.ndarray) -> np.ndarray:
    if not len(points):
        return points
    same = np.abs(points[:, None] - points).max(2) < _SAME * (1 + np.abs(points).max(1))
    return points[same.argmax(1) == np.arange(len(points))]


@cache
def _generic_instance(count: int, seed: int) -> tuple[Instance, np.ndarray]:
    """One with all its roots (n, k). It is made to have one, and loops through other instances permute them."""
    rng = np.random.default_rng([count, seed])

    def random_instance() -> Instance:
        space, senders = (rng.normal(size=(*shape, 2)) @ [0.5, 0.5j] for shape in ((count + 1, 9), (count, 4)))
        return np.vstack([np.linalg.qr(space[:-1].T)[0].T, space[-1]]), senders

    (space, senders), known = random_instance(), np.zeros((1, count), complex)
    shifted = senders[:, :3] + space[-1, 6:]
    senders[:, 3] = (shifted @ np.linalg.inv(space[-1, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]) * shifted).sum(1)
    while len(known) < ROOT_COUNTS[count]:
        loop, ends = [(space, senders), random_instance(), random_instance(), (space, senders)], known
        for start, target in pairwise(loop):
            ends, arrived = _tracked(ends, start, target, _CONTRACTIONS[1])
            ends = ends[arrived]
        known = _distinct(np.vstack([known, ends]))
    return (space, senders), known
