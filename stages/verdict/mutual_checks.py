"""Tables of the microphones' distances from each other, which have no walk to judge."""

from ..core import Finding
from .evidence import Evidence

# With fewer to spare, one wrong distance bends the array unseen, and the noise is little more than a guess.
_WELL_CHECKED = 8


def few_distances(evidence: Evidence) -> Finding | None:
    if evidence.coverage.spare_distances is None or evidence.coverage.spare_distances >= _WELL_CHECKED:
        return None
    if evidence.coverage.spare_distances < 1:
        return Finding("too_few_distances", "failed", remedies=("more_distances",))
    return Finding("few_distances", "weak", (), {"spare": evidence.coverage.spare_distances}, ("more_distances",))
