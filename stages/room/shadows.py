"""Microphones that the direct sound mostly reaches by a detour, so that only echoes can place them."""

from dataclasses import replace

import numpy as np

from ..core import row_medians
from ..fitting import POOR_SHARE, Fit
from .images import CLOSE, REACHES

# Three surfaces fix a place, and only a fourth checks it.
_FIXING_PLANES = 3
# A microphone's share of fitting echoes, over the typical microphone's.
BARELY, WELL = 0.45, 0.75
# The same share times that of its direct arrivals, from which on its error bars hold.
_SUPPORTED = 0.5
# The parts of a recording, and the share of one that is too little to judge.
_PARTS, _BRIEF = 4, 0.3


def direct_on_time(fit: Fit) -> np.ndarray:
    """Mark (events, microphones) where direct sound comes on time. A missing arrival does not."""
    return np.abs(fit.residuals) < max(CLOSE, 1.5 * fit.noise)


def _seldom_direct(fit: Fit, spans: np.ndarray | float = 1.0) -> np.ndarray:
    """Mark the microphones at which direct sound is on time far less often than at the others.

    spans: (microphones,) the share of the events that each one recorded.
    """
    shares = direct_on_time(fit).mean(0) / spans
    return shares < POOR_SHARE * np.median(shares)


def in_shadow(fit: Fit, planes: int, spans: np.ndarray | float = 1.0) -> np.ndarray:
    """Mark the microphones whose direct arrivals are better left out, given echoes from this many planes."""
    return _seldom_direct(fit, spans) & (planes >= _FIXING_PLANES and not fit.model.has_rigid_devices)


def unfixed(fit: Fit, planes: int, spans: np.ndarray | float = 1.0) -> np.ndarray:
    """Mark the microphones that lack direct sound, if this many planes are too few to place them."""
    return _seldom_direct(fit, spans) & (planes < _FIXING_PLANES and not fit.model.has_rigid_devices)


def comes_early(direct: Fit, echoed: Fit, places: np.ndarray) -> np.ndarray:
    """Mark the places (microphones, 3) that most of the direct sound reaches before it could. No detour does that.

    direct: the fit whose inliers are the direct sound.
    echoed: a fit of the same events, which gives the sources and the clocks.
    """
    nodes = echoed.nodes.copy()
    nodes[: len(places), :3] = places
    residuals = direct.model.arrivals.values - echoed.model.predicted(nodes, echoed.events)[:, : len(places)]
    return row_medians(np.where(direct.inliers, residuals, np.nan).T) < -2 * CLOSE


def without_direct_sound(fit: Fit, shadowed: np.ndarray) -> Fit:
    """Remove the direct arrivals of the `shadowed` microphones.

    Detours are all late, so even a robust loss lets them pull a microphone away from the source.
    """
    arrivals = replace(fit.model.arrivals, values=np.where(shadowed, np.nan, fit.model.arrivals.values))
    return replace(fit, model=replace(fit.model, arrivals=arrivals))


def borne_out(fitting: np.ndarray, recorded: np.ndarray) -> np.ndarray:
    """Mark the microphones whose place echoes alone vouch for.

    That takes four surfaces, and echoes that fit in every quarter of the recording, which they do not for a microphone
    that moved or lost samples.

    fitting: (events, planes, microphones) true for the echoes that fit.
    recorded: (events, microphones) true where there is sound to judge.
    """
    parts = np.array_split(np.arange(len(fitting)), min(_PARTS, len(fitting)))
    spans = np.array([recorded[part].mean(0) for part in parts])
    shares = np.array([fitting[part].mean((0, 1)) for part in parts]) / np.where(spans > _BRIEF, spans, np.nan)
    lacking = shares <= BARELY * row_medians(shares)[:, None]
    return ~lacking.any(0) & np.isfinite(shares).any(0) & (fitting.shape[1] > _FIXING_PLANES)


def unsupported(direct: np.ndarray, echoes: np.ndarray, rigid: bool = False) -> np.ndarray:
    """Estimate each microphone's extra error in metres, from its shares of direct arrivals and of echoes that fit.

    One that is mostly in shadow and also hears fewer echoes than the rest may rest on chance peaks, anywhere in reach.
    `rigid` devices are few, and most of them may be off together, so each is held against the best.
    """
    if rigid:
        return REACHES[0] * np.maximum(1 - echoes / (WELL * echoes.max() + 1e-12), 0)
    return REACHES[0] * _lack(direct, echoes)


def unsupported_heights(direct: np.ndarray, echoes: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Estimate the extra error of heights (microphones,) above a level walk, from floor and ceiling echoes alone.

    A detour passes for height, and the walls' echoes hardly tell. So all of that height is in doubt.
    """
    return np.abs(heights) * _lack(direct, echoes)


def _lack(direct: np.ndarray, echoes: np.ndarray) -> np.ndarray:
    support = direct * echoes / (np.median(direct) * np.median(echoes) + 1e-12)
    return np.maximum(1 - support / _SUPPORTED, 0)
