"""How well the geometry fits the arrivals."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import movement, ranges, typical
from ..fitting import Fit, inlier_shares, is_close, is_explained, settle, subsample_fit

# Metres by which an arrival must lead to count as early. An error in a microphone's place or delay explains less.
_MIN_EARLY_LEAD = 0.1


@dataclass(frozen=True)
class FitQuality:
    """How well the geometry fits the arrivals. Lengths are in metres.

    noise: the robust standard deviation of the residuals.
    inlier_shares: (microphones,) the share of each one's arrivals that fit.
    inlier_counts: (microphones,) their number.
    early_ratios: (microphones,) arrivals that come well before the direct sound could, for each one that fits.
    chance_noise: the noise of a fit to shuffled arrivals; inf if the fit is too tight for that to be worth measuring.
    precision: the part of the noise that changes between nearby frames of audio; inf if that is unknown.
    explained: whether the fit accounts for the arrivals.
    close: whether the inliers fit closely.
    """

    noise: float
    inlier_shares: np.ndarray
    inlier_counts: np.ndarray
    early_ratios: np.ndarray
    chance_noise: float = np.inf
    precision: float = np.inf
    explained: bool = True
    close: bool = True

    @property
    def inlier_share(self) -> float:
        """The median microphone's share of inliers."""
        return float(np.median(self.inlier_shares))


def measure_fit(fit: Fit, rng: np.random.Generator, *, from_audio: bool) -> FitQuality:
    """Measure how well a fit explains its arrivals."""
    sample = subsample_fit(fit)
    may_be_chance = fit.noise > 0.02 * movement(sample.model.arrivals)
    return FitQuality(
        noise=fit.noise,
        inlier_shares=inlier_shares(fit),
        inlier_counts=fit.inliers.sum(0),
        early_ratios=early_ratios(fit),
        chance_noise=chance_noise(sample, rng) if may_be_chance else np.inf,
        precision=frame_precision(fit) if from_audio else np.inf,
        explained=is_explained(fit),
        close=is_close(fit),
    )


def chance_noise(fit: Fit, rng: np.random.Generator) -> float:
    """Refit with each microphone's arrivals shuffled, as in a permutation test, and return the noise in metres."""
    arrivals = fit.model.arrivals
    values = np.array(arrivals.centred if arrivals.kind == "tdoa" else arrivals.values)
    for column in values.T:
        column[np.isfinite(column)] = rng.permutation(column[np.isfinite(column)])
    return settle(replace(fit.model, arrivals=replace(arrivals, values=values)), fit.nodes, rng).noise


def early_ratios(fit: Fit) -> np.ndarray:
    """Count each microphone's early outliers over its inliers, in the events that have an inlier to spare."""
    checked = fit.inliers.sum(1) > fit.model.arrivals.unknowns
    lead, distances = -fit.residuals[checked], ranges(fit.events[checked, :3], fit.microphones)
    # An echo with twice the path is too faint to pass for the direct sound, so what leads by more is only a stray peak.
    early = (lead > max(_MIN_EARLY_LEAD, 5 * fit.noise)) & (lead < distances / 2)
    return early.sum(0) / np.maximum(fit.inliers[checked].sum(0), 1)


def frame_precision(fit: Fit) -> float:
    """Estimate the noise in metres from the change in residuals between the nearest frames that share no sound.

    A misfit of the model changes slowly, and so drops out. With too few such frames the result is infinite.
    """
    times = fit.model.arrivals.times
    if times is None or len(times) < 100:
        return np.inf
    if np.median(np.diff(times)) < 0.1:
        frames_apart, max_seconds = 6, 0.25
    else:  # the frames of a played sound are long
        frames_apart, max_seconds = 2, 0.3
    nearby = times[frames_apart:] - times[:-frames_apart] < max_seconds
    if nearby.sum() < 100:
        return np.inf
    residuals = np.where(fit.inliers, fit.residuals, np.nan)
    steps = (residuals[frames_apart:] - residuals[:-frames_apart])[nearby]
    return fit.noise * typical(steps) / (np.sqrt(2) * typical(residuals)) if np.isfinite(steps).sum() > 300 else np.inf
