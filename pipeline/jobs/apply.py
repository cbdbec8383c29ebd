"""The `apply` job: a copy of a recording without its channels' gains, polarities and delays."""

from pathlib import Path

import numpy as np

from ...datasets.audio.writing import write_track
from ...stages.core import InputError
from ...stages.signal_processing import corrected_track, merge_tracks
from ..inputs import Input, matched_rows
from ..messages import corrected_copy_notes
from .given_array import KnownArray


def run_apply(source: Input, array: KnownArray, out: Path) -> list[str]:
    """Stream the corrected recording into a file, and return what the user should know about it."""
    if not source.recording:
        raise InputError(f"{source.label}: this is a table, and apply corrects audio. Give a recording.")
    if array.positions.responses is None:
        raise InputError(
            f"{array.label}: it has no gains, which only a calibration from audio measures. Give the folder of one; "
            "for merged takes, that of the take which used these inputs."
        )
    _, how = matched_rows(source, array.positions, array.label)
    if how != "name" and source.total < max(array.positions.numbers or [0]):
        raise InputError(
            f"{source.label}: it has {source.total} channels, and so is not from the inputs that {array.label} "
            "calibrated. Give all the tracks of a recording from those."
        )
    positions = array.for_channels(source).positions
    assert positions.responses is not None
    factors, delays = positions.responses.T
    track = corrected_track(merge_tracks(source.recording.tracks), np.nan_to_num(factors, nan=1), np.nan_to_num(delays))
    peak = write_track(track, out, [*source.paths, *array.files])
    unchanged = [channel.name for channel, factor in zip(source.channels, factors) if np.isnan(factor)]
    is_weak = bool(positions.doubts and positions.doubts.status != "ok")
    return [*source.notes, *corrected_copy_notes(unchanged, peak, weak=is_weak)]
