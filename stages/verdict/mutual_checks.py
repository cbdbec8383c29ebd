"""Tables of the microphones' distances from each other, which have no walk to judge."""

from ..core import Finding
from .advice import MORE_DISTANCES
from .evidence import Evidence

# With fewer to spare, one wrong distance bends the array unseen, and the noise is little more than a guess.
_WELL_CHECKED = 8


def few_distances(evidence: Evidence) -> Finding | None:
    if evidence.spare_distances is None or evidence.spare_distances >= _WELL_CHECKED:
        return None
    if evidence.spare_distances < 1:
        return Finding("failed", "Too few of the distances agree to fix the geometry.", MORE_DISTANCES)
    cause = f"Only {evidence.spare_distances} more distances fit than the geometry needs, so little checks it."
    return Finding("weak", cause, MORE_DISTANCES)
