"""Biases in a table of distances, as an antenna's or a cable's delay gives."""

import math
from dataclasses import replace

import numpy as np

from ...core import radius
from ...fitting import DECISIVE, Fit, advantage, beats_chance, covariances, degrees_of_freedom, refit_with
from ...geometry import Hypothesis, explore_minima
from ..selection import MINIMA_REFITTED, Selection

# Noise over the array's size, beyond which biases soak up whatever else the model lacks. Real flights are at two to
# three times this, and fitting their biases made three of four worse.
_MAX_NOISE_SHARE = 0.035


def try_range_biases(selection: Selection, rng: np.random.Generator) -> Selection:
    """Fit the minima with a bias for each anchor, and adopt them if they are decisively better and fit tightly."""
    unbiased, arrivals = selection.fit, selection.fit.model.arrivals
    if arrivals.is_mutual or not (can_show_biases(unbiased) and beats_chance(unbiased)):
        return selection
    starts = [Hypothesis(minimum.microphones) for minimum in selection.minima[:MINIMA_REFITTED]]
    model = replace(unbiased.model, delays=np.eye(len(unbiased.nodes)))
    biased = explore_minima(model, starts, selection.minimum.estimator, rng)
    tight = biased and biased[0].fit.noise < _MAX_NOISE_SHARE * arrivals.size
    if tight and advantage(biased[0].fit, unbiased).nats > DECISIVE:
        return selection.with_minima(biased)
    return selection


def can_show_biases(fit: Fit) -> bool:
    """Tell whether a fit takes distances as unbiased, and has enough of them to test that.

    Biases fit anything once they use up the spare distances.
    """
    arrivals = fit.model.arrivals
    # A played sound's clock and separate clocks have delays of their own, which make the nodes larger.
    assumes_none = arrivals.kind == "toa" and fit.model.node_size == 3
    return assumes_none and (arrivals.is_mutual or degrees_of_freedom(fit) > 2 * len(fit.nodes))


def with_shared_bias(fit: Fit) -> Fit:
    """Refit with one bias that all distances share, as the delay of the moving tag's antenna gives."""
    return refit_with(fit, delays=np.ones((len(fit.nodes), 1)))


def scale_error_from_bias(fit: Fit, rng: np.random.Generator) -> float:
    """Estimate the relative error of the array's size from a bias that all distances share, and that the fit lacks.

    Such a bias passes almost wholly for a larger or smaller array, so the residuals seldom prove it. The error reaches
    the size with the bias fitted, and adds what the bias's own standard error does to that size.
    """
    if not can_show_biases(fit):
        return 0.0
    biased = with_shared_bias(fit)
    covariance = covariances(biased, rng)
    centred = biased.microphones - biased.microphones.mean(0)
    # The relative size is linear in the positions, so its covariance with the bias is a sum over the microphones.
    size_with_bias = float((centred * covariance[:, :3, 3]).sum() / (centred**2).sum())
    bias_sigma = math.sqrt(covariance[:, 3, 3].mean())
    return math.hypot(radius(biased.microphones) / radius(fit.microphones) - 1, size_with_bias / (bias_sigma or 1))
