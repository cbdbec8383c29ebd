"""How far each microphone lies from where the layout drew it."""

import numpy as np

from ...stages.bundle_adjustment import LayoutComparison
from ...stages.fitting import sigmas
from ...stages.wording import length
from ..inputs import Input
from .records import LayoutCheck, Move, as_point

# In chi-squared of three coordinates: what the result's own error exceeds once in a hundred.
_SIGNIFICANT = 11.3


def check_layout(
    comparison: LayoutComparison, points: np.ndarray, covariance: np.ndarray, live: np.ndarray, source: Input
) -> tuple[LayoutCheck, str]:
    """And a note. `points` (n, 3) and `covariance` (n, 3, 3) are of the `live` channels, in any frame."""
    assert source.layout
    layout, variances = comparison.layout, (0.3 * sigmas(covariance)) ** 2 + 1e-18
    if layout.scale_sigma is not None:
        # An earlier calibration has errors of size and place too, and those are no move.
        layout, variances = layout.resized_to(points, comparison.weights), variances + comparison.sigmas**2
    shifts = layout.shifts_to(points, comparison.weights)
    scores = np.einsum("ia,iab,ib->i", shifts, np.linalg.inv(covariance + variances[:, None, None] * np.eye(3)), shifts)
    moves: list[Move | None] = [None] * len(source.channels)
    for k, row in enumerate(live[comparison.order]):
        if place := as_point(source.layout.points[row]):
            significant = bool(scores[k] > _SIGNIFICANT or comparison.moved[k])
            number, distance = source.channels[row].number, float(np.linalg.norm(shifts[k]))
            moves[live[k]] = Move(row=number, drawn=place, distance=distance, significant=significant)
    sigma, estimated = float(np.median(comparison.sigmas)), source.layout.sigmas is None
    known = [move for move in moves if move]
    note = (
        f"The microphones lie {length(float(np.sqrt(np.mean([move.distance**2 for move in known]))))} RMS from the "
        f"layout, {sum(move.significant for move in known)} of them significantly (*)."
    )
    if comparison.agrees and estimated:
        note += f" It gives no sigma, so {length(sigma)} in each coordinate was estimated from the data and assumed."
    return LayoutCheck(used=comparison.agrees, sigma=sigma, estimated=estimated, moves=moves), note
