"""Add to an input what may come with it: a layout, the sound that was played, and a table of detections."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...datasets.audio.files import open_track
from ...datasets.audio.recordings import Recording
from ...datasets.detections import read_detections
from ...datasets.limits import MOST_PLAYED_CHANNELS
from ...datasets.positions.files import read_positions
from ...datasets.positions.geodesy import LEAST_EASTING
from ...datasets.positions.record import Positions
from ...datasets.positions.saved_result import result_file
from ...stages.core import InputError, radius
from ...stages.geometry import Layout
from ..settings import MicrophoneName
from .input import Input
from .row_matching import for_channels

_NO_ZONE_NOTE = (
    "The layout looks like UTM, but its zone is unknown or ambiguous. "
    "For latitudes and longitudes, add a column 'zone', as in '33 north'."
)


def with_layout_file(source: Input, path: Path) -> Input:
    """Read a layout from a file of positions or a result's folder, and add it to the input as a prior."""
    path = result_file(path)
    return with_layout(replace(source, paths=[*source.paths, path]), read_positions(path, source.columns), path)


def with_layout(source: Input, positions: Positions, path: Path | str) -> Input:
    """Add a layout to the input as a prior. `path` names it in a message."""
    layout = for_channels(source, positions, path)
    points, doubts = layout.microphones, layout.doubts
    has_position = np.isfinite(points).all(1)
    if has_position.sum() < 3 or not radius(points) > 0:
        raise InputError(f"{path}: it places fewer than three of the chosen channels apart. Give each its position.")
    names = layout.groups or [""] * len(layout.microphones)
    numbers = np.array([names.index(name) if name else -1 for name in names])
    groups = np.where(has_position, numbers, -1)
    source = replace(source, readings=[*source.readings, layout.reading])
    prior = Layout(points, _prior_sigmas(layout, source, path), groups)
    if doubts:
        prior = replace(prior, scale_sigma=doubts.scale_sigma, mirror_ambiguous=doubts.mirror_ambiguous)
    source = replace(source, layout=prior, layout_doubts=doubts)
    if layout.crs:
        return replace(source, crs=layout.crs)
    if np.nanmin(points[:, 0]) > LEAST_EASTING:
        return replace(source, notes=[*source.notes, _NO_ZONE_NOTE])
    return source


def _prior_sigmas(layout: Positions, source: Input, path: Path | str) -> np.ndarray | None:
    """Choose the error (n,) of each coordinate with which the layout enters the fit, if it states any."""
    has_position = np.isfinite(layout.microphones).all(1)
    sigmas = layout.sigmas
    if sigmas is None or not np.isfinite(sigmas).any():
        return None
    bad = has_position & ~((sigmas > 0) & (sigmas < 1e9))
    if bad.any():
        raise InputError(
            f"{path}: the sigma of {source.channels[int(bad.argmax())].name} is {sigmas[bad][0]:g}. Give every row "
            "a positive error, or leave the column out to have it estimated."
        )
    if layout.doubts:
        # A calibration errs mostly by one bend of the whole array, which does not average out as the fit assumes of a
        # drawing's errors. This is covariance intersection: it bounds the error however its 3n parts are correlated.
        sigmas = sigmas * np.sqrt(3 * has_position.sum())
    return np.where(has_position, sigmas, sigmas[has_position].max())


def with_played(source: Input, whole: Recording, played: MicrophoneName) -> Input:
    """Add the played sound to the input.

    whole: the recording with all its channels, chosen or not.
    played: a file, or the number or name of the channel that recorded the sound by cable.
    """
    for labels in ([str(k + 1) for k in range(len(whole.names))], whole.names, whole.aliases):
        if str(played) in labels:
            return _with_cabled_channel(source, whole, labels.index(str(played)))
    path = Path(str(played))
    if not path.exists():
        raise InputError(
            f"--played {played}: there is no such file, and {source.label} has no such channel. "
            f"Give the file that was played, or a channel's number from 1 to {len(whole.names)}."
        )
    track, notes = open_track(path)
    if len(track.channels) > MOST_PLAYED_CHANNELS:
        raise InputError(
            f"{path}: {len(track.channels)} channels are past the limit of {MOST_PLAYED_CHANNELS} for a played sound. "
            "Give the file that the one loudspeaker played."
        )
    # A file that lies among the tracks was opened as one of them.
    if any(given.is_dir() and given.samefile(path.parent) for given in source.paths):
        files = [opened.name for opened in whole.tracks for _ in opened.channels]
        if track.name in files:
            raise InputError(
                f"{path}: it lies among the tracks, where it passes for a microphone. Move it, or list them."
            )
    readings = [*source.readings, f"Read {track.name}: the played sound, {track.end:.1f} s at {track.rate:g} Hz."]
    return replace(source, paths=[*source.paths, path], played=track, notes=source.notes + notes, readings=readings)


def _with_cabled_channel(source: Input, whole: Recording, index: int) -> Input:
    """Take the channel at this index of the whole recording for the played sound."""
    numbers = [channel.number for channel in source.channels]
    track = replace(whole.only([index]).tracks[0], name=f"channel {index + 1}")
    return replace(
        source, played=track, cabled_index=numbers.index(index + 1) if index + 1 in numbers else None, by_cable=True
    )


def with_detections(source: Input, path: Path) -> Input:
    """Add to a recording the calls that a table lists for it."""
    assert source.recording
    folders = [(own if own.is_dir() else own.parent).resolve() for own in source.paths]
    calls = read_detections(path, source.recording.files, folders)
    readings = [*source.readings, f"Read {path.name}: {len(calls)} calls in this recording."]
    return replace(source, paths=[*source.paths, path], detections=calls, readings=readings)
