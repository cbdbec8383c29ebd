"""Wind, as a channel delay that is linear in the microphone's place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import is_flat, principal_frame
from ...fitting import Fit, advantage, released, shift_between
from ...geometry import Hypothesis, Minimum, best_first, explore

# Over the speed of sound: a gentle breeze of 3.4 m/s, and a gale of 20, in which nobody records.
_USUAL, _MOST = 0.01, 0.06
_MINIMA = 3
# An array thinner than this share of its radius stands on the ground, along which the wind blows.
_THIN = 0.25


def shows_wind(fit: Fit) -> bool:
    """Separate clocks take up its delays, and plane waves cannot tell them from directions."""
    arrivals = fit.model.arrivals
    return arrivals.kind == "tdoa" and arrivals.devices is None and not fit.model.distant


def select_wind(minima: Sequence[Minimum], rng: np.random.Generator) -> Sequence[Minimum]:
    """The minima in wind, if those pay for it: outdoors, calm air is no likelier.

    A fit that lacks wind bends, so they are explored anew.
    """
    windy = []
    for calm in minima[:_MINIMA]:
        model = replace(calm.fit.model, wind=_places(calm.microphones))
        found = explore(model, [Hypothesis(calm.microphones)], calm.estimator, rng)
        windy += [replace(calm, fit=in_wind(minimum.fit)) for minimum in found[:_MINIMA]]
    windy = best_first([minimum for minimum in windy if np.linalg.norm(wind_of(minimum.fit)) < _MOST])
    return windy if windy and advantage(windy[0].fit, minima[0].fit).nats > 0 else minima


def in_wind(fit: Fit) -> Fit:
    """The fit with a free wind across its microphones as they now stand."""
    places, nodes = _places(fit.microphones), fit.nodes.copy()
    if fit.model.wind is not None:
        before = wind_delays(fit)
        nodes[:, 3] += places @ np.linalg.lstsq(places, before)[0] - before
    return released(replace(fit, nodes=nodes), wind=places)


def wind_doubt(fit: Fit) -> np.ndarray:
    """(microphones, 3) the shift that a wind too faint to be proven may have caused; or a fitted one's second order."""
    if fit.model.wind is not None:
        return (fit.microphones - fit.microphones.mean(0)) * (wind_of(fit) ** 2).sum() / 2
    windy = in_wind(fit)
    return shift_between(fit, windy) * _USUAL / max(float(np.linalg.norm(wind_of(windy))), _USUAL)


def wind_delays(fit: Fit) -> np.ndarray:
    """(microphones,) the part of the channels' delays that is the wind's, in metres."""
    places, late = fit.model.wind, fit.model.delays
    if places is None:
        return np.zeros(len(fit.nodes))
    # Where every channel has a delay of its own, the wind is their trend.
    others = [np.ones((len(places), 1)), *([] if late is None or late.shape[1] == len(late) else [late])]
    return places @ np.linalg.lstsq(np.hstack([places, *others]), fit.nodes[:, 3])[0][: places.shape[1]]


def wind_of(fit: Fit) -> np.ndarray:
    """(3,) the air's velocity in the fit's frame, over the speed of sound."""
    frame, places = principal_frame(fit.microphones), _places(fit.microphones)
    return -frame.rotation[:, : places.shape[1]] @ np.linalg.lstsq(places, wind_delays(fit))[0]


def _places(microphones: np.ndarray) -> np.ndarray:
    return principal_frame(microphones)(microphones)[:, : 2 if is_flat(microphones, _THIN) else 3]
