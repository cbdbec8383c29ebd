"""Carrying a fit over to all of the events, and refining it to convergence."""

from dataclasses import replace

import numpy as np

from ..core import Arrivals, is_path, typical
from ..fitting import Fit, place_events, refine, rules_out
from ..matching import MatchingOptions
from ..range_differences import Peaks
from .options import AdjustmentOptions
from .path_fitting import smooth_path
from .rematching import rematch

# Re-matching must keep this share of the inliers. Round a loose fit few peaks lie where they are looked for, and those
# few would claim a precision that it lacks.
_MIN_KEPT_SHARE = 0.5


def extend(start: Fit, arrivals: Arrivals, rng: np.random.Generator) -> Fit:
    """Carry a fit of some events over to other events of the same microphones."""
    fit = place_events(replace(start.model, arrivals=arrivals, event_weights=None), start.nodes, rng, start.scale)
    fit = refine(fit, steps=6, scale=start.scale)
    return refine(place_events(fit.model, fit.nodes, rng, fit.scale, fit.events), steps=10)


def converge(
    fit: Fit,
    rng: np.random.Generator,
    options: AdjustmentOptions | None = None,
    *,
    peaks: Peaks | None = None,
    matching: MatchingOptions | None = None,
) -> Fit:
    """Refine a fit to convergence, with its events weighted by their quality.

    peaks: those whose frames are the fit's events. They are first matched again, near where the fit expects them.
        Without them, events that form a path are held to a smooth one.
    """
    options = options or AdjustmentOptions()
    # Round a small array every peak is near the predicted one, so matching again would only let in the poor frames.
    if peaks is not None and not fit.model.distant:
        for _ in range(options.rematch_rounds):
            matched = rematch(fit, peaks, matching or MatchingOptions())
            if matched.inliers.sum() < _MIN_KEPT_SHARE * fit.inliers.sum():
                break
            fit = refine(matched, steps=5, scale=fit.scale)
    refined = refine(_weight_by_quality(fit), steps=30, tolerance=1e-4)
    # A small array can lower its loss without end, by growing until its sources' ranges soak up the noise. The
    # criterion charges for those ranges.
    if fit.model.distant and rules_out(fit, refined):
        return fit
    fit = refined
    if peaks is None and options.smoothness and not fit.model.distant and is_path(fit.model.arrivals):
        fit = smooth_path(fit)
    return fit


def _weight_by_quality(fit: Fit) -> Fit:
    quality = fit.model.arrivals.quality
    if quality is None or not (usual := typical(quality[fit.inliers.any(1)])) > 0:
        return fit
    # Noise falls as quality rises, until the errors that all events share take over.
    return replace(fit, model=replace(fit.model, event_weights=np.clip(quality / usual, 0.2, 2) ** 2))
