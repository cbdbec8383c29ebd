"""The one change-point detector: a time at which a delay, a position or the order of the channels steps.

Each kind offers fits that allow for one such step, and the criterion chooses among them.
"""

from dataclasses import replace

import numpy as np

from ..core import is_path
from ..fitting import DECISIVE, Fit, Model, advantage, is_close, is_explained, subsample_fit
from .channel_order import changed_orders
from .delay_steps import delay_steps, largest_leap
from .echo_witness import EchoWitness
from .lapses import lapse, unexplained_start
from .moves import moves
from .segments import ChangePoint

_EVENTS, _FEWEST_EVENTS = 300, 10


def find_change_points(
    fit: Fit,
    devices: np.ndarray | None,
    rng: np.random.Generator,
    echo_hits: np.ndarray | None = None,
    late_move: ChangePoint | None = None,
) -> list[ChangePoint]:
    """Find the best step of each kind, in the order to try them; or else the parts of the take that do not fit.

    devices: (microphones,) the number of each one's clock, if there are several.
    echo_hits: (events, microphones) the share of the room's echoes that come on time, with NaN for unknown.
    late_move: a move that those echoes show.
    """
    fit = _timed(fit)
    sample = subsample_fit(fit, _EVENTS)
    if len(sample.events) < _FEWEST_EVENTS or fit.model.arrivals.is_mutual:
        return []
    labels = np.arange(len(fit.nodes)) if devices is None else devices
    groups = [labels == label for label in np.unique(labels)]
    echoes = EchoWitness(echo_hits, fit.model.arrivals.times)
    delays = delay_steps(sample, [] if devices is None else groups, rng)
    own_clocks = fit.model.arrivals.devices is not None  # whose drift can keep echoes on time across a small step
    # Recorders that are out of each other's earshot share no bus whose slots could slip.
    candidates = [
        *(step for step in delays if own_clocks or not echoes.stayed(step.change.columns, step.change.time)),
        *(() if fit.model.arrivals.is_sparse else changed_orders(sample, devices, rng)),
        *moves(sample, echoes, rng),
    ]
    leads = [(advantage(candidate.fit, sample).nats, candidate) for candidate in candidates]
    steps = dict[str, ChangePoint]()
    for nats, candidate in sorted(leads, key=lambda lead: (not lead[1].change.confirmed, -lead[0])):
        # Each has a measured cause, and so wins a tie; but not with a fit that is loose all the same.
        if nats > (-DECISIVE if is_close(candidate.fit) and candidate.change.confirmed else DECISIVE):
            steps.setdefault(candidate.change.kind, candidate.change)
    changes = _in_order_of_trial(list(steps.values()), late_move, own_clocks)
    start = [*filter(None, [unexplained_start(sample)])]
    if any(step.confirmed for step in changes):
        return changes + start if "order" in steps else changes
    lapses = [found for members in groups if (found := lapse(fit, members))]
    lapses = [found for found in lapses if not echoes.stayed(found.columns, found.time)]
    changes += [*start, *lapses]
    if devices is None or not is_path(fit.model.arrivals) or (is_explained(fit) and not lapses):
        return changes
    suspects = [np.isin(np.arange(len(labels)), found.columns) for found in lapses] or groups
    excess, leap = max((largest_leap(fit.model.arrivals, members) for members in suspects), key=lambda found: found[0])
    return [*changes, leap] if excess > 1 else changes


def _in_order_of_trial(steps: list[ChangePoint], late_move: ChangePoint | None, own_clocks: bool) -> list[ChangePoint]:
    """Sort the steps: a new order of the channels, a drifting device's delay, the echoes' move, and then the rest."""
    # The echoes tell a move from a shadow or a delay, unless a drift and a wrong place hide the delay from them.
    hidden = [step for step in steps if own_clocks and step.kind == "delay"]
    if late_move and (late_move.confirmed or not any(step.confirmed for step in steps)):
        steps = [late_move, *(step for step in steps if step.columns != late_move.columns or step in hidden)]
    # Exchanged cables also pass for two moves, and no order can be tried after a move.
    confirmed = any(step.confirmed for step in steps)
    return sorted(steps, key=lambda step: (not (confirmed and step.kind == "order"), step not in hidden))


def _timed(fit: Fit) -> Fit:
    """Give a fit without times its events' numbers as times."""
    if (arrivals := fit.model.arrivals).times is not None:
        return fit
    arrivals = replace(arrivals, times=np.arange(len(arrivals.values), dtype=float))
    return replace(fit, model=replace(fit.model, arrivals=arrivals, span=Model.of(arrivals).span))
