"""Starts for senders that are nearly coplanar, whose roots crowd too closely for an eigenproblem to tell apart."""

import numpy as np

# The number of starts: usually, and when the eigenproblem gave very few clean roots.
_FEW = 40
_MANY = 120
# Any spread of shapes will do, and a fixed one keeps the solver free of chance.
_SHAPES = np.random.default_rng(0).normal(size=(8 * _MANY, 2, 2)) * np.linspace(0.3, 1, 8 * _MANY)[:, None, None]


def coplanar_starts(distances: np.ndarray, *, many: bool) -> np.ndarray:
    """Sample Gram matrices (n, 3, 3) from the family of coplanar senders that nearly fits these distances (4, 6).

    For coplanar senders the differences of squared distances lie in a plane too. Its normal is the Gram matrix's null
    vector, and its offset is one linear condition on the rest. Lifted by the thickness that the differences show, the
    senders choose each receiver's side when they are polished.
    """
    count = _MANY if many else _FEW
    differences = (distances[1:] ** 2 - distances[0] ** 2).T
    centre = differences.mean(0)
    _, spreads, axes = np.linalg.svd(differences - centre, full_matrices=False)
    roots = axes[:2].T * spreads[:2] @ _SHAPES[:: _MANY // count]
    grams = roots @ roots.transpose(0, 2, 1)
    factors = np.nan_to_num(centre @ axes[2] / np.einsum("nii,i->n", grams, axes[2]))
    nearest = np.argsort(np.abs(np.log(np.maximum(factors, 1e-9))))[:count]
    lifts = (spreads[2] * np.linspace(0.3, 1.5, count)) ** 2
    in_plane = grams[nearest] * factors[nearest, None, None].clip(0.3, 3)
    return in_plane + lifts[:, None, None] * np.outer(axes[2], axes[2])
