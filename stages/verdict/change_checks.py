"""What changed during the take, and is not allowed for. Being out of earshot for a while is no fault."""

from ..clocks import ChangePoint
from ..core import Finding, length, moment
from .condition_checks import FOLLOWED
from .evidence import Evidence

# The share of the events in which a microphone has arrivals, from which on it is not merely out of earshot.
_STILL_HEARD = 0.6


def changed_during_take(evidence: Evidence) -> Finding | None:
    return next(iter(suspicions(evidence).values()), None)


def suspicions(evidence: Evidence) -> dict[ChangePoint, Finding]:
    return {change: finding for change in evidence.change_points if (finding := _told(change, evidence))}


def _told(change: ChangePoint, evidence: Evidence) -> Finding | None:
    labels, time = evidence.labels, moment(change.time, evidence.labels.timed)
    names = ", ".join(labels.names[column] for column in change.columns)
    if change.kind == "delay" and change.confirmed and labels.clocks is not None:
        cause = f"{labels.recorders[labels.clocks[change.columns[0]]]} seems to have dropped samples near {time}."
    elif change.kind == "move" and change.columns[0] not in labels.left:
        cause = f"{names} seems to have moved by {length(change.size)} near {time}."
    elif change.kind == "order":
        cause = f"The channels seem to have changed order near {time}."
    elif evidence.followed < FOLLOWED:
        return None  # where the source is seldom followed, any part may fail to fit
    elif change.kind == "appear" and len(change.columns) == len(labels.names):
        cause = f"What was heard before {time} does not fit these positions. The array or its wiring may have changed."
    elif change.kind == "vanish" and change.size > _STILL_HEARD and not _vouched(change, evidence):
        cause = f"{names} still hears the source after {time}, but not as from its place. It may have moved."
    else:
        return None
    part = "with --start or --end" if labels.timed else "of the table"
    return Finding("weak", cause, f"Record again. Or use one side {part}.")


def _vouched(change: ChangePoint, evidence: Evidence) -> bool:
    """Whether echoes show that it stayed, and only its direct sound was blocked."""
    return evidence.borne_out or set(change.columns) <= {*evidence.shadowed, *evidence.labels.left}
