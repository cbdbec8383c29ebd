"""The one change-point detector: a time at which a delay, a position or the order of the channels steps.

Each kind offers fits that allow for one such step, and the criterion chooses among them.
"""

from dataclasses import replace

import numpy as np

from ..core import is_path
from ..fitting import DECISIVE, Fit, Model, advantage, is_close, is_explained, subsampled
from .channel_order import changed_orders
from .delay_steps import delay_steps, largest_leap
from .lapses import lapse, unexplained_start
from .moves import moves
from .segments import ChangePoint

_EVENTS, _FEWEST_EVENTS = 300, 10


def find_change_points(fit: Fit, devices: np.ndarray | None, rng: np.random.Generator) -> list[ChangePoint]:
    """The step that explains most, if there is one; or else the parts of the take in which something does not fit.

    devices: (microphones,) the number of each one's clock, if there are several.
    """
    fit = _timed(fit)
    sample = subsampled(fit, _EVENTS)
    if len(sample.events) < _FEWEST_EVENTS:
        return []
    labels = np.arange(len(fit.nodes)) if devices is None else devices
    groups = [labels == label for label in np.unique(labels)]
    candidates = [
        *delay_steps(sample, [] if devices is None else groups, rng),
        *changed_orders(sample, devices, rng),
        *moves(sample, rng),
    ]
    # Each has a measured cause, and so wins a tie; but not with a fit that is loose all the same.
    leads = [(advantage(candidate.fit, sample).nats, candidate) for candidate in candidates]
    for nats, candidate in sorted(leads, key=lambda lead: -lead[0]):
        if nats > (-DECISIVE if is_close(candidate.fit) else DECISIVE):
            return [candidate.change]
    lapses = [found for members in groups if (found := lapse(fit, members))]
    changes = [*filter(None, [unexplained_start(sample)]), *lapses]
    if devices is None or not is_path(fit.model.arrivals) or (is_explained(fit) and not lapses):
        return changes
    suspects = [np.isin(np.arange(len(labels)), found.columns) for found in lapses] or groups
    excess, leap = max((largest_leap(fit.model.arrivals, members) for members in suspects), key=lambda found: found[0])
    return changes + [leap] * bool(excess > 1)


def _timed(fit: Fit) -> Fit:
    if (arrivals := fit.model.arrivals).times is not None:
        return fit
    arrivals = replace(arrivals, times=np.arange(len(arrivals.values), dtype=float))
    return replace(fit, model=replace(fit.model, arrivals=arrivals, span=Model.of(arrivals).span))
