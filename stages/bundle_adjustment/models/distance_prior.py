"""Distances between microphones that were measured with a tape, as a prior that the sound can overrule."""

from dataclasses import replace

import numpy as np

from ...fitting import rules_out
from ..selection import Selection
from .priors import fit_from_best_start, with_priors


def try_distance_prior(selection: Selection, rng: np.random.Generator) -> Selection:
    """Hold the fit to the tape distances, unless the free fit rules them out."""
    free, tapes = selection.fit, selection.known.tapes
    if not tapes:
        return selection
    factor = float(np.median(tapes.lengths / tapes.found(free.nodes)))
    rescaled = np.hstack([factor * free.microphones, free.nodes[:, 3:]])
    held = fit_from_best_start(with_priors(free.model, tapes), [free.nodes, rescaled], rng)
    return selection if rules_out(free, held) else replace(selection, fit=held, distance_prior=tapes)
