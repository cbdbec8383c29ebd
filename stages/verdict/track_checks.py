"""Checking whether a known array explains a new recording."""

from collections.abc import Sequence

import numpy as np

from ..bundle_adjustment import FEWEST_HELD
from ..core import Finding, movement
from ..diagnostics import chance_noise
from ..fitting import Fit, inlier_shares, subsample_fit
from .channel_checks import find_misfitting
from .labels import Labels
from .options import VerdictOptions

# Of the calls that enough microphones heard, a right array places more than this share. Chance places a few percent.
_LEAST_PLACED_SHARE = 0.25
# Even a good microphone fits no more than this share of real calls.
_BEST_SHARE = 0.9
# A microphone's misses count if a good one has as many with less than this probability.
_CHANCE = 1e-3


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


def judge_calls(
    fit: Fit, heard: np.ndarray, loudest_in: Sequence[int | None], labels: Labels
) -> tuple[np.ndarray, list[Finding]]:
    """Check a fit of calls to fixed microphones, and return each one's share of inliers with the findings.

    heard: (calls, microphones) where a call was clearly heard, at any lag that the array's size allows.
    loudest_in: each call's own channel, or None if the call is not in the recording.
    """
    from scipy.special import bdtr  # slow to import

    placed, audible = fit.inliers.any(1), heard.sum(1) >= FEWEST_HELD
    counts = heard[placed].sum(0)
    shares = fit.inliers.sum(0) / np.maximum(counts, 1)
    if not audible.any():
        return shares, [_why_none_is_audible(loudest_in)]
    if placed.sum() <= _LEAST_PLACED_SHARE * audible.sum():
        return shares, [Finding("array_does_not_fit", "failed", remedies=("check_array",))]
    # A microphone that heard only a few calls may have missed them all by chance.
    usual = float(np.median(shares[counts > 0]))
    is_judged = bdtr(fit.inliers.sum(0), counts, min(usual, _BEST_SHARE)) < _CHANCE
    misfitting = find_misfitting(np.where(is_judged, shares, usual), labels)
    return shares, [misfitting] if misfitting else []


def _why_none_is_audible(loudest_in: Sequence[int | None]) -> Finding:
    channels = set(loudest_in)
    if channels == {None}:
        return Finding("calls_not_recorded", "weak", remedies=("check_call_times",))
    # Calls all over the array, of which none carries, are what recorders out of step would give too.
    if (count := len(channels - {None})) >= FEWEST_HELD:
        return Finding("calls_not_shared", "weak", (), {"count": count}, ("check_if_loud",))
    return Finding("no_calls")  # a quiet hour is no fault
