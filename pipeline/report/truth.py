"""Build the two views against the truth: the initial reconstruction, and the adjusted one."""

import numpy as np

from ...datasets.positions.record import Positions
from ...stages.core import best_motion, evenly, radius
from ...stages.fitting import refit_at_microphones, subsample_fit
from ..results import BLUE, GREEN, GREY, ORANGE, Run, align_to_truth, as_array, drawn_sources
from .plotting import MOST_POINTS, Figure
from .space import EYE, point_trace, scene_layout

# The box that both views share is so many times as wide as what the adjusted view shows. A stray point falls outside.
_MARGIN = 1.2


def against_truth(run: Run) -> list[Figure]:
    """Plot the reconstruction before and after bundle adjustment, each laid on the truth, from one point of view.

    Returns no figure without a truth, and only the second for `locate`.
    """
    result, truth, scores = run.result, run.truth, run.result.truth
    if not (truth and scores and (motion := align_to_truth(result, truth))):
        return []
    microphones, path = motion(result.positions), motion(drawn_sources(result, MOST_POINTS))
    shown = np.vstack([microphones, path, truth.microphones, truth.source_path[:, 1:]])
    centre = (np.nanmin(shown, axis=0) + np.nanmax(shown, axis=0)) / 2
    box = centre + _MARGIN * (shown - centre)
    if result.task == "locate":
        return [_view("Against the truth", "The given microphones, and the path.", microphones, path, truth, box)]

    if minimal := result.minimal_solution:
        caption = f"The best solution that {minimal.solver} gave for one minimal sample, before any optimisation."
        rmse, first = scores.minimal_rmse, as_array(minimal.microphones)
        first_path = as_array([source.position for source in minimal.sources])
    else:
        caption = f"The geometry that the estimator {result.estimator} proposed."
        rmse, first = scores.initial_rmse, as_array(result.initial_microphones)
        first_path = _path_heard_by(first, run)
    before = f"(a) Initial reconstruction: RMSE {rmse:.4f} m", caption, motion(first), motion(first_path)
    caption = "Both are laid on the true microphones without scaling. The RMSE is that of the microphones."
    after = f"(b) After bundle adjustment: RMSE {scores.rmse:.4f} m", caption, microphones, path
    return [_view(*before, truth, box), _view(*after, truth, box)]


def _path_heard_by(microphones: np.ndarray, run: Run) -> np.ndarray:
    """Locate a sample of the events (n, 3) from other microphones (channels, 3), in the frame of those."""
    assert run.fit
    live = run.measured.channels.live
    factor = radius(run.result.positions[live]) / radius(run.fit.microphones)  # a tape may have changed the scale
    fit = refit_at_microphones(subsample_fit(run.fit), microphones[live] / factor, np.random.default_rng(0))
    return best_motion(factor * fit.microphones, microphones[live])(factor * fit.sources)


def _view(
    title: str, caption: str, microphones: np.ndarray, path: np.ndarray, truth: Positions, box: np.ndarray
) -> Figure:
    """Plot microphones and a path (n, 3) with the true ones, in the box round these points."""
    true_path = truth.source_path[evenly(len(truth.source_path), MOST_POINTS), 1:]
    traces = [
        point_trace(true_path, "true path", GREY, 1, mode="lines", line={"color": GREY, "width": 2}),
        point_trace(path, "path", BLUE, 1.6),
        point_trace(truth.microphones, "true microphones", GREEN, 8, "circle-open"),
        point_trace(microphones, "microphones", ORANGE, 3.5),
    ]
    return Figure(
        title, caption, "half", [trace for trace in traces if trace["x"]], scene_layout(box, list("xyz"), EYE)
    )
