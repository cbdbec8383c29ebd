"""Fitting events, and perhaps clocks, to microphones that stay where they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import Arrivals, UndeterminedError, best_motion, search_events
from .annealing import anneal, settle
from .fit import Fit, as_nodes, make_fit, place_events, refine
from .model import Model
from .selection import ranked
from .wander import select_wander

# The random starts from which separate clocks are fitted.
_CLOCK_STARTS = 12


def track_events(model: Model, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Place every event, at a noise level taken from the data. The clock of a played sound is fitted too."""
    if model.runs and np.isfinite(model.arrivals.values).any():
        return select_wander(refine(anneal(model, nodes, rng), 20), rng)
    fit = place_events(model, nodes, rng, 0.03 * model.arrivals.size)
    return place_events(model, nodes, rng, fit.scale, fit.events)


def join_fits(fits: Sequence[Fit]) -> Fit:
    """Join the fits of successive parts of a recording into one, with their clocks taken out of the arrivals."""
    parts = [replace(fit.model.arrivals, values=fit.model.corrected(fit.nodes)) for fit in fits]
    values, times, quality = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("values", "times", "quality")
    )
    events, residuals = (np.concatenate([getattr(fit, name) for fit in fits]) for name in ("events", "residuals"))
    model = replace(fits[0].model, arrivals=Arrivals(values, parts[0].kind, times, quality), runs=0, wander=0)
    return make_fit(model, as_nodes(fits[0].microphones), events, residuals)


def fit_clocks(model: Model, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Fit the devices' delays and drifts, from several random starts."""
    subset = search_events(model.arrivals, 200)
    devices = model.arrivals.devices
    if devices is None or len(subset.values) < 12:
        raise UndeterminedError(
            "Too few sounds were heard in common to fit the clocks. Record a louder one for longer."
        )
    fits = []
    for _ in range(_CLOCK_STARTS):
        delays = rng.normal(size=devices.max() + 1) * 0.3 * subset.size
        start = nodes.copy()
        start[:, 3] = delays[devices] - delays[0]
        fits.append(settle(replace(model, arrivals=subset), start, rng))
    return refine(ranked(fits)[0], 30, 1e-4)


def refit_at_microphones(fit: Fit, microphones: np.ndarray, rng: np.random.Generator) -> Fit:
    """Fit the events and clocks anew, with the microphones held at other positions (n, 3).

    Those may be in any frame. A row of NaN stays where the fit has it, and images follow their microphones.
    """
    count = len(microphones)
    nodes = fit.nodes.copy()
    moved = best_motion(microphones, nodes[:count, :3])(microphones)
    nodes[:count, :3] = np.where(np.isnan(moved), nodes[:count, :3], moved)
    if fit.model.arrivals.flat:
        nodes[:, 2] = 0
    model = replace(fit.model, planar=False, fixed=True, node_priors=tuple(fit.model.rigid_devices))
    if fit.model.images:
        nodes = fit.model.nodes_like(nodes)
    placed = place_events(model, nodes, rng, fit.scale, fit.events)
    return refine(placed, 8) if model.node_size > 3 else placed
