"""Checks for arrays that no walk can fix, and for layouts that disagree with the sound."""

import numpy as np

from ..core import Finding, with_likely_unit
from .evidence import Evidence

# A tape fixes a ring or two rows if its length changes with their proportions by this share of the best pair's.
_USEFUL_LEVERAGE = 0.4


def check_degenerate_array(evidence: Evidence) -> Finding | None:
    """Find a line, a ring or two rows, whose shape sound alone cannot fix, unless a layout or a tape does."""
    conic, severity = evidence.array.conic, evidence.severity_of_cause
    if not conic or evidence.priors.uses_layout:
        return None
    if conic.kind == "line":
        return Finding("line_array", severity, remedies=("give_layout",))
    if (conic.leverage[*evidence.priors.taped_pairs.T] > _USEFUL_LEVERAGE).any():
        return None
    best_pair = evidence.labels.of(sorted(divmod(int(conic.leverage.argmax()), len(conic.leverage))))
    if conic.kind == "rows":
        remedies = ("tape_between", "tape_along_row", "layout_also_does")
        return Finding("two_row_array", severity, best_pair, remedies=remedies)
    return Finding("ring_array", severity, best_pair, remedies=("tape_between", "layout_also_does"))


def check_far_from_flat_array(evidence: Evidence) -> Finding | None:
    """Find a flat array that was heard only from afar. A wider one would hear the same from steeper directions.

    A layout fixes it, and so do three tape distances.
    """
    array, priors = evidence.array, evidence.priors
    if not (array.far_field and array.flat) or array.conic or priors.uses_layout or len(priors.taped_pairs) >= 3:
        return None
    remedies = ("closer_or_triangle", "layout_also_does")
    return Finding("far_from_flat_array", evidence.severity_of_cause, remedies=remedies)


def check_contradicted_layout(evidence: Evidence) -> Finding | None:
    """Report a layout that was set aside because the sound contradicts it."""
    layout = evidence.priors.layout
    return layout_overruled(layout.ratio) if layout and not layout.agrees else None


def layout_overruled(ratio: float | None) -> Finding:
    """Make the finding for a layout that the sound contradicts.

    ratio: the layout's size over the sound's, if only the size differs.
    """
    if ratio is None:
        return Finding("layout_shape", "weak", remedies=("check_layout",))
    return with_likely_unit(Finding("layout_size", "weak", (), {"ratio": ratio}, ("check_layout_units",)), ratio)


def check_misdrawn_microphone(evidence: Evidence) -> Finding | None:
    """Report microphones that are not where an otherwise correct layout has them."""
    layout, labels = evidence.priors.layout, evidence.labels
    if not layout:
        return None
    # One that moved during the take has two places, and a layout can have only one of them.
    columns = set(np.flatnonzero(layout.moved).tolist()) - {*labels.vacated, *labels.moved_to}
    if not columns:
        return None
    return Finding("layout_overruled_at", "ok", labels.of(sorted(columns)), remedies=("correct_layout",))


def check_crossed_cables(evidence: Evidence) -> Finding | None:
    """Report channels that match other rows of the layout than their own. It is weak if two wirings fit alike."""
    layout = evidence.priors.layout
    if not (layout and layout.agrees):
        return None
    labels = evidence.labels.of(range(len(layout.order)))

    def wiring(order: np.ndarray) -> list[tuple[int, int]]:
        return [(labels[column].number, labels[row].number) for column, row in enumerate(order) if column != row]

    if not (swaps := wiring(layout.order)):
        return None
    other_swaps = [] if layout.twin is None else wiring(layout.twin)
    channels = tuple(label for label in labels if label.number in dict(swaps + other_swaps))
    if layout.twin is None:
        return Finding("swapped_channels", "ok", channels, {"wiring": swaps}, ("check_their_cables",))
    return Finding("ambiguous_swap", "weak", channels, {"wiring": swaps, "other_wiring": other_swaps}, ("tap_one",))


def check_nothing_learnt(evidence: Evidence) -> Finding | None:
    """Report a result that is little more than the layout, because the sound decided under a tenth of its shape."""
    layout = evidence.priors.layout
    if layout and layout.agrees and layout.learnt < 0.1:
        return Finding("layout_not_refined", remedies=("refine_from_closer",))
    return None
