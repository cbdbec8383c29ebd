"""Microphones that fit on one side of some moment only, as after dropped samples or a knock."""

from dataclasses import dataclass

import numpy as np

from ..fitting import Fit

_LASTING_SHARE = 0.15


@dataclass(frozen=True)
class Lapse:
    """early: whether it fits before `time`.

    contradicted: whether its other arrivals misfit, and are not just absent.
    """

    microphone: int
    time: float
    early: bool
    contradicted: bool


def find_lapses(fit: Fit) -> list[Lapse]:
    times, used = fit.model.arrivals.times, fit.inliers.any(1)
    if times is None or used.sum() < 40:
        return []
    count, lapses = int(used.sum()), []
    cuts = np.arange(int(_LASTING_SHARE * count), int((1 - _LASTING_SHARE) * count))
    for k, (fits, heard) in enumerate(zip(fit.inliers[used].T, np.isfinite(fit.residuals[used]).T)):
        running = np.cumsum(fits)[cuts - 1]
        before, after = running / cuts, (fits.sum() - running) / (count - cuts)
        at = int((np.abs(before - after) * np.sqrt(cuts * (count - cuts))).argmax())
        if min(before[at], after[at]) < 0.2 * max(before[at], after[at]):
            early = bool(before[at] > after[at])
            side = slice(cuts[at], None) if early else slice(cuts[at])
            misfits = (heard & ~fits)[side]
            # A shadow lasts only while the source is in one part of the room.
            everywhere = len(np.unique(fit.regions[used][side][misfits])) > 0.4 * (fit.regions.max() + 1)
            lapses.append(Lapse(k, float(times[used][cuts[at]]), early, bool(misfits.mean() > 0.4 and everywhere)))
    return lapses
