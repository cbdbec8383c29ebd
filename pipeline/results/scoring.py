"""A result's errors against the true positions, which are looked at only after the result is complete."""

from pathlib import Path

import numpy as np

from ...datasets.audio.files import printable
from ...datasets.positions.files import read_positions
from ...datasets.positions.record import Positions
from ...stages.core import Motion, aligned_error, best_motion, principal_frame, radius
from ..inputs import Input, for_channels
from ..records import Scores, as_array
from .placement.frames import mirrored
from .result import Result

# The true path is not interpolated across gaps longer than this.
_GAP_SECONDS = 0.25


def read_truth(source: Input, truth: Path | Positions) -> Positions:
    """Give the true positions one row for each channel of the input, after reading them if they are in a file."""
    if isinstance(truth, Positions):
        return for_channels(source, truth, "truth")
    return for_channels(source, read_positions(truth, source.columns), truth)


def true_sources(result: Result, truth: Positions) -> np.ndarray:
    """Interpolate the true path at the result's times, as (sources, 3); NaN where it is not known."""
    times = np.array([source.time for source in result.sources], dtype=float)
    path = truth.source_path[np.isfinite(truth.source_path).all(1)]
    if len(path) < 2:
        return np.full((len(times), 3), np.nan)
    after = np.clip(np.searchsorted(path[:, 0], times), 1, len(path) - 1)
    known = (times >= path[0, 0]) & (times <= path[-1, 0]) & (path[after, 0] - path[after - 1, 0] < _GAP_SECONDS)
    return np.where(known[:, None], np.column_stack([np.interp(times, path[:, 0], c) for c in path[:, 1:].T]), np.nan)


def align_to_truth(result: Result, truth: Positions) -> Motion | None:
    """Find the rigid motion that best lays the microphones on the true ones; None if under three are in both."""
    if np.isfinite(result.positions + truth.microphones).all(1).sum() < 3:
        return None
    motion = best_motion(result.positions, truth.microphones)
    frame = principal_frame(truth.microphones)
    true_heights = frame(true_sources(result, truth))[:, 2]
    flat = np.nanstd(frame(truth.microphones)[:, 2]) < 0.01 * radius(truth.microphones)
    # A flat array fits its mirror image as well, so the path has to choose.
    if flat and np.nansum(frame(motion(result.source_positions))[:, 2] * true_heights) < 0:
        return mirrored(motion, np.nanmean(truth.microphones, axis=0), frame.rotation[:, 2])
    return motion


def score(result: Result, truth: Positions) -> Scores | None:
    """Measure the errors of the microphones and of the source's path, after aligning the result to the truth."""
    motion = align_to_truth(result, truth)
    if motion is None:
        return None
    errors = np.linalg.norm(motion(result.source_positions) - true_sources(result, truth), axis=1)
    errors = errors[np.isfinite(errors)]
    initial = as_array(result.initial_microphones)
    minimal = as_array(result.minimal_solution.microphones if result.minimal_solution else [])
    return Scores(
        minimal_rmse=aligned_error(minimal, truth.microphones) if len(minimal) else None,
        initial_rmse=aligned_error(initial, truth.microphones) if len(initial) else None,
        rmse=aligned_error(result.positions, truth.microphones),
        source_rmse=float(np.sqrt(np.mean(errors**2))) if len(errors) else None,
        source_median=float(np.median(errors)) if len(errors) else None,
        reading=printable(truth.reading),
    )
