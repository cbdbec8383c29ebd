"""Arrays that no walk can fix, and layouts that disagree with the sound."""

import numpy as np

from ..core import Finding, Status, unit_hint
from .evidence import Evidence
from .fit_checks import undetermined

_SHAPES = {"line": "on one line", "rows": "on two rows", "ring": "on a ring"}
# A tape holds the slide if its length changes at least this much, beside that of the best pair.
_USEFUL = 0.4


def _gravity(evidence: Evidence) -> Status:
    """These causes explain a failure better than the checks that follow."""
    return "failed" if undetermined(evidence) else "weak"


def degenerate_array(evidence: Evidence) -> Finding | None:
    conic, names = evidence.conic, evidence.labels.names
    if not conic or evidence.drawn or (conic.kind != "line" and (conic.leverage[*evidence.tapes.T] > _USEFUL).any()):
        return None
    cause = f"The microphones lie {_SHAPES[conic.kind]}, whose proportions sound cannot fix, however you walk."
    if conic.kind == "line":
        return Finding(_gravity(evidence), cause, "Give a drawing with --layout.")
    first, second = sorted(divmod(int(conic.leverage.argmax()), len(names)))
    along = " Measure along one row as well, for the scale." * (conic.kind == "rows")
    remedy = f"A tape distance is needed: measure from {names[first]} to {names[second]}, and give it with --distance."
    return Finding(_gravity(evidence), cause, f"{remedy}{along} A drawing, with --layout, also does.")


def far_from_flat_array(evidence: Evidence) -> Finding | None:
    """A wider array would hear the same from steeper directions."""
    if evidence.far and evidence.flat and not (evidence.drawn or evidence.conic) and len(evidence.tapes) < 3:
        return Finding(
            _gravity(evidence),
            "The array is flat and the source was far from it, which leaves its width and length open.",
            "Come within two widths, or give three sides of a triangle with --distance. A --layout also does.",
        )
    return None


def contradicted_layout(evidence: Evidence) -> Finding | None:
    comparison = evidence.comparison
    return layout_overruled(comparison.ratio) if comparison and not comparison.agrees else None


def layout_overruled(ratio: float | None) -> Finding:
    """ratio: the layout's size over the sound's, if only that differs."""
    cause = "The layout contradicts the sound, and was not used"
    if ratio is None:
        return Finding("weak", f"{cause}: it has another shape.", "Check that it is of this array, and its sigma.")
    remedy = f"Check its units, and the speed of sound.{unit_hint(ratio)}"
    return Finding("weak", f"{cause}: it is {ratio:.3g} times as large.", remedy)


def misdrawn_microphone(evidence: Evidence) -> Finding | None:
    """One that moved during the take has two places, and a layout can have only one of them."""
    labels = evidence.labels
    columns = set(np.flatnonzero(evidence.comparison.moved).tolist() if evidence.comparison else ())
    if not (columns := columns - {*labels.left, *(column + 1 for column in labels.left)}):
        return None
    names = ", ".join(labels.names[column] for column in sorted(columns))
    cause = f"The layout contradicts the sound at {names}, which moved or was drawn wrongly. The sound alone placed it."
    return Finding("ok", cause, "Correct the layout.")


def crossed_cables(evidence: Evidence) -> Finding | None:
    comparison, names = evidence.comparison, np.array(evidence.labels.names)
    if not comparison or not comparison.agrees:
        return None

    def crossed(order: np.ndarray) -> str:
        pairs = [f"{names[k]} and {names[row]}" for k, row in enumerate(order) if k < row and order[row] == k]
        return "; ".join(
            pairs + [f"{names[k]} is in the place of {names[row]}" for k, row in enumerate(order) if order[row] != k]
        )

    if not (swaps := crossed(comparison.order)):
        return None
    if comparison.twin is None:
        return Finding("ok", f"Channels are swapped: {swaps}. Positions are as really wired.", "Check their cables.")
    cause = f"Channels are swapped: {swaps}, as the positions assume; or else {crossed(comparison.twin)}."
    return Finding("weak", f"{cause} Sound cannot tell these mirror twins apart.", "Tap one of them to see which.")


def nothing_learnt(evidence: Evidence) -> Finding | None:
    if evidence.comparison and evidence.drawn and evidence.comparison.learnt < 0.1:
        cause = "The sound agrees with the layout, but adds next to nothing to it."
        return Finding("ok", cause, "To refine it, bring the source closer and into more directions.")
    return None
