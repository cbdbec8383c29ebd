"""Finding a step in one device's delay, which a few dropped samples leave and the fit half hides."""

from dataclasses import dataclass

import numpy as np

from ..core import cauchy_weights, evenly
from ..fitting import Fit, reduce

_EVENTS = 400


@dataclass(frozen=True)
class Step:
    """size: in metres; negative if sound comes earlier from then on, as after dropped samples.

    explained: the share of the residuals' variance that allowing for it would remove.
    """

    device: int
    time: float
    size: float
    explained: float


def likeliest_step(fit: Fit, only: tuple[int, float] | None = None) -> Step | None:
    """A score test of every device and moment, or `only` one, with the model's own parameters projected out."""
    rows = np.flatnonzero(fit.inliers.any(1))
    part = fit.on(rows[evenly(len(rows), _EVENTS)])
    model, times, devices = part.model, part.model.arrivals.times, part.model.arrivals.devices
    if devices is None or times is None or len(times) < 40:
        return None
    terms = model.linearise(part.nodes, part.events)
    weights = cauchy_weights(terms.residuals, fit.scale) * terms.weights[:, None]
    residuals, slopes = np.nan_to_num(terms.residuals), terms.by_event
    weighted = slopes * weights[..., None]
    inverse = np.linalg.inv(slopes.transpose(0, 2, 1) @ weighted + 1e-9 * np.eye(slopes.shape[2]))
    members = (devices[:, None] == np.arange(devices.max() + 1)).astype(float)
    # What is left of a unit delay on each device, (events, microphones, devices), once each event has moved.
    left = weights[..., None] * members - weighted @ inverse @ (weighted.transpose(0, 2, 1) @ members)
    pull = np.cumsum(np.einsum("emd,em->ed", left, residuals), axis=0)
    own = np.cumsum(np.einsum("emd,md->ed", left, members), axis=0)
    shared = np.cumsum(np.einsum("emd,emq->edmq", left, terms.by_node), axis=0).reshape(*own.shape, -1) @ model.basis
    system = reduce(terms, fit.scale, 1e-9)
    spread = shared @ np.linalg.pinv(model.basis.T @ system.matrix @ model.basis, rcond=1e-9, hermitian=True)
    pull -= spread @ (model.basis.T @ system.gradient)
    stiffness = np.maximum(own - (spread * shared).sum(2), 1.0)
    row, device = divmod(int((pull**2 / stiffness).argmax()), pull.shape[1])
    if only:
        row, device = min(int(np.searchsorted(times, only[1])), len(times) - 1), only[0]
    size = pull[row, device] / stiffness[row, device]
    return Step(device, float(times[row]), -size, size * pull[row, device] / (weights * residuals**2).sum())
