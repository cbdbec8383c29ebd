"""What changed during the take, and is not fully allowed for. Being out of earshot for a while is no fault."""

from ..change_points import ChangePoint
from ..core import Finding, when
from .condition_checks import FOLLOWED
from .evidence import Evidence

# The share of the events in which a microphone has arrivals, from which on it is not merely out of earshot.
_STILL_HEARD = 0.6
# A part of a walk covers few regions of the room, so its larger errors are several times the claim.
_SHORT_PART = 0.4


def changed_during_take(evidence: Evidence) -> Finding | None:
    return next(iter(change_findings(evidence).values()), None)


def unfixed_later_place(evidence: Evidence) -> Finding | None:
    columns = [column + 1 for column in evidence.labels.vacated]
    limit = _SHORT_PART * evidence.limits.weak_share * evidence.array.radius
    if not (channels := evidence.labels.of(k for k in columns if evidence.errors.sigmas[k] > limit)):
        return None
    return Finding("new_place_uncertain", "weak", channels, remedies=("record_again",))


def shadowed_later_place(evidence: Evidence) -> Finding | None:
    """A move should bring direct sound on time at the new place, and shift more than one echo, or a shadow will do."""
    doubted = {*evidence.echoes.shadowed, *evidence.labels.doubtful_moves}
    columns = [column + 1 for column in evidence.labels.vacated if column + 1 in doubted]
    if not columns:
        return None
    return Finding("move_or_shadow", "weak", evidence.labels.of(columns), remedies=("clear_view_and_record",))


def change_findings(evidence: Evidence) -> dict[ChangePoint, Finding]:
    return {change: finding for change in evidence.change_points if (finding := _told(change, evidence))}


def _told(change: ChangePoint, evidence: Evidence) -> Finding | None:
    labels = evidence.labels
    values: dict[str, object] = {**when(change.time, labels.timed)}
    if change.kind != "appear" and set(change.columns) & set(labels.vacated) and len(change.columns) < 3:
        return None  # of a place that is already known to have been left
    if not change.confirmed:
        return None
    if (
        change.kind == "delay"
        and labels.recorder_indices is not None
        and abs(change.size) > (labels.metres_per_sample or 0) / 2
    ):
        code, values["file"] = "suspected_gap", labels.recorders[labels.recorder_indices[change.columns[0]]]
    elif change.kind == "move":
        code, values["distance"] = "suspected_move", change.size
    elif change.kind == "order":
        code = "suspected_reordering"
    elif evidence.coverage.followed < FOLLOWED:
        return None  # where the source is seldom followed, any part may fail to fit
    elif change.kind == "appear" and len(change.columns) == len(labels.names):
        code = "unexplained_start"
    elif change.kind == "vanish" and change.size > _STILL_HEARD:
        code = "stops_fitting"
    else:
        return None
    remedies = ("record_again", "use_one_side" if labels.timed else "use_one_side_of_table")
    return Finding(code, "weak", labels.of(change.columns), values, remedies)
