"""The error bars of microphones that echoes have placed."""

import numpy as np

from ..bundle_adjustment import Adjustment
from ..fitting import POOR_SHARE, Fit, covariances, shift_between, widen_covariances
from .images import REACHES, planes_of
from .relocation import NEAR_PLACE
from .two_way import band_blending
from .vouching import Vouching

# Peaks are picked near their predictions, so even chance ones fit to about a centimetre. Echoes prove a geometry if
# they fit far better than that (in metres), or if they are clear (in nats for each event and plane). Between each pair
# of values they go from proving it to only following it. Right and wrong simulated fits part there.
_NOISES = (0.005, 0.0065)
_NATS = (0.8, 1.0)
# The share of the echoes' correction that rigid devices may still lack.
_LEFT_OVER = 0.3


def share_unproven(echoed: Fit, vouching: Vouching) -> float:
    """Estimate how far the echoes only follow the fit that picked them, from 0 to 1."""
    if vouching.is_chance:
        return 1.0
    if echoed.model.has_rigid_devices:
        return 0.0  # they are always loose, and have error terms of their own
    nats = vouching.echo_nats.mean() / len(planes_of(echoed))
    return float(min(np.interp(echoed.noise, _NOISES, (0, 1)), np.interp(nats, _NATS, (1, 0))))


def covariances_with_echoes(
    echoed: Fit, spreads: np.ndarray, vouching: Vouching, direct: Adjustment, fit: Fit, rng: np.random.Generator
) -> np.ndarray:
    """Estimate the microphones' covariances (microphones, 5, 5) from a fit with images.

    spreads: (microphones, 3, 3) what the other places of each microphone add.
    direct: the adjustment before echoes joined it. Its errors remain as far as the echoes prove nothing.
    fit: the direct sound's fit at the new places.
    """
    covariance = covariances(echoed, rng)[: len(spreads)]
    covariance[:, :3, :3] += spreads + band_blending(planes_of(echoed))
    if fit.model.has_rigid_devices:
        # Devices are few, and several may be off together. So each is held against the one that hears most.
        errors = REACHES[0] * np.maximum(1 - vouching.echo_nats / (POOR_SHARE * vouching.echo_nats.max()), 0)
        covariance = widen_covariances(covariance, _LEFT_OVER * shift_between(fit, direct.fit))
    else:
        errors = np.hypot(NEAR_PLACE * vouching.unproven, share_unproven(echoed, vouching) * direct.sigmas)
    covariance[:, :3, :3] += errors[:, None, None] ** 2 * np.eye(3) / 3
    return covariance
