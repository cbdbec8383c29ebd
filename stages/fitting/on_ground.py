"""The errors of sources near the ground, along it and across it.

Seen from microphones in one plane, a distance depends on the square of a source's height. The height's error is then
far from linear, and often metres, while the position in plan is good to centimetres.
"""

from typing import NamedTuple

import numpy as np

from ..core import cauchy_weights, principal_frame, ranges
from .fit import Fit


class ArrayOnGround(NamedTuple):
    """What the errors need to know of the array, in the fit's frame: the vertical (3,), and covariances (n, 3, 3)."""

    up: np.ndarray
    covariances: np.ndarray


def ground_errors(fit: Fit, array: ArrayOnGround) -> np.ndarray:
    """Estimate each source's horizontal and vertical error (events, 2), in metres."""
    return np.concatenate([_errors(fit.on(block), array) for block in fit.model.blocks()])


def _errors(fit: Fit, array: ArrayOnGround) -> np.ndarray:
    jacobians = np.nan_to_num(fit.model.linearise(fit.nodes, fit.events).by_event)
    weights = cauchy_weights(fit.residuals, fit.scale)
    distances = np.where(fit.inliers, ranges(fit.events[:, :3], fit.microphones), np.inf) + 1e-9
    # A faint call has more noise than the typical one.
    spare = np.maximum(fit.inliers.sum(1) - fit.model.arrivals.unknowns, 1)
    noise_variances = np.maximum((np.where(fit.inliers, fit.residuals, 0) ** 2).sum(1) / spare, fit.noise**2)
    # A microphone's error counts along the line of sight, and an error h of its height adds h^2 / 2r besides.
    sights = jacobians[..., :3]
    variances = noise_variances[:, None] + np.einsum("ema,mab,emb->em", sights, array.covariances, sights)
    height_variances = array.covariances @ array.up @ array.up
    variances += np.minimum(height_variances**2 / (2 * distances**2), height_variances)

    information = np.einsum("em,ema,emb->eab", weights, jacobians, jacobians)
    inverses = np.linalg.inv(information + 1e-13 * np.eye(jacobians.shape[2]))
    effects = np.einsum("eab,emb,em->eam", inverses[:, :3], jacobians, weights)
    vertical_effects = np.einsum("a,eam->em", array.up, effects)
    horizontal_effects = effects - array.up[:, None] * vertical_effects[:, None]
    horizontal = np.sqrt(((horizontal_effects**2).sum(1) * variances).sum(1))
    linear = np.sqrt((vertical_effects**2 * variances).sum(1))

    # The linear error is really that of the squared height, which bounds the height's own.
    heights = np.abs(principal_frame(fit.microphones)(fit.events[:, :3])[:, 2])
    hidden = np.sqrt(2 * np.sqrt(np.median(variances, axis=1)) * distances.min(1))
    bounded = np.maximum(np.sqrt(heights**2 + 2 * heights * linear) - heights, hidden)
    vertical = bounded if fit.model.arrivals.flat else np.minimum(linear, bounded)
    return np.column_stack([horizontal, np.hypot(vertical, np.sqrt(np.median(height_variances)))])
