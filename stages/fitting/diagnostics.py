"""Measures of how much of the arrivals a fit explains."""

import numpy as np

from ..core import evenly, row_medians
from .fit import Fit

# The size of a sample of events, for work that would be slow on all of them.
_SAMPLE_EVENTS = 300
# A share of inliers below this is poor, and so is a microphone's that is below this share of the median one's.
POOR_SHARE = 0.7
# A fit is close if its noise is below this share of the array's size, or below these many metres.
_CLOSE_SHARE = 0.01
_CLOSE_METRES = 0.005


def subsample_fit(fit: Fit, count: int = _SAMPLE_EVENTS) -> Fit:
    """Return the fit on at most `count` events with arrivals to spare, or that many for each patch if sparse."""
    rows = np.flatnonzero(np.isfinite(fit.residuals).sum(1) > fit.model.arrivals.unknowns)
    return fit.on(rows[evenly(len(rows), count * fit.model.arrivals.patches)])


def inlier_shares(fit: Fit) -> np.ndarray:
    """Compute each microphone's share of inliers, among the events that have more arrivals than unknowns."""
    present = np.isfinite(fit.model.arrivals.values)
    return fit.inliers.sum(0) / np.maximum(present[present.sum(1) > fit.model.arrivals.unknowns].sum(0), 1)


def fits_poorly(fit: Fit) -> np.ndarray:
    """Flag the microphones at which markedly fewer arrivals fit than at most others."""
    shares = inlier_shares(fit)
    return shares < POOR_SHARE * row_medians(shares)


def is_close(fit: Fit) -> bool:
    """Tell whether the inliers fit as closely as those of a right geometry do."""
    return fit.noise < max(_CLOSE_SHARE * fit.model.arrivals.size, _CLOSE_METRES)


def is_explained(fit: Fit) -> bool:
    """Tell whether the fit accounts for the arrivals, so that whatever is wrong lies in what they can show."""
    return bool(is_close(fit) and row_medians(inlier_shares(fit)) > POOR_SHARE and not fits_poorly(fit).any())


def degrees_of_freedom(fit: Fit) -> int:
    """Count the degrees of freedom: how many more arrivals there are than unknowns."""
    arrivals = fit.model.arrivals
    return int(np.maximum(np.isfinite(arrivals.values).sum(1) - arrivals.unknowns, 0).sum()) - fit.model.shared_unknowns
