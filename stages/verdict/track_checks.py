"""Whether a known array explains a new recording."""

import numpy as np

from ..core import Finding, movement
from ..diagnostics import chance_noise
from ..fitting import Fit, inlier_shares, subsampled
from .channel_checks import misfitting
from .labels import Labels
from .options import VerdictOptions


def judge_track(
    fit: Fit, most_noise: float, labels: Labels, options: VerdictOptions, rng: np.random.Generator
) -> tuple[np.ndarray, list[Finding]]:
    """Each microphone's share of inliers, and whether the array explains the arrivals, matched blindly."""
    shares, sample = inlier_shares(fit), subsampled(fit)
    if not fit.inliers.any():
        return shares, [Finding("no_source", "failed", remedies=("louder",))]
    # Shuffling proves nothing about a source that stands still.
    moving = movement(sample.model.arrivals) > 0.1 * sample.model.arrivals.size
    by_chance = moving and fit.noise > 0.4 * chance_noise(sample, rng)
    if by_chance or fit.noise > most_noise or np.median(shares) < options.min_inliers:
        return shares, [Finding("array_does_not_fit", "failed", remedies=("check_array",))]
    return shares, list(filter(None, [misfitting(shares, labels)]))
