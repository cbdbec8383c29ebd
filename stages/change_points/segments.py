"""What every kind of change point shares: two segments of time, and robust costs that say where one gives way."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core import CAUCHY_SIGMAS
from ..fitting import Fit, follow_events

FEWEST_EVENTS = 40


@dataclass(frozen=True)
class ChangePoint:
    """A change during the take.

    kind: one of the following.
        "delay": these columns' arrivals came `size` metres later.
        "move": the microphone went `size` metres.
        "order": the microphones of these columns went on in the columns `carriers`.
        "vanish", "appear": their arrivals fit only before, or only after. `size` is then the share of the events on the
        other side in which they have arrivals all the same.
    time: in seconds, or the number of the event if there are no times.
    confirmed: whether a fit that allows for it bears it out.
    echo_gain: the nats that the room's echoes gain by it, if they showed it.
    doubtful: whether a shadow on one of those echoes would explain as much.
    """

    kind: Literal["delay", "move", "order", "vanish", "appear"]
    columns: tuple[int, ...]
    time: float
    size: float = 0.0
    confirmed: bool = True
    carriers: tuple[int, ...] = ()
    echo_gain: float = 0.0
    doubtful: bool = False


@dataclass(frozen=True)
class Candidate:
    """A change point, and the fit of the same events that allows for it."""

    change: ChangePoint
    fit: Fit


def located_without(fit: Fit, members: np.ndarray) -> Fit:
    """Locate the sources without the `members` (microphones,), so that their residuals show all of a step."""
    arrivals = replace(fit.model.arrivals, values=np.where(members, np.nan, fit.model.arrivals.values))
    return follow_events(replace(fit.model, arrivals=arrivals), fit.nodes, fit.events, fit.scale)


def capped_costs(residuals: np.ndarray, scale: float) -> np.ndarray:
    """Compute the Cauchy loss of residuals, capped so that all outliers cost the same."""
    return np.log1p(np.minimum((residuals / scale) ** 2, CAUCHY_SIGMAS**2))


def likeliest_time(before: np.ndarray, after: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """Find the time of a change from each event's cost (events,) on either side. Return it and the total cost."""
    totals = after.sum() + np.cumsum(before - after)[:-1]
    cut = int(totals.argmin())
    return float(times[cut : cut + 2].mean()), float(totals[cut])
