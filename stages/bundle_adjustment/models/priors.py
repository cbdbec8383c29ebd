"""Fitting under priors on the microphones, as both a layout and tape distances need."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...fitting import Fit, Model, NodePrior, ranked, refine, settle


def with_priors(model: Model, *priors: NodePrior) -> Model:
    """Add priors to a model, after those that it has."""
    return replace(model, node_priors=(*model.node_priors, *priors))


def fit_from_best_start(model: Model, starts: Sequence[np.ndarray], rng: np.random.Generator) -> Fit:
    """Fit the model roughly from each array of nodes, and refine the best of those fits."""
    return refine(ranked([settle(model, nodes, rng) for nodes in starts])[0], 20, 1e-4)
