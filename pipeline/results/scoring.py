"""Errors against a truth. It is looked at only after the result is complete."""

from pathlib import Path

import numpy as np

from ...datasets.audio.files import printable
from ...datasets.positions.files import read_positions
from ...datasets.positions.record import Positions
from ...stages.core import Motion, aligned_error, best_motion, principal_frame, radius
from ..inputs import Input, for_channels
from .records import Scores, as_array
from .result import Result

# The true path is not interpolated across gaps longer than this.
_GAP_SECONDS = 0.25


def truth_for(source: Input, path: Path) -> Positions:
    return for_channels(source, read_positions(path, source.columns), path)


def true_sources(result: Result, truth: Positions) -> np.ndarray:
    """(sources, 3): where the source really was at each of the result's times; NaN where that is not known."""
    times, path = np.array([source.time for source in result.sources], dtype=float), truth.source_path
    path = path[np.isfinite(path).all(1)]
    if len(path) < 2:
        return np.full((len(times), 3), np.nan)
    after = np.clip(np.searchsorted(path[:, 0], times), 1, len(path) - 1)
    known = (times >= path[0, 0]) & (times <= path[-1, 0]) & (path[after, 0] - path[after - 1, 0] < _GAP_SECONDS)
    return np.where(known[:, None], np.column_stack([np.interp(times, path[:, 0], c) for c in path[:, 1:].T]), np.nan)


def onto_truth(result: Result, truth: Positions) -> Motion | None:
    """The motion that best lays the result's microphones on the true ones."""
    if np.isfinite(result.positions + truth.microphones).all(1).sum() < 3:
        return None
    motion, frame = best_motion(result.positions, truth.microphones), principal_frame(truth.microphones)
    true_heights = frame(true_sources(result, truth))[:, 2]
    flat = np.nanstd(frame(truth.microphones)[:, 2]) < 0.01 * radius(truth.microphones)
    # A flat array fits its mirror image as well, so the path has to choose.
    if flat and np.nansum(frame(motion(result.source_positions))[:, 2] * true_heights) < 0:
        mirror, centre = np.eye(3) - 2 * np.outer(*[frame.rotation[:, 2]] * 2), np.nanmean(truth.microphones, axis=0)
        return Motion(motion.rotation @ mirror, (motion.shift - centre) @ mirror + centre)
    return motion


def score(result: Result, truth: Positions) -> Scores | None:
    motion = onto_truth(result, truth)
    if motion is None:
        return None
    errors = np.linalg.norm(motion(result.source_positions) - true_sources(result, truth), axis=1)
    errors, initial = errors[np.isfinite(errors)], as_array(result.initial_microphones)
    return Scores(
        initial_rmse=aligned_error(initial, truth.microphones) if len(initial) else None,
        rmse=aligned_error(result.positions, truth.microphones),
        source_rmse=float(np.sqrt(np.mean(errors**2))) if len(errors) else None,
        source_median=float(np.median(errors)) if len(errors) else None,
        reading=printable(truth.reading),
    )
