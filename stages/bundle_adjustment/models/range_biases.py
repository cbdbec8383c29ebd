"""A bias for each anchor of a range log, as an antenna's or a cable's delay gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...fitting import DECISIVE, Fit, advantage, spare_values
from ...geometry import Hypothesis, Minimum, explore

_MINIMA = 3
# Noise over the array's size, beyond which biases soak up whatever else the model lacks. Real flights are at two to
# three times this, and fitting their biases made three of four worse.
_LOOSE = 0.035


def shows_biases(fit: Fit) -> bool:
    """A played sound's clock and separate clocks have delays of their own."""
    arrivals = fit.model.arrivals
    return arrivals.kind == "toa" and fit.model.node_size == 3 and not arrivals.is_mutual and can_show_biases(fit)


def can_show_biases(fit: Fit) -> bool:
    """Biases that use up the spare values fit anything."""
    return fit.model.arrivals.is_mutual or spare_values(fit) > 2 * len(fit.nodes)


def select_biases(minima: Sequence[Minimum], rng: np.random.Generator) -> Sequence[Minimum]:
    """The minima with a bias for each anchor, if those are clearly better and leave little unexplained."""
    plain, starts = minima[0], [Hypothesis(minimum.microphones) for minimum in minima[:_MINIMA]]
    biased = explore(replace(plain.fit.model, delays=np.eye(len(plain.microphones))), starts, plain.estimator, rng)
    tight = biased and biased[0].fit.noise < _LOOSE * plain.fit.model.arrivals.size
    return biased if tight and advantage(biased[0].fit, plain.fit).nats > DECISIVE else minima
