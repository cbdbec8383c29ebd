"""What the unpicked profiles say for each microphone: whether it hears the room's echoes, and its direct sound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fitting import POOR_SHARE, sigmas
from .relocation import SAME_PLACE, Resection

# Chance peaks give a microphone's echoes up to so many nats for each event. One clear echo gives about three.
_NATS_BY_CHANCE = 0.3
# In its right place, a microphone hears at least this share of the typical one's echoes. In each quarter of the take
# it hears at least the second share, unless it moved or lost samples.
_LEAST_SHARE = 0.2
_LEAST_SHARE_OF_A_QUARTER = 0.1


class Vouching(NamedTuple):
    """What each microphone hears at its fitted place. Each field is (microphones,).

    echo_nats: the log-likelihood ratio of its echoes, for each event.
    clear: whether it hears echoes there, and no other place comes near.
    vouched: whether it does so throughout the take, from enough surfaces to fix a place.
    lacks_direct: whether its direct sound is far rarer than the others'.
    unproven: whether too few paths bear its place out.
    """

    echo_nats: np.ndarray
    clear: np.ndarray
    vouched: np.ndarray
    lacks_direct: np.ndarray
    unproven: np.ndarray

    @property
    def is_chance(self) -> bool:
        """Whether the typical microphone hears no more echoes than chance would give it."""
        return bool(np.median(self.echo_nats) <= _NATS_BY_CHANCE)


def vouch(resections: Sequence[Resection], events: np.ndarray, surfaces: int) -> Vouching:
    """Judge each microphone by its scores, which come from so many `events` (microphones,) and `surfaces`."""
    events = np.maximum(events, 1)
    direct, echoes = np.array([resection.scores.sum(1) for resection in resections]).T / events
    quarters = np.array([[part.sum() for part in np.array_split(each.scores[1], 4)] for each in resections]).T / events
    lacks_direct = direct < POOR_SHARE * np.median(direct)
    hears_echoes = echoes > max(_NATS_BY_CHANCE, _LEAST_SHARE * float(np.median(echoes)))
    throughout = (quarters >= _LEAST_SHARE_OF_A_QUARTER * np.median(quarters, axis=1, keepdims=True)).all(0)
    clear = hears_echoes & (sigmas(np.array([resection.spread for resection in resections])) < SAME_PLACE)
    # Three paths fix a place, and only a fourth checks it. Of fewer surfaces than that, furniture may well hide all.
    paths = surfaces * hears_echoes + ~lacks_direct
    unproven = np.where(lacks_direct, paths < 3, ~hears_echoes & (surfaces > 3))
    return Vouching(echoes, clear, clear & throughout & (surfaces >= 3), lacks_direct, unproven)
