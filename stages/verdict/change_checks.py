"""Checks for what changed during the take, and is not fully allowed for."""

from ..change_points import ChangePoint
from ..core import Finding, when
from .condition_checks import FOLLOWED
from .evidence import Evidence

# A microphone with arrivals in more than this share of the events is not merely out of earshot, which is no fault.
_STILL_HEARD_SHARE = 0.6
# The limit on a new place's error, as a share of the usual limit. A part of a walk covers few regions of the room, so
# its larger errors are several times the claim.
_NEW_PLACE_SHARE = 0.4


def check_changed_during_take(evidence: Evidence) -> Finding | None:
    """Report the first change that the fit does not allow for."""
    return next(iter(change_findings(evidence).values()), None)


def check_unfixed_later_place(evidence: Evidence) -> Finding | None:
    """Find microphones that moved, and whose new place the rest of the take fixes poorly."""
    limit = _NEW_PLACE_SHARE * evidence.weak_error
    columns = [column for column in evidence.labels.moved_to if evidence.errors.sigmas[column] > limit]
    if not columns:
        return None
    return Finding("new_place_uncertain", "weak", evidence.labels.of(columns), remedies=("record_again",))


def check_shadowed_later_place(evidence: Evidence) -> Finding | None:
    """Find moves that a shadow would explain too.

    A true move brings direct sound on time at the new place, and shifts more than one echo.
    """
    doubtful = {*evidence.echoes.shadowed, *evidence.labels.doubtful_moves}
    columns = [column for column in evidence.labels.moved_to if column in doubtful]
    if not columns:
        return None
    return Finding("move_or_shadow", "weak", evidence.labels.of(columns), remedies=("clear_view_and_record",))


def change_findings(evidence: Evidence) -> dict[ChangePoint, Finding]:
    """Make a finding for each change point that is worth reporting."""
    return {change: finding for change in evidence.change_points if (finding := _finding_for(change, evidence))}


def _finding_for(change: ChangePoint, evidence: Evidence) -> Finding | None:
    labels = evidence.labels
    if not change.confirmed:
        return None
    if change.kind != "appear" and set(change.columns) & set(labels.vacated) and len(change.columns) < 3:
        return None  # it concerns a place that is already known to have been left
    values: dict[str, object] = {**when(change.time, labels.timed)}
    half_sample = (labels.metres_per_sample or 0) / 2
    if change.kind == "delay" and labels.recorder_indices is not None and abs(change.size) > half_sample:
        code = "suspected_gap"
        values["file"] = labels.recorders[labels.recorder_indices[change.columns[0]]]
    elif change.kind == "move":
        code = "suspected_move"
        values["distance"] = change.size
    elif change.kind == "order":
        code = "suspected_reordering"
    elif evidence.coverage.followed < FOLLOWED:
        return None  # where the source is seldom followed, any part may fail to fit
    elif change.kind == "appear" and len(change.columns) == len(labels.names):
        code = "unexplained_start"
    elif change.kind == "vanish" and change.size > _STILL_HEARD_SHARE:
        code = "stops_fitting"
    else:
        return None
    remedies = ("record_again", "use_one_side" if labels.timed else "use_one_side_of_table")
    return Finding(code, "weak", labels.of(change.columns), values, remedies)
