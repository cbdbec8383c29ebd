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
_PEAK = 2 / (math.pi * math.sqrt(3))
# The shares of outliers. Echoes and detours come late and nothing comes early, so a microphone beats its own image.
_LATE, _EARLY, _UNEXPLAINED_EVENTS = 0.15, 0.03, 0.05
# The widths of t that are tried, over the fit's own estimate of its noise.
_WIDTHS = np.geomspace(0.35, 2.8, 13)
# Nats that two fits must differ by, for the worse one to be ruled out: odds of some thousands to one.
DECISIVE = 8.0
# And standard errors of that difference over the regions of the room: the usual test at 5%.
_DECISIVE_SIGMAS = 2.0


@dataclass(frozen=True)
class Score:
    """savings: (events,) nats, after each event's own unknowns. extent: as for `score_fit`."""

    fit: Fit
    savings: np.ndarray
    extent: float

    @cached_property
    def dispersion(self) -> float:
        """How many arrivals count as one: the variance of a region's summed residuals, over that if independent."""
        fit, limit = self.fit, INLIER_SIGMAS * self.fit.noise
        residuals = np.where(np.abs(fit.residuals) < limit, fit.residuals, 0)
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
        """Of the shared parameters, less what their priors save."""
        model, finest = self.fit.model, self.extent * math.exp(-parameter_cost)
        saved = sum(prior.savings(self.extent, finest) for prior in model.node_priors)
        return model.shared_unknowns * parameter_cost + self.fit.prior_cost / 2 - saved

    def by_region(self, other: Score) -> np.ndarray:
        """(regions,) the other's savings, in the regions where this fit has the source at those times."""
        regions, times, others = (
            np.maximum(self.fit.regions, 0),
            self.fit.model.arrivals.times,
            other.fit.model.arrivals.times,
        )
        if len(other.savings) != len(regions) and times is not None and others is not None:
            regions = regions[np.minimum(np.searchsorted(times, others), len(times) - 1)]
        return np.bincount(regions, other.savings, self.fit.regions.max(initial=0) + 1)

    @property
    def nats(self) -> float:
        """Over chance."""
        return float(self.savings.sum()) / self.dispersion - self.cost(self.parameter_cost)


@dataclass(frozen=True)
class Advantage:
    """Of one fit over another, in nats, and its standard error if the room's regions were drawn anew."""

    nats: float = 0.0
    sigma: float = 0.0

    @property
    def decisive(self) -> bool:
        return self.nats > max(DECISIVE, _DECISIVE_SIGMAS * self.sigma)


def score_fit(
    fit: Fit, extent: float | None = None, widths: ArrayLike = _WIDTHS, devices: Sequence[ShapePrior] = ()
) -> Score:
    """extent: the metres over which chance spreads an arrival. Scores compare only if it is the same.

    widths: those of t to choose from, over the fit's noise. devices: rigid ones that its model may lack.
    """
    model, extent = fit.model, extent or fit.model.arrivals.size
    savings = np.zeros((np.size(widths), len(fit.events)))
    _savings(
        np.ascontiguousarray(fit.residuals), model.arrivals.unknowns, extent, np.multiply(fit.noise, widths), savings
    )
    checked = np.isfinite(model.arrivals.values).sum(1) > model.arrivals.unknowns
    best = savings[savings.sum(1).argmax()]
    if model.distant:
        jacobian = np.nan_to_num(model.linearise(fit.nodes, fit.events).by_event)
        weighted = jacobian * cauchy_weights(fit.residuals, CAUCHY_SIGMAS * fit.noise)[..., None] / fit.noise**2
        best = best + np.nan_to_num(
            model.distant.savings(fit.nodes, fit.events, weighted.transpose(0, 2, 1) @ jacobian)
        )
    elif model.level:
        best = best + np.nan_to_num(model.level.savings(fit.events))
    best = best - _within_devices(fit, devices or model.rigid_devices, extent)
    return Score(fit, np.logaddexp(best, math.log(_UNEXPLAINED_EVENTS)) * checked, extent)


def _within_devices(fit: Fit, devices: Sequence[ShapePrior], extent: float) -> np.ndarray | float:
    """(events,) the nats that are no merit of a fit: even an echo reaches all of a device almost at once."""
    if len(devices) < 2:
        return 0.0
    heard = np.isfinite(fit.model.arrivals.values)
    followers = np.array([np.maximum(heard[:, device.members].sum(1) - 1, 0) for device in devices])
    return np.log([max(extent / (2 * radius(device.points) + 1e-9), 1) for device in devices]) @ followers


def advantage(fit: Fit, other: Fit) -> Advantage:
    """Of `fit` over `other`. Their events are alike, though channels may have been left out or corrected."""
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
    """Whether it saves anything, even before its parameters are paid for. If not, no finer model is worth trying."""
    return bool(score_fit(fit).savings.sum() > 0)


def rules_out(fit: Fit, other: Fit) -> bool:
    """Whether `fit` is decisively better."""
    return advantage(fit, other).decisive


def select_model(*fits: Fit) -> Fit:
    """Of fits in the order of rising freedom, each gives way only to one that is decisively better."""
    chosen = fits[0]
    for fit in fits[1:]:
        chosen = fit if rules_out(fit, chosen) else chosen
    return chosen


def ranked(fits: list[Fit]) -> list[Fit]:
    """Fits of one model to the same arrivals, best first."""
    return sorted(fits, key=_length) if len(fits) > 1 else list(fits)


def _length(fit: Fit) -> float:
    """Searches rank the same fits again and again, so this is kept with the fit."""
    if "length" not in fit.memo:
        fit.memo["length"] = fit.prior_cost / 2 * fit.model.sharing**2 - float(score_fit(fit).savings.sum())
    return fit.memo["length"]


def distinct(fits: Sequence[Fit]) -> list[Fit]:
    """The best fit of each minimum, best first."""
    kept: list[Fit] = []
    for fit in ranked(list(fits)):
        if not any(fit.resembles(other) for other in kept):
            kept.append(fit)
    return kept


def times_found(fits: list[Fit]) -> int:
    """How many of the fits reached the best one's minimum."""
    order = ranked(fits)
    return sum(order[0].resembles(fit) for fit in order)


@kernel
def _savings(residuals: np.ndarray, unknowns: int, extent: float, widths: np.ndarray, savings: np.ndarray) -> None:
    """Log-likelihood ratios (widths, events). An event that could not be placed gets a ratio of next to nothing."""
    for w in range(len(widths)):
        peak, steepness = (1 - _LATE - _EARLY) * _PEAK * extent / widths[w], 1 / (3 * widths[w] * widths[w])
        for e in range(len(residuals)):
            total, ratio, count = 0.0, (peak + _LATE) ** -unknowns, 0
            for residual in residuals[e]:
                if math.isfinite(residual):
                    fall = 1 + steepness * residual * residual
                    ratio *= peak / (fall * fall) + (_LATE if residual > 0 else _EARLY)
                    count += 1
                    if not 1e-100 < ratio < 1e100:  # one logarithm for many terms
                        total, ratio = total + math.log(ratio), 1.0
            savings[w, e] = max(total + math.log(ratio), -10.0) if count else -10.0
