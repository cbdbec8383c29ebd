"""Allowing for small detours, round a body or the loudspeaker's own box, which only ever make a path longer."""

from dataclasses import replace

import numpy as np

from ..fitting import Fit, refine

# The tails are compared between these multiples of the noise. Nearer is the noise itself, and farther are wrong peaks.
_TAIL_SIGMAS = (2, 10)
# The tightest loss for late arrivals, over that for early ones. A scale well below the noise would fit a few arrivals
# of each event exactly, and make the noise seem lower than it is.
_LEAST_LATE_SCALE = 1 / 3


def allow_for_detours(fit: Fit) -> Fit:
    """Refit with a loss that gives up on late arrivals sooner than on early ones, as far as the residuals are skewed.

    fit: a converged one with a symmetric loss. A skewed loss would make the skew that it looks for.
    """
    near, far = (sigmas * fit.noise for sigmas in _TAIL_SIGMAS)
    tails = fit.residuals[(np.abs(fit.residuals) > near) & (np.abs(fit.residuals) < far)]
    late = np.count_nonzero(tails > 0)
    # Chance alone parts the two counts by about the root of their sum, which proves no skew.
    early = np.count_nonzero(tails < 0) + len(tails) ** 0.5
    if late <= early:
        return fit
    # The fit has taken up a part of the detours, so the residuals show less skew than there is. Hence the square.
    model = replace(fit.model, late_scale=max((early / late) ** 2, _LEAST_LATE_SCALE))
    return refine(replace(fit, model=model), steps=30, tolerance=1e-4)
