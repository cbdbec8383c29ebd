"""The last three steps of a pass in one call, for programs that run the stages by hand."""

import numpy as np

from .bundle_adjustment import Adjustment
from .change_points import find_change_points
from .diagnostics import measure_diagnostics
from .room import echo_support
from .verdict import Labels, Verdict, VerdictOptions, reach_verdict


def judge(adjustment: Adjustment, rng: np.random.Generator, options: VerdictOptions | None = None) -> Verdict:
    """Decide whether an adjustment can be trusted, and if not, why.

    It measures the diagnostics, looks for changes during the take, and runs the checks, as `calibrate` does.
    The warnings call the microphones mic1, mic2 and so on.

    adjustment: from `bundle_adjust`, or from `estimate_reflectors` if the echoes are to count too.
    """
    labels = Labels([f"mic{k + 1}" for k in range(len(adjustment.microphones))])
    echoes = echo_support(adjustment)
    diagnostics = measure_diagnostics(adjustment, rng)
    change_points = find_change_points(adjustment.blind_fit, None, rng, echoes.hits, echoes.late_move)
    return reach_verdict(diagnostics, change_points, labels, options or VerdictOptions())
