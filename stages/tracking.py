"""Fitting events, and perhaps clocks, to microphones that stay where they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrivals import Arrivals
from .errors import UndeterminedError
from .evidence import chance_noise, inlier_shares, trial_fit
from .fitting import Fit, measured, place_events, ranked, refine, settle
from .model import Model
from .options import VerdictOptions
from .screening import movement, search_events
from .verdict import NOTHING_IN_COMMON, Finding, misfitting

_CLOCK_STARTS = 12


def track_events(model: Model, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Place every event, at a noise level taken from the data."""
    fit = place_events(model, nodes, rng, 0.03 * model.arrivals.size)
    return place_events(model, nodes, rng, fit.scale, fit.events)


def joined(fits: Sequence[Fit]) -> Fit:
    """One fit of the events of successive parts of a recording."""
    parts = [fit.model.arrivals for fit in fits]
    values, times, quality = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("values", "times", "quality")
    )
    events, residuals = (np.concatenate([getattr(fit, name) for fit in fits]) for name in ("events", "residuals"))
    return measured(
        replace(fits[0].model, arrivals=Arrivals(values, "tdoa", times, quality)), fits[0].nodes, events, residuals
    )


def fit_clocks(model: Model, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """The devices' delays and drifts, from several starts."""
    subset, devices = search_events(model.arrivals, 200), model.arrivals.devices
    if devices is None or len(subset.values) < 12:
        raise UndeterminedError(NOTHING_IN_COMMON)
    fits = []
    for _ in range(_CLOCK_STARTS):
        start, delays = nodes.copy(), rng.normal(size=devices.max() + 1) * 0.3 * subset.size
        start[:, 3] = delays[devices] - delays[0]
        fits.append(settle(replace(model, arrivals=subset), start, rng))
    return refine(ranked(fits)[0], 30, 1e-4)


def judge_track(
    fit: Fit, most_noise: float, names: Sequence[str], options: VerdictOptions, rng: np.random.Generator
) -> tuple[np.ndarray, list[Finding]]:
    """Each microphone's share of inliers, and whether the array explains the arrivals, matched blindly."""
    shares, sample = inlier_shares(fit), trial_fit(fit)
    if not fit.inliers.any():
        return shares, [Finding("failed", "No sound was heard in common on five or more channels. Use a louder one.")]
    # Shuffling proves nothing about a source that stands still.
    moving = movement(sample.model.arrivals) > 0.1 * sample.model.arrivals.size
    by_chance = moving and fit.noise > 0.4 * chance_noise(sample, rng)
    if by_chance or fit.noise > most_noise or np.median(shares) < options.min_inliers:
        message = (
            "The arrivals do not fit this array. Check that the channels are in the array's order, that its "
            "positions are in metres, that no microphone has moved, and that the files share a clock."
        )
        return shares, [Finding("failed", message)]
    return shares, [Finding("weak", doubt) for doubt in misfitting(shares, names)]
