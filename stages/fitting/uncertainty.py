"""Error bars.

Neighbouring events share their errors, so the textbook covariance is too small. A jackknife that leaves out whole
stretches of the recording measures the errors as they are; the larger of the two counts.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..core import best_motion, cauchy_weights
from .fit import Fit, refine
from .normal_equations import Reduced, reduce
from .priors import event_terms

_STRETCHES = 10
# Below this share of the array's size, noise is too small to bias the fit.
_BIAS_MATTERS = 0.004


def covariances(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """(microphones, 5, 5) over x, y, z, delay and drift, in square metres, with rigid motions projected out."""
    model, (count, size) = fit.model, (len(fit.nodes), fit.model.node_size)
    used = np.flatnonzero(fit.inliers.any(1))
    edges = [0, *(part[0] for part in np.array_split(used, _STRETCHES)[1:] if len(part)), len(fit.events)]
    parts = [_system(fit, slice(a, b)) for a, b in pairwise(edges)]
    basis = model.basis @ _without_rigid_motions(fit)
    matrices = np.array([basis.T @ part.matrix @ basis for part in parts])
    gradients = np.array([basis.T @ part.gradient for part in parts])
    total = matrices.sum(0)
    total += 1e-10 * (np.trace(total) / len(total) + 1e-6) * np.eye(len(total))
    textbook = basis @ np.linalg.inv(total) @ basis.T * fit.noise**2
    gradients -= gradients.mean(0)
    shifts = np.linalg.solve(total - matrices, gradients[..., None])[..., 0] @ basis.T
    # The reweighted normal matrix is stiffer than the robust cost really is.
    weights = cauchy_weights(fit.residuals[fit.inliers], fit.scale)
    shifts *= weights.sum() / max((weights * (2 * weights - 1)).sum(), 0.5 * weights.sum(), 1e-9)
    shifts = shifts.reshape(len(parts), count, size)

    plain = textbook.reshape(count, size, count, size)[np.arange(count), :, np.arange(count)]
    jackknife = np.einsum("bia,bic->iac", shifts, shifts) * (len(parts) - 1) / len(parts)
    # Ten stretches estimate each microphone's excess poorly, so none gets less than the array's typical excess.
    excess = np.trace(jackknife[:, :3, :3], axis1=1, axis2=2) / (np.trace(plain[:, :3, :3], axis1=1, axis2=2) + 1e-300)
    floor = max(float(np.median(excess)), 1.0)
    result = np.zeros((count, 5, 5))
    result[:, :size, :size] = jackknife + plain * np.maximum(floor - excess, 0)[:, None, None]
    if fit.noise > _BIAS_MATTERS * model.arrivals.size:
        result = widened(result, _noise_bias(fit, rng))
    return result


def widened(covariance: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The covariances, allowing also for an error of the size and direction of `shift` (microphones, 3)."""
    wider = covariance.copy()
    wider[:, :3, :3] += shift[:, :, None] * shift[:, None, :]
    return wider


def shift_between(fit: Fit, other: Fit) -> np.ndarray:
    """Where `other` puts the microphones (microphones, 3), relative to `fit` and in its frame."""
    return best_motion(other.microphones, fit.microphones)(other.microphones) - fit.microphones


def sigmas(covariance: np.ndarray) -> np.ndarray:
    """The expected 3-D error of each point, from covariances (points, >= 3, >= 3)."""
    return np.sqrt(np.abs(np.trace(covariance[:, :3, :3], axis1=1, axis2=2)))


def source_covariances(fit: Fit) -> np.ndarray:
    """(events, 3, 3) from each event's own arrivals, taking the microphones as exact."""
    slopes = np.nan_to_num(fit.model.linearise(fit.nodes, fit.events).by_event)
    information = np.einsum("em,ema,emb->eab", cauchy_weights(fit.residuals, fit.scale), slopes, slopes)
    return np.linalg.inv(information + 1e-9 * np.eye(slopes.shape[2]))[:, :3, :3] * fit.noise**2


def _system(fit: Fit, part: slice) -> Reduced:
    model, events = fit.model.on(part), fit.events[part]
    prior = event_terms(model.event_priors, events, fit.scale, model.arrivals.unknowns)
    return reduce(model.linearise(fit.nodes, events), fit.scale, 1e-9, prior)


def _without_rigid_motions(fit: Fit) -> np.ndarray:
    """Orthonormal combinations of the model's free parameters that neither shift nor turn the array."""
    centred, free = fit.microphones - fit.microphones.mean(0), fit.model.basis
    motions = np.zeros((6, len(centred), fit.model.node_size))
    for axis, direction in enumerate(np.eye(3)):
        motions[axis, :, :3], motions[3 + axis, :, :3] = direction, np.cross(direction, centred)
    _, sizes, directions = np.linalg.svd(motions.reshape(6, -1) @ free)
    return directions[np.count_nonzero(sizes > 1e-9 * sizes[0]) :].T


def _noise_bias(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """The error that more events do not average away: the mean shift under opposite draws of simulated noise."""
    arrivals = fit.model.arrivals
    exact = np.where(fit.inliers, arrivals.values - fit.residuals, np.nan)
    noise = fit.noise * rng.normal(size=exact.shape)
    models = (replace(fit.model, arrivals=replace(arrivals, values=exact + sign * noise)) for sign in (1, -1))
    return np.mean([shift_between(fit, refine(replace(fit, model=model), 15, 1e-4)) for model in models], axis=0)
