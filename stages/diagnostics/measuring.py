"""All of the diagnostics in one record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..bundle_adjustment import Adjustment
from ..room import echo_support
from .array_shape import ArrayShape, measure_array
from .biases import Biases, measure_biases
from .coverage import Coverage, measure_coverage
from .echo_summary import EchoSummary, summarise_echoes
from .fit_quality import FitQuality, measure_fit
from .path_shape import PathShape, measure_path
from .priors import Priors, summarise_priors
from .uncertainty import Uncertainty, measure_uncertainty


@dataclass(frozen=True)
class Diagnostics:
    """What was measured of an adjustment, by subject. Each record's class explains its fields."""

    fit: FitQuality
    coverage: Coverage
    errors: Uncertainty
    array: ArrayShape
    path: PathShape
    biases: Biases
    priors: Priors
    echoes: EchoSummary


def measure_diagnostics(
    adjustment: Adjustment,
    rng: np.random.Generator,
    *,
    from_audio: bool = False,
    followed: float = 1.0,
    vacated: Sequence[int] = (),
) -> Diagnostics:
    """Measure everything that the verdict needs of an adjustment.

    The fit is judged on the arrivals as they were matched blindly, since re-matched ones would bear out any geometry.

    from_audio: whether the events are frames of a recording, and not the rows of a table.
    followed: the share of the recording's sound that has arrivals.
    vacated: the columns that stand for a place which a microphone has since left. How well that is known is no concern.
    """
    present = ~np.isin(np.arange(len(adjustment.microphones)), vacated)
    return Diagnostics(
        fit=measure_fit(adjustment.blind_fit, rng, from_audio=from_audio),
        coverage=measure_coverage(adjustment.blind_fit, present, followed),
        errors=measure_uncertainty(adjustment, present),
        array=measure_array(adjustment),
        # With a stream of its own, the refit of a narrow path does not alter what later stages draw.
        path=measure_path(adjustment, rng.spawn(1)[0]),
        biases=measure_biases(adjustment),
        priors=summarise_priors(adjustment),
        echoes=summarise_echoes(echo_support(adjustment), present),
    )
