"""What changed during the take, and is not fully allowed for. Being out of earshot for a while is no fault."""

from ..change_points import ChangePoint
from ..core import Finding, length, moment
from .condition_checks import FOLLOWED
from .evidence import Evidence

# The share of the events in which a microphone has arrivals, from which on it is not merely out of earshot.
_STILL_HEARD = 0.6
# A part of a walk covers few regions of the room, so its larger errors are several times the claim.
_SHORT_PART = 0.4


def changed_during_take(evidence: Evidence) -> Finding | None:
    return next(iter(suspicions(evidence).values()), None)


def unfixed_later_place(evidence: Evidence) -> Finding | None:
    columns = [column + 1 for column in evidence.labels.left]
    limit = _SHORT_PART * evidence.limits.weak_share * evidence.radius
    if not (names := ", ".join(evidence.labels.names[k] for k in columns if evidence.sigmas[k] > limit)):
        return None
    return Finding(
        "weak", f"{names} seems to have moved, and too little follows to fix its new place.", "Record again."
    )


def shadowed_later_place(evidence: Evidence) -> Finding | None:
    """A move should bring direct sound on time at the new place, and shift more than one echo, or a shadow will do."""
    doubted = {*evidence.shadowed, *evidence.labels.doubted}
    columns = [column + 1 for column in evidence.labels.left if column + 1 in doubted]
    if not (names := ", ".join(evidence.labels.names[column] for column in columns)):
        return None
    cause = f"{names} may have moved, or only lost its view of the source: too little bears out its new place."
    return Finding("weak", cause, "Give it a clear view of the source, and record again.")


def suspicions(evidence: Evidence) -> dict[ChangePoint, Finding]:
    return {change: finding for change in evidence.change_points if (finding := _told(change, evidence))}


def _told(change: ChangePoint, evidence: Evidence) -> Finding | None:
    labels, time = evidence.labels, moment(change.time, evidence.labels.timed)
    names = ", ".join(labels.names[column] for column in change.columns)
    if change.kind != "appear" and set(change.columns) & set(labels.left) and len(change.columns) < 3:
        return None  # of a place that is already known to have been left
    if not change.confirmed:
        return None
    if change.kind == "delay" and labels.clocks is not None and abs(change.size) > (labels.sample or 0) / 2:
        cause = f"{labels.recorders[labels.clocks[change.columns[0]]]} seems to have dropped samples near {time}."
    elif change.kind == "move":
        cause = f"{names} seems to have moved by {length(change.size)} near {time}."
    elif change.kind == "order":
        cause = f"The channels seem to have changed order near {time}."
    elif evidence.followed < FOLLOWED:
        return None  # where the source is seldom followed, any part may fail to fit
    elif change.kind == "appear" and len(change.columns) == len(labels.names):
        cause = f"What was heard before {time} does not fit these positions. The array or its wiring may have changed."
    elif change.kind == "vanish" and change.size > _STILL_HEARD:
        cause = f"{names} still hears the source after {time}, but not as from its place. It may have moved."
    else:
        return None
    part = "with --start or --end" if labels.timed else "of the table"
    return Finding("weak", cause, f"Record again. Or use one side {part}.")
