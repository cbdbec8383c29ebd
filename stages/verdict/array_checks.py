"""Arrays that no walk can fix, and layouts that disagree with the sound."""

import numpy as np

from ..core import Finding, Status, with_likely_unit
from .evidence import Evidence
from .fit_checks import undetermined

# A tape holds the slide if its length changes at least this much, beside that of the best pair.
_USEFUL = 0.4


def _severity(evidence: Evidence) -> Status:
    """These causes explain a failure better than the checks that follow."""
    return "failed" if undetermined(evidence) else "weak"


def degenerate_array(evidence: Evidence) -> Finding | None:
    conic, names = evidence.array.conic, evidence.labels.names
    if (
        not conic
        or evidence.priors.uses_layout
        or (conic.kind != "line" and (conic.leverage[*evidence.priors.taped_pairs.T] > _USEFUL).any())
    ):
        return None
    if conic.kind == "line":
        return Finding("line_array", _severity(evidence), remedies=("give_layout",))
    best_pair = evidence.labels.of(sorted(divmod(int(conic.leverage.argmax()), len(names))))
    if conic.kind == "rows":
        remedies = ("tape_between", "tape_along_row", "layout_also_does")
        return Finding("two_row_array", _severity(evidence), best_pair, remedies=remedies)
    return Finding("ring_array", _severity(evidence), best_pair, remedies=("tape_between", "layout_also_does"))


def far_from_flat_array(evidence: Evidence) -> Finding | None:
    """A wider array would hear the same from steeper directions."""
    if (
        evidence.array.far_field
        and evidence.array.flat
        and not (evidence.priors.uses_layout or evidence.array.conic)
        and len(evidence.priors.taped_pairs) < 3
    ):
        return Finding("far_from_flat_array", _severity(evidence), remedies=("closer_or_triangle", "layout_also_does"))
    return None


def contradicted_layout(evidence: Evidence) -> Finding | None:
    comparison = evidence.priors.layout
    return layout_overruled(comparison.ratio) if comparison and not comparison.agrees else None


def layout_overruled(ratio: float | None) -> Finding:
    """ratio: the layout's size over the sound's, if only that differs."""
    if ratio is None:
        return Finding("layout_shape", "weak", remedies=("check_layout",))
    return with_likely_unit(Finding("layout_size", "weak", (), {"ratio": ratio}, ("check_layout_units",)), ratio)


def misdrawn_microphone(evidence: Evidence) -> Finding | None:
    """One that moved during the take has two places, and a layout can have only one of them."""
    labels = evidence.labels
    columns = set(np.flatnonzero(evidence.priors.layout.moved).tolist() if evidence.priors.layout else ())
    if not (columns := columns - {*labels.vacated, *(column + 1 for column in labels.vacated)}):
        return None
    return Finding("layout_overruled_at", "ok", labels.of(sorted(columns)), remedies=("correct_layout",))


def crossed_cables(evidence: Evidence) -> Finding | None:
    comparison = evidence.priors.layout
    if not comparison or not comparison.agrees:
        return None
    labels = evidence.labels.of(range(len(comparison.order)))

    def wiring(order: np.ndarray) -> list[tuple[int, int]]:
        return [(labels[k].number, labels[row].number) for k, row in enumerate(order) if k != row]

    if not (swaps := wiring(comparison.order)):
        return None
    other_swaps = [] if comparison.twin is None else wiring(comparison.twin)
    channels = tuple(label for label in labels if label.number in dict(swaps + other_swaps))
    if comparison.twin is None:
        return Finding("swapped_channels", "ok", channels, {"wiring": swaps}, ("check_their_cables",))
    return Finding("ambiguous_swap", "weak", channels, {"wiring": swaps, "other_wiring": other_swaps}, ("tap_one",))


def nothing_learnt(evidence: Evidence) -> Finding | None:
    if evidence.priors.layout and evidence.priors.uses_layout and evidence.priors.layout.learnt < 0.1:
        return Finding("layout_not_refined", remedies=("refine_from_closer",))
    return None
