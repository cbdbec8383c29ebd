"""The error bars of microphones that echoes have placed."""

import numpy as np

from ..bundle_adjustment import Adjustment
from ..fitting import POOR_SHARE, Fit, covariances, shift_between, widen_covariances
from .images import REACHES
from .relocation import NEAR_PLACE
from .vouching import Vouching

# Peaks are picked near their predictions, so even chance ones fit to about a centimetre. Between these noises, in
# metres, echoes go from proving a geometry to only following it: right and wrong simulated fits part there.
_PROVING_NOISE = 0.005
_FOLLOWING_NOISE = 0.007
# The share of the echoes' correction that rigid devices may still lack.
_LEFT_OVER = 0.3


def covariances_with_echoes(
    echoed: Fit, spreads: np.ndarray, vouching: Vouching, direct: Adjustment, fit: Fit, rng: np.random.Generator
) -> np.ndarray:
    """Estimate the microphones' covariances (microphones, 5, 5) from a fit with images.

    spreads: (microphones, 3, 3) what the other places of each microphone add.
    direct: the adjustment before echoes joined it. Its errors remain as far as the echoes prove nothing.
    fit: the direct sound's fit at the new places.
    """
    covariance = covariances(echoed, rng)[: len(spreads)]
    covariance[:, :3, :3] += spreads
    correction = shift_between(fit, direct.fit)
    if fit.model.has_rigid_devices:
        # Devices are few, and several may be off together. So each is held against the one that hears most.
        lack = np.maximum(1 - vouching.echo_nats / (POOR_SHARE * vouching.echo_nats.max()), 0)
        covariance[:, :3, :3] += (REACHES[0] * lack)[:, None, None] ** 2 * np.eye(3) / 3
        return widen_covariances(covariance, _LEFT_OVER * correction)
    covariance[vouching.unproven, :3, :3] += NEAR_PLACE**2 * np.eye(3) / 3
    unproven = np.interp(echoed.noise, (_PROVING_NOISE, _FOLLOWING_NOISE), (0, 1))
    covariance[:, :3, :3] += (unproven * direct.sigmas)[:, None, None] ** 2 * np.eye(3) / 3
    return covariance
