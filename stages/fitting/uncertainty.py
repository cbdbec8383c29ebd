"""The covariances of a fit's microphones and sources, from which the error bars come.

Neighbouring events share their errors, so the textbook covariance is too small. A jackknife that leaves out whole
stretches of the recording, or whole regions of the room, measures the errors as they are; the largest counts. What is
the same from everywhere shows in no jackknife, so small delays of single channels are allowed for as well.
"""

from dataclasses import replace

import numpy as np

from ..core import CAUCHY_SIGMAS, best_motion, cauchy_weights, radius, row_medians
from .fit import Fit, refine
from .information import Information
from .node_priors import DelayPrior

# Below this share of the array's size, noise is too small to bias the fit.
_BIASING_NOISE_SHARE = 0.004
# A hard sphere sounds larger by 1.5 to 2.7 times the error that it leaves in a fit without it (`creeping_delay`).
_SPHERE_GROWTH = 2.0


def covariances(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Estimate each microphone's covariance (microphones, 5, 5) over x, y, z, delay and drift.

    The unit is square metres, and rigid motions of the array are projected out.
    """
    information = Information.of(fit)
    count = len(fit.nodes)
    size, inverse = information.size, information.inverse

    def sandwich_blocks(matrix: np.ndarray) -> np.ndarray:
        return (inverse @ matrix @ inverse).reshape(count, size, count, size)[np.arange(count), :, np.arange(count)]

    textbook = sandwich_blocks(information.matrix) * fit.noise**2
    if fit.model.arrivals.is_mutual:
        # These share no errors, and leaving out one row would set its microphone loose. But among so few, a tight
        # loss can set good ones aside until the noise seems small.
        total = textbook * max(refine(fit, 12, 1e-4, 4 * fit.scale).noise / fit.noise, 1) ** 2
    else:
        total = _with_shared_errors(textbook, information)
    total += sandwich_blocks(information.prior) * (fit.model.sharing * fit.scale / CAUCHY_SIGMAS) ** 2
    if not any(isinstance(prior, DelayPrior) for prior in fit.model.node_priors):
        effects = information.delays.spread * information.delays.effects
        total[:, :3, :3] += effects @ effects.transpose(0, 2, 1)
    if fit.model.distant:
        bending = _direction_error(fit)
        centred = fit.microphones - fit.microphones.mean(0)
        total[:, :3, :3] += bending**2 * np.eye(3)
        if not fit.model.node_priors:
            total = widen_covariances(total, _SPHERE_GROWTH * bending * centred / radius(fit.microphones))
    result = np.zeros((count, 5, 5))
    result[:, :size, :size] = total[:, :5, :5]
    # Detours make a tail of late arrivals. How far a wider loss lets that move the fit shows what it may still do.
    # A smooth path's prior shares that loss, so there the shift would mostly show how a wider one rounds its corners.
    if not fit.model.stiffness:
        result = widen_covariances(result, shift_between(fit, refine(fit, 6, 1e-4, 2 * fit.scale)))
    if fit.noise > _BIASING_NOISE_SHARE * fit.model.arrivals.size:
        result = widen_covariances(result, _noise_bias(fit, rng))
    return result


def _with_shared_errors(textbook: np.ndarray, information: Information) -> np.ndarray:
    """Raise the textbook covariances (microphones, size, size) to those of the larger jackknife."""
    count, size = textbook.shape[:2]
    shifts = max(
        information.jackknives(information.basis), key=lambda moves: (moves.reshape(-1, size)[:, :3] ** 2).sum()
    )
    shifts = shifts.reshape(-1, count, size)
    jackknife = np.einsum("bia,bic->iac", shifts, shifts)
    # A dozen parts estimate each microphone's excess poorly, so none gets less than the array's typical excess.
    excess = sigmas(jackknife) ** 2 / (sigmas(textbook) ** 2 + 1e-300)
    return jackknife + textbook * np.maximum(max(float(np.median(excess)), 1.0) - excess, 0)[:, None, None]


def widen_covariances(covariance: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Widen the covariances by an error of the size and direction of `shift` (microphones, 3)."""
    wider = covariance.copy()
    wider[:, :3, :3] += shift[:, :, None] * shift[:, None, :]
    return wider


def shift_between(fit: Fit, other: Fit) -> np.ndarray:
    """Compute how far `other` moves each microphone (microphones, 3) from `fit`, after aligning it to `fit`."""
    return best_motion(other.microphones, fit.microphones)(other.microphones) - fit.microphones


def sigmas(covariance: np.ndarray) -> np.ndarray:
    """Compute the RMS 3-D error of each point, from covariances (points, >= 3, >= 3)."""
    return np.sqrt(np.abs(np.trace(covariance[:, :3, :3], axis1=1, axis2=2)))


def delay_errors(fit: Fit, reference: int) -> np.ndarray:
    """Estimate the standard error (microphones,) of each fitted delay against the reference's, in metres."""
    information = Information.of(fit)
    inverse = information.inverse[3 :: information.size, 3 :: information.size]
    # A delay that all channels share is not determined, and drops out of these differences.
    variances = inverse.diagonal() + inverse[reference, reference] - 2 * inverse[reference]
    return information.sharing * fit.noise * np.sqrt(np.abs(variances))


def source_covariances(fit: Fit) -> np.ndarray:
    """Estimate each source's covariance (events, 3, 3) from its own arrivals, with exact microphones and no prior."""
    model = replace(fit.model, distant=None)
    inverses = np.empty((len(fit.events), 3, 3))
    for block in model.blocks():
        jacobian = np.nan_to_num(model.on(block).linearise(fit.nodes, fit.events[block]).by_event)
        information = np.einsum("em,ema,emb->eab", cauchy_weights(fit.residuals[block], fit.scale), jacobian, jacobian)
        inverses[block] = np.linalg.inv(information + 1e-13 * np.eye(jacobian.shape[2]))[:, :3, :3]
    free = np.array([1, 1, 0 if fit.model.arrivals.flat else 1])
    return inverses * np.outer(free, free) * fit.noise**2


def _noise_bias(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Estimate the bias that more events do not average away, as the mean shift under antithetic simulated noise."""
    arrivals = fit.model.arrivals
    exact = np.where(fit.inliers, arrivals.values - fit.residuals, np.nan)
    noise = fit.noise * rng.normal(size=exact.shape)
    models = (replace(fit.model, arrivals=replace(arrivals, values=exact + sign * noise)) for sign in (1, -1))
    return np.mean([shift_between(fit, refine(replace(fit, model=model), 15, 1e-4)) for model in models], axis=0)


def _direction_error(fit: Fit) -> float:
    """Estimate the error, in metres, from sound that bends round a small array's own body.

    It changes smoothly with direction, and its smoothest part passes for a shift of each microphone. That part is
    taken to be as large as the part that shows in the residuals.
    """
    residuals = np.where(fit.inliers, fit.residuals, np.nan)
    means = [row_medians(residuals[fit.regions == region].T) for region in np.unique(fit.regions[fit.inliers.any(1)])]
    return float(np.nan_to_num(np.sqrt(np.nanmean(np.square(means)) / (1 - 3 / len(fit.nodes))))) if means else 0.0
