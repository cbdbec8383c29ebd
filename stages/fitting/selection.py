"""The one criterion by which minima, models and set-ups are chosen: description length.

A fit is worth the nats that it saves in describing all of the arrivals, against arrivals that fall anywhere by chance.
Residuals are Student's t, with a floor for outliers, and every free parameter costs what it takes to write it down.
Errors that a region of the room shares make arrivals count for less, as in quasi-likelihood. No verdict enters it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core import CAUCHY_SIGMAS, INLIER_SIGMAS, cauchy_weights, kernel, radius
from .fit import Fit
from .node_priors import ShapePrior

# The peak of Student's t with three degrees of freedom.
_T_PEAK = 2 / (math.pi * math.sqrt(3))
# The shares of arrivals that are outliers. Echoes and detours come late and nothing comes early, so a microphone
# beats its own image.
_LATE_SHARE = 0.15
_EARLY_SHARE = 0.03
# The share of events that are outliers as a whole.
_UNEXPLAINED_EVENTS = 0.05
# The widths of t that are tried, over the fit's own estimate of its noise.
_WIDTHS = np.geomspace(0.35, 2.8, 13)
# Nats that two fits must differ by, for the worse one to be ruled out: odds of some thousands to one.
DECISIVE = 8.0
# They must also differ by this many standard errors over the regions of the room: the usual test at 5%.
_DECISIVE_SIGMAS = 2.0


@dataclass(frozen=True)
class Score:
    """How well a fit describes its arrivals.

    savings: (events,) the nats saved against chance, after paying for each event's own unknowns.
    extent: the metres over which chance spreads an arrival.
    """

    fit: Fit
    savings: np.ndarray
    extent: float

    @cached_property
    def dispersion(self) -> float:
        """How many arrivals count as one: the variance of a region's summed residuals, over that if independent."""
        fit = self.fit
        residuals = np.where(np.abs(fit.residuals) < INLIER_SIGMAS * fit.noise, fit.residuals, 0)
        sums = (fit.regions == np.arange(fit.regions.max(initial=0) + 1)[:, None]) @ residuals
        ratio = float((sums**2).sum() / ((residuals**2).sum() + 1e-300))
        # The fit has taken up a part of what is shared.
        spare = max(1 - fit.model.shared_unknowns / (len(sums) * max(sums.shape[1] - 4, 1)), 0.25)
        return 1 + max(ratio - 1, 0) / spare

    @cached_property
    def parameter_cost(self) -> float:
        """The nats that it takes to write one shared parameter down, as finely as these arrivals fix it."""
        independent = np.count_nonzero(self.savings > 0) / self.dispersion
        return math.log(max(self.extent / self.fit.noise, 1) * math.sqrt(max(independent, 1)))

    def cost(self, parameter_cost: float) -> float:
        """Compute the nats that the shared parameters cost, less what their priors save."""
        model = self.fit.model
        finest = self.extent * math.exp(-parameter_cost)
        saved = sum(prior.savings(self.extent, finest) for prior in model.node_priors)
        return model.shared_unknowns * parameter_cost + self.fit.prior_cost / 2 - saved

    def by_region(self, other: Score) -> np.ndarray:
        """Sum the other score's savings over each region in which this fit has the source at those times."""
        regions = np.maximum(self.fit.regions, 0)
        times, others = self.fit.model.arrivals.times, other.fit.model.arrivals.times
        if len(other.savings) != len(regions) and times is not None and others is not None:
            regions = regions[np.minimum(np.searchsorted(times, others), len(times) - 1)]
        return np.bincount(regions, other.savings, self.fit.regions.max(initial=0) + 1)

    @property
    def nats(self) -> float:
        """The nats that the fit saves against chance, after paying for all of its parameters."""
        return float(self.savings.sum()) / self.dispersion - self.cost(self.parameter_cost)


@dataclass(frozen=True)
class Advantage:
    """The nats by which one fit beats another, and their standard error over the room's regions."""

    nats: float = 0.0
    sigma: float = 0.0

    @property
    def decisive(self) -> bool:
        """Whether the advantage is large enough to rule the other fit out."""
        return self.nats > max(DECISIVE, _DECISIVE_SIGMAS * self.sigma)


def score_fit(
    fit: Fit, extent: float | None = None, widths: ArrayLike = _WIDTHS, devices: Sequence[ShapePrior] = ()
) -> Score:
    """Score a fit by the nats that it saves on each event.

    extent: the metres over which chance spreads an arrival. Scores compare only if it is the same.
    widths: the widths of Student's t to choose from, over the fit's noise.
    devices: rigid devices that the fit's model may lack.
    """
    model = fit.model
    extent = extent or model.arrivals.size
    savings = np.zeros((np.size(widths), len(fit.events)))
    _log_likelihood_ratios(
        np.ascontiguousarray(fit.residuals), model.arrivals.unknowns, extent, np.multiply(fit.noise, widths), savings
    )
    checked = np.isfinite(model.arrivals.values).sum(1) > model.arrivals.unknowns
    best = savings[savings.sum(1).argmax()]
    if model.distant:
        jacobian = np.nan_to_num(model.linearise(fit.nodes, fit.events).by_event)
        weighted = jacobian * cauchy_weights(fit.residuals, CAUCHY_SIGMAS * fit.noise)[..., None] / fit.noise**2
        information = weighted.transpose(0, 2, 1) @ jacobian
        best = best + np.nan_to_num(model.distant.savings(fit.nodes, fit.events, information))
    elif model.level:
        best = best + np.nan_to_num(model.level.savings(fit.events))
    best = best - _within_devices(fit, devices or model.rigid_devices, extent)
    return Score(fit, np.where(checked, np.logaddexp(best, math.log(_UNEXPLAINED_EVENTS)), 0.0), extent)


