"""A bias for each anchor of a range log, as an antenna's or a cable's delay gives."""

from dataclasses import replace

import numpy as np

from ...fitting import DECISIVE, Fit, advantage, beats_chance, degrees_of_freedom
from ...geometry import Hypothesis, explore_minima
from ..selection import MINIMA_REFITTED, Selection

# Noise over the array's size, beyond which biases soak up whatever else the model lacks. Real flights are at two to
# three times this, and fitting their biases made three of four worse.
_MAX_NOISE_SHARE = 0.035


def try_range_biases(selection: Selection, rng: np.random.Generator) -> Selection:
    """Fit the minima with a bias for each anchor, and adopt them if they are decisively better and fit tightly."""
    unbiased, arrivals = selection.fit, selection.fit.model.arrivals
    # A played sound's clock and separate clocks have delays of their own, which make the nodes larger.
    is_range_log = arrivals.kind == "toa" and unbiased.model.node_size == 3 and not arrivals.is_mutual
    if not (is_range_log and can_show_biases(unbiased) and beats_chance(unbiased)):
        return selection
    starts = [Hypothesis(minimum.microphones) for minimum in selection.minima[:MINIMA_REFITTED]]
    model = replace(unbiased.model, delays=np.eye(len(unbiased.nodes)))
    biased = explore_minima(model, starts, selection.minimum.estimator, rng)
    tight = biased and biased[0].fit.noise < _MAX_NOISE_SHARE * arrivals.size
    if tight and advantage(biased[0].fit, unbiased).nats > DECISIVE:
        return selection.with_minima(biased)
    return selection


def can_show_biases(fit: Fit) -> bool:
    """Tell whether there are enough distances to test biases, which fit anything once they use up the spare ones."""
    return fit.model.arrivals.is_mutual or degrees_of_freedom(fit) > 2 * len(fit.nodes)
