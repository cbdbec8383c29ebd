"""Checks of what a replaced stage returns, against what it was given. Each raises `ValueError` with the fault."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...stages.core import Arrivals, shaped
from ...stages.matching import Matches
from ...stages.offsets import Distances, valid_distances
from ...stages.range_differences import Peaks, valid_peaks
from ...stages.signal_processing import Excerpts, Frames

Record = TypeVar("Record")


def checked_frames(output: object, excerpts: Excerpts) -> Frames:
    """Check that there is a finite spectrum of each channel in each frame."""
    frames = _of_type(output, Frames)
    spectra = shaped(frames.spectra, "spectra", ("frames", len(excerpts.audio), "bins"), np.complex64)
    times = shaped(frames.times, "times", (len(spectra),))
    if not (np.isfinite(spectra).all() and np.isfinite(times).all()):
        raise ValueError("spectra and times must be finite")
    if not (frames.rate > 0 and frames.taper > 0 and spectra.shape[2] > 8):
        raise ValueError("rate and taper must be positive, and a spectrum needs more than 8 bins")
    echoing = None if frames.echoing is None else shaped(frames.echoing, "echoing", spectra.shape, np.complex64)
    return replace(frames, spectra=spectra, times=times, echoing=echoing)


def checked_peaks(output: object, frames: Frames) -> Peaks:
    """Check that there are peaks for each frame and pair, and give them what the frames say of the sound."""
    peaks = valid_peaks(_of_type(output, Peaks), len(frames.times), frames.spectra.shape[1])
    return replace(peaks, pooled=frames.pooled, drifting=frames.drifting)


def checked_matches(output: object, peaks: Peaks) -> Matches:
    """Check that there is an event for each frame. One that lacks a time or a quality gets its frame's, or 1."""
    matches = _of_type(output, Matches)
    arrivals = _of_type(matches.arrivals, Arrivals)
    count, channels = len(peaks.times), len(peaks.inverted)
    values = shaped(arrivals.values, "the arrivals' values", (count, channels))
    arrivals = replace(
        arrivals,
        values=np.where(np.isfinite(values), values, np.nan),
        times=peaks.times if arrivals.times is None else np.asarray(arrivals.times, float),
        quality=np.ones(count) if arrivals.quality is None else np.asarray(arrivals.quality, float),
    )
    return Matches(arrivals, valid_peaks(_of_type(matches.peaks, Peaks), count, channels), float(matches.fixed_share))


def checked_distances(output: object, events: Arrivals) -> list[Distances]:
    """Check that each table has the events' shape."""
    if not isinstance(output, Sequence):
        raise ValueError(f"it is a {type(output).__name__}, and must be a list of Distances")
    return [valid_distances(_of_type(table, Distances), events.values.shape) for table in output]


def _of_type(output: object, kind: type[Record]) -> Record:
    if not isinstance(output, kind):
        raise ValueError(f"it has a {type(output).__name__} in place of {kind.__name__}")
    return output
