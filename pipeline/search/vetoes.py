"""Extra tests for a trial that allows for a change point.

A change that wins is reported as a fault of the recording, so a better score is not enough: the gain must come from
the change itself. A change that loses clears the suspicion that led to it.
"""

from dataclasses import replace

import numpy as np

from ...stages.change_points import ChangePoint, needs_both_orders
from ...stages.core import INLIER_SIGMAS
from ...stages.fitting import DECISIVE, Advantage, Fit, advantage, is_close, refit_at_microphones
from ..front_end import columns_after, events_after
from .comparison import microphones_for
from .outcome import Outcome
from .proposal import Proposal

# The least share of a recorder's arrivals that fit, over that of the others. Below it, the verdict takes a
# microphone for unplaceable.
_LEAST_INLIER_RATIO = 0.3


def is_change_significant(proposal: Proposal, trial: Outcome, best: Outcome, rng: np.random.Generator) -> bool:
    """Tell whether a trial owes its better fit to the change that it allows for. It is true if there is no change."""
    assert trial.direct and best.direct
    if trial.setup.reorderings != best.setup.reorderings:
        tight = is_close(trial.direct) or trial.direct.noise < best.direct.noise / 2
        return tight and _is_reordering_confirmed(trial, rng)
    if trial.setup.moves != best.setup.moves:
        return is_move_confirmed(trial, proposal.change_point)
    if trial.setup.splices == best.setup.splices:
        return True
    if proposal.change_point and not fits_on_both_sides(trial.direct, proposal.change_point):
        return False
    # Both fits hold the trial's geometry fixed, or only one would pay for its parameters.
    unspliced = refit_at_microphones(best.direct, microphones_for(best, trial, trial.direct), rng)
    spliced = refit_at_microphones(trial.direct, trial.direct.microphones, rng)
    return advantage(spliced, unspliced).nats > DECISIVE


def is_order_undecided(proposal: Proposal, lead: Advantage) -> bool:
    """Tell whether a change of channel order is too close to call, so that it neither wins nor is cleared.

    The part before the change names every channel, however short it is, so a tie is not enough.
    """
    change = proposal.change_point
    return bool(proposal.favoured and change and change.kind == "order" and abs(lead.nats) <= DECISIVE)


def clear_suspicion(best: Outcome, tried: ChangePoint | None) -> Outcome | None:
    """Drop the findings that suspect a change, after allowing for it did not help. Returns None if none is dropped."""
    if not (best.verdict and tried):
        return None
    suspicions = best.verdict.change_findings
    if tried.kind == "order" and any(change.kind == "appear" for change in suspicions):
        return None  # the start names every channel, and it still does not fit
    kinds = {"move", "vanish"} if tried.kind == "move" else {tried.kind}
    cleared = [
        finding for change, finding in suspicions.items() if change.columns == tried.columns and change.kind in kinds
    ]
    if not cleared:
        return None
    return replace(best, findings=[finding for finding in best.findings if finding not in cleared])


def is_move_confirmed(trial: Outcome, change: ChangePoint | None) -> bool:
    """Tell whether echoes bear out the trial's last move. Without echoes, its two places must lie clearly apart."""
    adjustment, move = trial.adjustment, trial.setup.moves[-1]
    columns = np.flatnonzero(trial.measured.channels.live == move.channel)
    if not (adjustment and change and change.kind == "move" and len(columns) == 2):
        return False
    if trial.echoes.moved is not None:
        return bool(trial.echoes.moved[columns[1]])
    distance = np.linalg.norm(np.subtract(*adjustment.microphones[columns]))
    return change.confirmed and bool(
        distance > max(3 * np.hypot(*adjustment.sigmas[columns]), INLIER_SIGMAS * adjustment.blind_fit.noise)
    )


def fits_on_both_sides(fit: Fit, splice: ChangePoint) -> bool:
    """Tell whether the spliced recorder fits before and after. A false splice can gain by hiding one side's echoes."""
    times = fit.model.arrivals.times
    assert times is not None
    spliced = np.isin(np.arange(len(fit.nodes)), splice.columns)
    sides = (fit.inliers[side] for side in (times < splice.time, times >= splice.time) if side.any())
    return all(side[:, spliced].mean() >= _LEAST_INLIER_RATIO * side[:, ~spliced].mean() for side in sides)


def _is_reordering_confirmed(trial: Outcome, rng: np.random.Generator) -> bool:
    """Tell whether the trial needs its last change of order. A pass can also win by merely finding a better minimum."""
    fit, change = trial.direct, trial.setup.reorderings[-1]
    order = columns_after(trial.measured.channels, change)
    if not fit or order is None:
        return False
    return needs_both_orders(fit, events_after(fit.model.arrivals, change.time), order, rng)
