"""How far each microphone lies from its position in the layout."""

import numpy as np

from ....stages.bundle_adjustment import LayoutComparison
from ....stages.fitting import sigmas
from ...inputs import Input
from ...records import LayoutCheck, Move, as_point

# The 99th percentile of chi-squared with three degrees of freedom.
_SIGNIFICANT_CHI_SQUARED = 11.3


def check_layout(
    comparison: LayoutComparison, points: np.ndarray, covariance: np.ndarray, live: np.ndarray, source: Input
) -> LayoutCheck:
    """Measure each microphone's distance from the layout, and test whether its own error explains that.

    points, covariance: (n, 3) and (n, 3, 3), in any frame.
    live: (n,) the index of each of those among the input's channels.
    """
    assert source.layout
    layout = comparison.layout
    variances = (0.3 * sigmas(covariance)) ** 2 + 1e-18
    if layout.scale_sigma is not None:
        # An earlier calibration has errors of size and place too, and those are no move.
        layout = layout.resized_to(points, comparison.weights)
        variances = variances + comparison.sigmas**2
    shifts = layout.shifts_to(points, comparison.weights)
    precisions = np.linalg.inv(covariance + variances[:, None, None] * np.eye(3))
    chi_squared = np.einsum("ia,iab,ib->i", shifts, precisions, shifts)
    moves: list[Move | None] = [None] * len(source.channels)
    for k, row in enumerate(live[comparison.order]):
        if drawn := as_point(source.layout.points[row]):
            moves[live[k]] = Move(
                row=source.channels[row].number,
                drawn=drawn,
                distance=float(np.linalg.norm(shifts[k])),
                significant=bool(chi_squared[k] > _SIGNIFICANT_CHI_SQUARED or comparison.moved[k]),
            )
    sigma = float(np.median(comparison.sigmas))
    return LayoutCheck(used=comparison.agrees, sigma=sigma, estimated=source.layout.sigmas is None, moves=moves)
