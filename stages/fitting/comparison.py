"""Comparing fits of the same arrivals."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import evenly, row_medians, student_sigmas
from .fit import Fit, refine

# A difference in cost, on the scale of chi-squared, below which nothing is decided.
_DECISIVE = 20.0
_TRIAL_EVENTS = 300
# A freer model that brings the noise below this share shows that the assumed one is wrong.
REFUTED = 0.7
_POOR = 0.7


def clearly_better(fit: Fit, other: Fit, extra_parameters: int = 0) -> bool:
    """Whether `fit` beats `other` on the same arrivals by more than chance and its extra parameters would."""
    noise = min(fit.noise, other.noise)
    gains = other.costs(noise) - fit.costs(noise)
    if gains.sum() <= _DECISIVE + 2 * extra_parameters:
        return False
    # A gain that comes from one part of the room may be that part's shadow, so each region has one vote.
    by_region = np.bincount(np.maximum(fit.regions, 0), gains)
    if fit.noise < REFUTED * other.noise:
        return _beyond_chance(gains, 2 * extra_parameters, 3)
    return all(_beyond_chance(own, 2 * extra_parameters, sigmas) for own, sigmas in ((gains, 3), (by_region, 2)))


def _beyond_chance(gains: np.ndarray, allowance: float, sigmas: float) -> bool:
    """Student's test on their sum."""
    if len(gains) < 2:
        return False
    chance = student_sigmas(sigmas, len(gains) - 1) * np.sqrt(len(gains)) * gains.std(ddof=1)
    return bool(gains.sum() > chance + allowance)


def refutes(free: Fit, fit: Fit, extra_parameters: int, share: float) -> bool:
    """Whether a freer fit is clearly better, and brings the noise below `share` of what it was."""
    return free.noise < share * fit.noise and clearly_better(free, fit, extra_parameters)


def trial_fit(fit: Fit) -> Fit:
    """The fit on a few hundred of its events."""
    rows = np.flatnonzero(np.isfinite(fit.residuals).sum(1) > fit.model.arrivals.unknowns)
    return fit.on(rows[evenly(len(rows), _TRIAL_EVENTS)])


def inlier_shares(fit: Fit) -> np.ndarray:
    """(microphones,), of the arrivals in events that have more of them than unknowns."""
    heard = np.isfinite(fit.model.arrivals.values)
    return fit.inliers.sum(0) / np.maximum(heard[heard.sum(1) > fit.model.arrivals.unknowns].sum(0), 1)


def fits_poorly(fit: Fit) -> np.ndarray:
    """(microphones,) true where markedly fewer arrivals fit than at most microphones."""
    shares = inlier_shares(fit)
    return shares < _POOR * row_medians(shares)


def released(fit: Fit, **changes: Any) -> Fit:
    """The fit under a model with these fields changed."""
    # Events stay in their minima: next to a plane, each could otherwise pick the side that suits its noise.
    return refine(refine(replace(fit, model=replace(fit.model, **changes)), 12), 12)
