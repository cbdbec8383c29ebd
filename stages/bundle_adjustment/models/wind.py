"""A steady wind, modelled as a channel delay that is linear in the microphone's position."""

from dataclasses import replace

import numpy as np

from ...core import is_flat, principal_frame
from ...fitting import Fit, advantage, beats_chance, refit_with, shift_between
from ...geometry import Hypothesis, explore_minima, merge_minima
from ..selection import MINIMA_REFITTED, Selection

# A gentle breeze of 3.4 m/s, over the speed of sound.
_USUAL_MACH = 0.01
# A gale of 20 m/s, in which nobody records.
_MAX_MACH = 0.06
# An array thinner than this share of its radius stands on the ground, along which the wind blows.
_THIN_SHARE = 0.25


def try_wind(selection: Selection, rng: np.random.Generator) -> Selection:
    """Fit the minima with a wind, in the open air, and adopt them if they score better at all."""
    calm_fit = selection.fit
    if not (selection.known.may_have_wind and _can_show_wind(calm_fit) and beats_chance(calm_fit)):
        return selection
    selection = replace(selection, wind_tested=True)
    windy = []
    for calm in selection.minima[:MINIMA_REFITTED]:
        # A fit that lacks the wind is bent, so refining it is not enough.
        model = replace(calm.fit.model, wind=_wind_patterns(calm.microphones))
        explored = explore_minima(model, [Hypothesis(calm.microphones)], calm.estimator, rng)
        windy += [replace(calm, fit=_refit_with_wind(minimum.fit)) for minimum in explored[:MINIMA_REFITTED]]
    windy = merge_minima([minimum for minimum in windy if np.linalg.norm(wind_velocity(minimum.fit)) < _MAX_MACH])
    # Outdoors, calm air is no likelier than wind, so the lead need not be decisive.
    if windy and advantage(windy[0].fit, calm_fit).nats > 0:
        return selection.with_minima(windy)
    return selection


def unmodelled_wind_shift(fit: Fit) -> np.ndarray:
    """Estimate the error (microphones, 3) in metres that the wind may still leave in a fit.

    With a fitted wind it is the second-order term that the model lacks. Without one, it is the effect of a wind too
    faint to be proven, up to a gentle breeze.
    """
    if fit.model.wind is not None:
        return (fit.microphones - fit.microphones.mean(0)) * (wind_velocity(fit) ** 2).sum() / 2
    windy = _refit_with_wind(fit)
    return shift_between(fit, windy) * _USUAL_MACH / max(float(np.linalg.norm(wind_velocity(windy))), _USUAL_MACH)


def wind_delays(fit: Fit) -> np.ndarray:
    """Return the wind's part (microphones,) of the channels' delays, in metres."""
    wind, delays = fit.model.wind, fit.model.delays
    if wind is None:
        return np.zeros(len(fit.nodes))
    patterns = [wind, np.ones((len(wind), 1))]
    # Where every channel has a delay of its own, the wind is simply their trend.
    if delays is not None and delays.shape[1] != len(delays):
        patterns.append(delays)
    return wind @ np.linalg.lstsq(np.hstack(patterns), fit.nodes[:, 3])[0][: wind.shape[1]]


def wind_velocity(fit: Fit) -> np.ndarray:
    """Return the air's velocity (3,) in the fit's frame, over the speed of sound."""
    frame, patterns = principal_frame(fit.microphones), _wind_patterns(fit.microphones)
    return -frame.rotation[:, : patterns.shape[1]] @ np.linalg.lstsq(patterns, wind_delays(fit))[0]


def _can_show_wind(fit: Fit) -> bool:
    # Separate clocks take up the wind's delays, and plane waves cannot tell them from directions.
    arrivals = fit.model.arrivals
    return arrivals.kind == "tdoa" and arrivals.devices is None and not fit.model.distant


def _refit_with_wind(fit: Fit) -> Fit:
    """Refit with a free wind, whose delay patterns follow the microphones as they now stand."""
    patterns, nodes = _wind_patterns(fit.microphones), fit.nodes.copy()
    if fit.model.wind is not None:
        old_delays = wind_delays(fit)
        nodes[:, 3] += patterns @ np.linalg.lstsq(patterns, old_delays)[0] - old_delays
    return refit_with(replace(fit, nodes=nodes), wind=patterns)


def _wind_patterns(microphones: np.ndarray) -> np.ndarray:
    """Return the microphones' coordinates (microphones, 2 or 3) along the axes on which the wind may blow."""
    axes = 2 if is_flat(microphones, _THIN_SHARE) else 3
    return principal_frame(microphones)(microphones)[:, :axes]
