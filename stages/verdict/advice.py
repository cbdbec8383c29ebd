"""Causes and remedies that several checks share."""

from ..core import Finding, length
from .evidence import Evidence

CLOSER = "Take the source closer to it, and round it."
MORE = "Record for longer, with the source in more places."
MORE_DISTANCES = "Measure the missing distances, or add anchors, high and low."
ONE_LATENCY = (
    "Give responses that all have one latency, or use more microphones. For sweeps, give theirs with --played."
)
STILL_SOURCE = Finding(
    "failed",
    "The source hardly moved, so no geometry follows.",
    "Carry it round and between the microphones, high and low, and record again.",
)
FIXED_SOUND = Finding(
    "failed",
    "The loudest source hardly moved or stayed far away, so no geometry follows.",
    "Carry it closer, round and between the microphones, high and low. "
    "If you did, a fixed noise drowned it: make it louder.",
)
NOTHING_IN_COMMON = Finding(
    "failed",
    "No one geometry explains the arrivals.",
    "Check that all channels heard the same single source at the same time; "
    "use a louder, broadband sound close to the microphones.",
)
_UNEXPLAINED = "Too little of the sound fits: play a louder, broadband one, closer to the microphones, high and low."
_LOOSE_TABLE = "The table fits only loosely: add events from more places, near the microphones and all round them."
# When fixed sounds held this share of the evidence and nothing else fits, the source itself stood still.
STILL_SHARE = 0.4
# Seconds in which nobody gets round an array.
_BRIEF = 8.0


def better_walk(evidence: Evidence) -> str:
    """The likeliest cause of a poorly determined geometry, judged from the source's path."""
    (along, across, height), radius = evidence.path.extent, evidence.radius
    if evidence.spare_distances is not None:
        return MORE_DISTANCES
    if evidence.seconds < _BRIEF:
        return f"The take lasts only {evidence.seconds:.0f} s: record for half a minute, and walk round all the time."
    if not evidence.shows_shapes:  # a fit that is wrong has a wrong path too
        return _UNEXPLAINED if evidence.labels.sample else _LOOSE_TABLE
    if along < 0.3 * radius:
        return f"The source moved only {length(along)}: carry it round and between all the microphones."
    if evidence.far:
        return "Play the sound from more directions: all round the array, and from above and below it."
    if evidence.path.distance > 5 * radius:
        return (
            f"The source stayed about {length(evidence.path.distance)} away: "
            "bring it closer, and take it round and over the array."
        )
    if evidence.straight or across < 0.2 * along:
        return "The source moved nearly along a straight line: walk in loops, and raise and lower it."
    if evidence.ground:
        return "Play the sound from more places: among the microphones, and all round them."
    if height < min(0.15 * along, 0.7 * radius):
        return f"The source moved only {length(height)} in height (out of its plane): raise and lower it."
    return "Record for longer, closer to the microphones, round all of them, and with the source high and low."
