"""The words of a comparison between two calibrations."""

from ...stages.wording import length, listed
from ..records import Difference
from .tables import millimetres

SHIFT_COLUMNS = ("name", "distance (mm)", "+/- (mm)", "moved")


def difference_headline(difference: Difference) -> str:
    """Sum a comparison up in the clause that follows its status."""
    moved, count = [move for move in difference.moves if move.significant], len(difference.moves)
    if moved:
        return f"{len(moved)} of {count} microphones moved: " + listed(
            [f"{m.name} by {length(m.distance)}" for m in moved]
        )
    return f"none of {count} microphones " + ("moved" if difference.status == "ok" else "can be shown to have moved")


def difference_lines(difference: Difference) -> list[str]:
    """Say what was allowed for, and which microphones could not be compared."""
    change = difference.scale - 1
    allowed = f"All lengths are {abs(change):.2%} {'longer' if change > 0 else 'shorter'} in {difference.new}"
    lines = [f"{allowed}, which {'is also a mirror image. Both were' if difference.mirrored else 'was'} allowed for."]
    for label, names in ((difference.old, difference.only_old), (difference.new, difference.only_new)):
        if names:
            lines.append(f"Only {label} has a position for {listed(names)}.")
    return lines


def shift_rows(difference: Difference) -> list[list[str]]:
    """Make a row of `SHIFT_COLUMNS` for each microphone."""
    return [
        [move.name, millimetres(move.distance), millimetres(move.sigma), "yes" if move.significant else ""]
        for move in difference.moves
    ]
