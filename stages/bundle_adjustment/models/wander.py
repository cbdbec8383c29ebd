"""A player whose delay wanders: smoothly, or so fast that each event needs an emission time of its own."""

from dataclasses import replace

import numpy as np

from ...core import FEWEST_MICROPHONES
from ...fitting import Fit, Model, refine, select_model, select_wander, settle, subsample_fit
from ...geometry import Hypothesis, explore_minima
from ..convergence import extend
from ..selection import MINIMA_REFITTED, Selection


def try_wander(selection: Selection, rng: np.random.Generator) -> Selection:
    """Fit the minima with the freedom in the player's delay that the data call for, if they call for any."""
    searched, arrivals = selection.fit.model, selection.arrivals
    if not (searched.runs and arrivals.drifting):
        return selection
    best = select_wander(subsample_fit(extend(selection.fit, arrivals, rng)), rng)
    if len(best.nodes) >= FEWEST_MICROPHONES:
        best = select_model(best, _refit_with_free_emissions(best, rng))
    if best.model.runs and best.model.wander == searched.wander:
        return selection

    model = replace(searched, wander=best.model.wander)
    if not best.model.runs:
        model = _with_free_emissions(searched)
        selection = replace(selection, arrivals=arrivals.as_differences())
    # Under the search's model the minima are bent, and may be in the wrong order.
    fits = [best, *(minimum.fit for minimum in selection.minima[:MINIMA_REFITTED])]
    starts = [Hypothesis(fit.microphones, best.nodes[:, 3:]) for fit in fits]
    return selection.with_minima(explore_minima(model, starts, selection.minimum.estimator, rng))


def _refit_with_free_emissions(fit: Fit, rng: np.random.Generator) -> Fit:
    """Refit with an emission time for each event. Of the clocks, only the recorders' differences remain."""
    nodes = np.hstack([fit.microphones, fit.nodes[:, 3:5] - fit.nodes[0, 3:5]])
    return refine(settle(_with_free_emissions(fit.model), nodes, rng), 8)


def _with_free_emissions(model: Model) -> Model:
    """Return the model in which only the differences between an event's arrivals count."""
    return replace(model, arrivals=model.arrivals.as_differences(), runs=0, wander=0)
