"""Checks for tables of the microphones' distances from each other, which have no walk to judge."""

from ..core import Finding
from .evidence import Evidence

# With fewer to spare, one wrong distance bends the array unseen, and the noise is little more than a guess.
_SAFE_SPARE_DISTANCES = 8


def check_few_distances(evidence: Evidence) -> Finding | None:
    """Find too few distances that fit, beyond those that the unknowns use up."""
    spare = evidence.coverage.spare_distances
    if spare is None or spare >= _SAFE_SPARE_DISTANCES:
        return None
    if spare < 1:
        return Finding("too_few_distances", "failed", remedies=("more_distances",))
    return Finding("few_distances", "weak", (), {"spare": spare}, ("more_distances",))
