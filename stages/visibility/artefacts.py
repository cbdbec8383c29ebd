"""Removing the peaks that correlation or wiring put before an arrival, so that they do not pass for an earlier path."""

from dataclasses import replace

import numpy as np

from ..core import running_maxima
from .profiles import Profiles

# A pulse that fills the band rings like sin(x) / x: at n lags from its peak, with about this height over n.
_RINGING = 1.5
# Beyond so many lags, that is below the noise of any peak.
_RINGING_LAGS = 45
# A leak is sought within this many metres of the other channel's arrival: about the width of a pulse.
_LEAK_REACH = 0.04


def without_artefacts(profiles: Profiles, trusted: np.ndarray | None) -> Profiles:
    """Remove ghosts, ringing and leaks from the lags up to the arrival, and keep the later ones.

    trusted: as for `without_ghosts`; None for profiles against a played sound, which have no ghosts.
    """
    cleaned = profiles if trusted is None else without_ghosts(profiles, trusted)
    early = without_leaks(without_ringing(cleaned)).levels
    return replace(profiles, levels=np.concatenate([early, profiles.levels[..., early.shape[2] :]], axis=2))


def without_ghosts(profiles: Profiles, trusted: np.ndarray) -> Profiles:
    """Subtract the other channels' echoes from profiles that were measured against the sum of those channels.

    An echo at lag +L in one channel shows at lag -L in each other one, scaled by that one's share of the direct sound.

    trusted: (events, microphones) true for the channels that are in the sum.
    """
    levels, zero = profiles.levels.copy(), profiles.zero
    count = min(zero, levels.shape[2] - 1 - zero)
    direct = np.maximum(levels[..., zero], 0)
    shares = direct / ((direct * trusted).sum(1, keepdims=True) + 1e-9)
    echoes = levels[..., zero + 1 : zero + 1 + count] * trusted[..., None]
    ghosts = (echoes.sum(1, keepdims=True) - echoes) * shares[..., None]
    # The lags within the pulse itself are no echo.
    ghosts[..., :3] = 0
    levels[..., zero - count : zero] -= ghosts[..., ::-1]
    return replace(profiles, levels=levels)


def without_ringing(profiles: Profiles) -> Profiles:
    """Lower each lag up to the arrival by the most that the later peaks can ring there."""
    zero = profiles.zero
    levels = profiles.levels[..., : zero + _RINGING_LAGS]
    distances = np.arange(2, _RINGING_LAGS)
    # A narrow band rings for longer. That shows in the pulse that the microphones have in common.
    pulse = np.median(levels.mean(0), axis=0)
    measured = running_maxima(np.abs(pulse), 1)[np.maximum(zero - distances, 0)] / max(pulse[zero], 1e-9)
    ringing = np.zeros_like(levels)
    for distance, share in zip(distances, np.minimum(np.maximum(_RINGING / distances, measured), 0.5)):
        np.maximum(ringing[..., :-distance], np.float32(share) * levels[..., distance:], out=ringing[..., :-distance])
    # Noise rings too, by about half of its standard deviation, which the likelihood already allows for.
    return replace(profiles, levels=levels - np.maximum(ringing - 0.5, 0))


def without_leaks(profiles: Profiles) -> Profiles:
    """Lower the lags of the other microphones' earlier arrivals to the noise, since crosstalk may repeat them."""
    zero, reach = profiles.zero, round(_LEAK_REACH / profiles.step)
    lags = np.rint((profiles.origins[:, None] - profiles.origins[..., None]) / profiles.step)
    event, microphone, other = np.nonzero((lags < -2 * reach) & (lags >= reach - zero))
    cells = zero + lags[event, microphone, other].astype(int)[:, None] + np.arange(-reach, reach + 1)
    levels, leaks = profiles.levels.copy(), (event[:, None], microphone[:, None], cells)
    levels[leaks] = np.minimum(levels[leaks], 1)
    return replace(profiles, levels=levels)
