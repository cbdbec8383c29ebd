"""Checking whether a known array explains a new recording."""

import numpy as np

from ..core import Finding, movement
from ..diagnostics import chance_noise
from ..fitting import Fit, inlier_shares, subsample_fit
from .channel_checks import find_misfitting
from .labels import Labels
from .options import VerdictOptions


def judge_track(
    fit: Fit, most_noise: float, labels: Labels, options: VerdictOptions, rng: np.random.Generator
) -> tuple[np.ndarray, list[Finding]]:
    """Check a fit of sources to fixed microphones, and return each one's share of inliers with the findings.

    fit: of the arrivals as they were matched blindly.
    most_noise: the largest noise in metres with which the array still counts as fitting.
    """
    shares, sample = inlier_shares(fit), subsample_fit(fit)
    if not fit.inliers.any():
        return shares, [Finding("no_source", "failed", remedies=("louder",))]
    # Shuffling proves nothing about a source that stands still.
    moving = movement(sample.model.arrivals) > 0.1 * sample.model.arrivals.size
    by_chance = moving and fit.noise > 0.4 * chance_noise(sample, rng)
    if by_chance or fit.noise > most_noise or np.median(shares) < options.min_inliers:
        return shares, [Finding("array_does_not_fit", "failed", remedies=("check_array",))]
    misfitting = find_misfitting(shares, labels)
    return shares, [misfitting] if misfitting else []
