"""How much of the arrivals a fit explains."""

import numpy as np

from ..core import evenly, row_medians
from .fit import Fit

_SAMPLE_EVENTS = 300
POOR_SHARE = 0.7
# Noise below this share of the array's size, or below these many metres, leaves nothing unexplained.
_CLOSE_SHARE, _SMALL_NOISE = 0.01, 0.005


def subsampled(fit: Fit, count: int = _SAMPLE_EVENTS) -> Fit:
    """The fit on so many of the events that have arrivals to spare, for each patch of a sparse table."""
    rows = np.flatnonzero(np.isfinite(fit.residuals).sum(1) > fit.model.arrivals.unknowns)
    return fit.on(rows[evenly(len(rows), count * fit.model.arrivals.patches)])


def inlier_shares(fit: Fit) -> np.ndarray:
    """(microphones,), of the arrivals in events that have more of them than unknowns."""
    present = np.isfinite(fit.model.arrivals.values)
    return fit.inliers.sum(0) / np.maximum(present[present.sum(1) > fit.model.arrivals.unknowns].sum(0), 1)


def fits_poorly(fit: Fit) -> np.ndarray:
    """(microphones,) true where markedly fewer arrivals fit than at most microphones."""
    shares = inlier_shares(fit)
    return shares < POOR_SHARE * row_medians(shares)


def is_close(fit: Fit) -> bool:
    """Whether the arrivals that fit do so as closely as those of a right geometry."""
    return fit.noise < max(_CLOSE_SHARE * fit.model.arrivals.size, _SMALL_NOISE)


def is_explained(fit: Fit) -> bool:
    """Whether the fit accounts for the arrivals, so that whatever is wrong lies in what they can show."""
    return bool(is_close(fit) and row_medians(inlier_shares(fit)) > POOR_SHARE and not fits_poorly(fit).any())


def spare_values(fit: Fit) -> int:
    """How many more values there are than unknowns."""
    arrivals = fit.model.arrivals
    return int(np.maximum(np.isfinite(arrivals.values).sum(1) - arrivals.unknowns, 0).sum()) - fit.model.shared_unknowns
