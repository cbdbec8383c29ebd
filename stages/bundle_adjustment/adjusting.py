"""The stage itself: choose a model, converge on all of the data, and estimate the errors."""

from collections.abc import Sequence

import numpy as np

from ..core import Arrivals, UndeterminedError, thin_events
from ..fitting import covariances, subsample_fit
from ..geometry import Minimum
from ..matching import MatchingOptions
from ..range_differences import Peaks
from .adjustment import Adjustment
from .assumptions import rejected_assumptions
from .convergence import converge
from .level_walk import fit_level_walk
from .models import CANDIDATES
from .models.plane import inferred_plane_covariances
from .models.range_biases import scale_error_from_bias
from .models.wind import unmodelled_wind_shift
from .options import AdjustmentOptions
from .selection import Knowledge, Selection


def bundle_adjust(
    minima: Sequence[Minimum],
    arrivals: Arrivals,
    rng: np.random.Generator,
    options: AdjustmentOptions | None = None,
    *,
    peaks: Peaks | None = None,
    matching: MatchingOptions | None = None,
    known: Knowledge | None = None,
) -> Adjustment:
    """Refine microphones and sources together on all arrivals, under the model that the data support best.

    minima: those that the geometry stage found, best first.
    peaks: those that the arrivals were matched from. If given, they are matched again once the geometry is known.
    matching: the options for matching them again.
    known: what is known of the microphones besides the sound.
    """
    if not minima:
        raise UndeterminedError("There is no minimum to adjust. Try another estimator.")
    options = options or AdjustmentOptions()
    known = known or Knowledge()
    if not peaks:
        arrivals = thin_events(arrivals, options.max_events * arrivals.patches)
    searched_planar = minima[0].fit.model.planar

    selection = Selection(arrivals, known, searched_planar, minima, minima[0], minima[0].fit)
    for try_candidate in CANDIDATES:
        selection = try_candidate(selection, rng)

    fit = converge(selection.fit, rng, options, peaks=peaks, matching=matching)
    if selection.wind_tested:
        selection = selection.with_shift("wind", unmodelled_wind_shift(fit))
    plane_inferred = fit.model.planar and not searched_planar
    covariance = inferred_plane_covariances(fit, rng) if plane_inferred else covariances(fit, rng)
    sample = subsample_fit(selection.fit)
    return Adjustment(
        minimum=selection.minimum,
        fit=fit,
        blind_fit=selection.fit,
        local_covariance=covariance,
        rivals=selection.rivals,
        rejected=rejected_assumptions(sample, searched_planar and not arrivals.flat, known.files),
        given_planar=selection.given_planar,
        has_delays=selection.has_delays,
        unmodelled_shift=sum(selection.unmodelled_shifts.values(), np.zeros_like(fit.microphones)),
        scale_doubt=scale_error_from_bias(sample, rng),
        level_fit=None if searched_planar else fit_level_walk(sample, rng),
        layout_comparison=selection.layout_comparison,
        distance_prior=selection.distance_prior,
    )