def _within_devices(fit: Fit, devices: Sequence[ShapePrior], extent: float) -> np.ndarray | float:
    """Compute the nats (events,) that are no merit of a fit: even an echo reaches all of a device almost at once."""
    if len(devices) < 2:
        return 0.0
    heard = np.isfinite(fit.model.arrivals.values)
    followers = np.array([np.maximum(heard[:, device.members].sum(1) - 1, 0) for device in devices])
    return np.log([max(extent / (2 * radius(device.points) + 1e-9), 1) for device in devices]) @ followers


def advantage(fit: Fit, other: Fit) -> Advantage:
    """Compute the advantage of `fit` over `other`.

    Their events must be alike, though channels may have been left out or corrected.
    """
    extent = min(fit.model.arrivals.size, other.model.arrivals.size)
    devices = (fit.model.rigid_devices or other.model.rigid_devices) if len(fit.nodes) == len(other.nodes) else ()
    first, second = score_fit(fit, extent, devices=devices), score_fit(other, extent, devices=devices)
    # A wrong fit leaves residuals that would pass for shared errors, so the better one measures those.
    better = max(first, second, key=lambda score: score.savings.sum())
    gains = (better.by_region(first) - better.by_region(second)) / better.dispersion
    costs = first.cost(better.parameter_cost) - second.cost(better.parameter_cost)
    # The microphones' distances from each other are no sample of places that could have been drawn otherwise.
    sigma = 0.0 if fit.model.arrivals.is_mutual else math.sqrt(len(gains)) * float(gains.std())
    return Advantage(float(gains.sum()) - costs, sigma)


def beats_chance(fit: Fit) -> bool:
    """Tell whether the fit saves anything before its parameters are paid for. If not, no finer model will help."""
    return bool(score_fit(fit).savings.sum() > 0)


def rules_out(fit: Fit, other: Fit) -> bool:
    """Tell whether `fit` is decisively better than `other`."""
    return advantage(fit, other).decisive


def select_model(*fits: Fit) -> Fit:
    """Choose among fits in the order of rising freedom. Each gives way only to one that is decisively better."""
    chosen = fits[0]
    for fit in fits[1:]:
        if rules_out(fit, chosen):
            chosen = fit
    return chosen


def ranked(fits: list[Fit]) -> list[Fit]:
    """Sort fits of one model to the same arrivals, best first."""
    return sorted(fits, key=_description_length) if len(fits) > 1 else list(fits)


def _description_length(fit: Fit) -> float:
    """Compute a fit's description length, up to a constant that fits of one model share."""
    # Searches rank the same fits again and again.
    if "length" not in fit.memo:
        fit.memo["length"] = fit.prior_cost / 2 * fit.model.sharing**2 - float(score_fit(fit).savings.sum())
    return fit.memo["length"]


def distinct(fits: Sequence[Fit]) -> list[Fit]:
    """Keep the best fit of each minimum, best first."""
    kept: list[Fit] = []
    for fit in ranked(list(fits)):
        if not any(fit.resembles(other) for other in kept):
            kept.append(fit)
    return kept


def times_found(fits: list[Fit]) -> int:
    """Count the fits that reached the best one's minimum."""
    order = ranked(fits)
    return sum(order[0].resembles(fit) for fit in order)


@kernel
def _log_likelihood_ratios(
    residuals: np.ndarray, unknowns: int, extent: float, widths: np.ndarray, savings: np.ndarray
) -> None:
    """Write each event's log-likelihood ratio against chance into `savings` (widths, events).

    An event that could not be placed gets a ratio of next to nothing.
    """
    for w in range(len(widths)):
        peak = (1 - _LATE_SHARE - _EARLY_SHARE) * _T_PEAK * extent / widths[w]
        steepness = 1 / (3 * widths[w] * widths[w])
        for e in range(len(residuals)):
            total, count = 0.0, 0
            ratio = (peak + _LATE_SHARE) ** -unknowns  # an event fits this many arrivals exactly, at no merit
            for residual in residuals[e]:
                if math.isfinite(residual):
                    fall = 1 + steepness * residual * residual
                    ratio *= peak / (fall * fall) + (_LATE_SHARE if residual > 0 else _EARLY_SHARE)
                    count += 1
                    if not 1e-100 < ratio < 1e100:  # one logarithm for many terms
                        total, ratio = total + math.log(ratio), 1.0
            savings[w, e] = max(total + math.log(ratio), -10.0) if count else -10.0
