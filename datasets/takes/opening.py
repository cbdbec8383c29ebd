"""Open a recording or room impulse response (RIR) for each position of the source, and join them into one track."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from statistics import mode

import numpy as np

from ...stages.core import InputError
from ...stages.signal_processing import Track, TrackReader, merge_tracks, track_of
from ..audio.files import channel_names, open_track, printable
from ..audio.folders import audio_in, folders_in, natural_key
from ..audio.recordings import Recording
from ..limits import check_cells, check_channels, check_takes
from .grouping import TakeGroups, group_takes
from .sofa import sofa_takes

# The silence that is put after each take.
_GAP_SECONDS = 0.3
# The step at which a take's energy is measured.
_STEP_SECONDS = 0.01
# The bounds on the length to which long takes are cut.
_SHORTEST_SECONDS = 0.1
_LONGEST_SECONDS = 30.0
# A take is silent if its peak is below this share of the median take's, which is about -50 dB.
_SILENT_SHARE = 0.003
# A window holds a take's sound if it has this share of the energy of the best window.
_NEARLY_ALL = 0.97


@dataclass(frozen=True)
class Takes:
    """Takes, joined end to end.

    recording: has one track, which holds all takes.
    segments: (takes, 2) the seconds of the recording at which each take starts and ends.
    names: of the takes.
    """

    recording: Recording
    segments: np.ndarray
    names: list[str]


@dataclass(frozen=True)
class _SeparateTakes:
    """Takes before they are joined: their tracks by name, the names of the channels that all have, and notes."""

    tracks: dict[str, Track]
    channels: tuple[str, ...]
    notes: list[str]


def open_takes(paths: Sequence[Path], rate: int, most_samples: int, take_part: int | None = None) -> Takes:
    """Open files or folders as takes, skip the silent ones, and join the rest.

    rate: in Hz, to which the takes are resampled.
    most_samples: over all channels. If the takes would pass it, only the part of each that holds its sound is kept.
    take_part: as for `group_takes`.
    """
    opened = _open_separately(paths, take_part)
    takes, notes = opened.tracks, opened.notes
    width = len(opened.channels)
    check_takes(paths[0], len(takes))
    check_cells(paths[0], round(len(takes) * width * (_GAP_SECONDS + _SHORTEST_SECONDS) * rate), 2 * most_samples)
    allowance = most_samples / width / len(takes) - _GAP_SECONDS * rate
    longest = round(min(_LONGEST_SECONDS * rate, max(allowance, _SHORTEST_SECONDS * rate)))

    energies = [_energies(take, rate) for take in takes.values()]
    peaks = np.sqrt([energy.max() for energy in energies])
    silent = peaks <= _SILENT_SHARE * np.median(peaks)
    if silent.all():
        raise InputError(f"{paths[0]}: every take is silent. Check the recorder's inputs and gain.")
    notes += [f"{take.name} is silent, and was skipped." for take in compress(takes.values(), silent)]
    takes = dict(compress(takes.items(), ~silent))
    energies = list(compress(energies, ~silent))

    starts = _STEP_SECONDS * find_loudest_windows(energies, int(longest / rate / _STEP_SECONDS))
    lengths = [min(math.ceil((take.end - start) * rate), longest) for take, start in zip(takes.values(), starts)]
    if cut := sum(take.end * rate > longest for take in takes.values()):
        notes.append(f"{cut} take(s) are too long to hold, so the {longest / rate:.1f} s with most sound were used.")
    gap = round(_GAP_SECONDS * rate)
    edges = np.cumsum([0, *(length + gap for length in lengths)])

    def read() -> Iterator[np.ndarray]:
        for take, start, length in zip(takes.values(), starts, lengths):
            yield np.pad(TrackReader(take, rate, start).take(length).T, ((0, gap), (0, 0)))

    track = Track("takes", opened.channels, rate, int(edges[-1]), read)
    return Takes(Recording([track], notes), np.column_stack([edges[:-1], edges[1:]]) / rate, list(takes))


def find_loudest_windows(energies: Sequence[np.ndarray], steps: int) -> np.ndarray:
    """Find where a window of `steps` steps must start to hold most of each take's energy above its noise.

    energies: for each take, its energy in each step.
    Returns (takes,) the first steps. One serves all if it can, since only then do the takes keep their common latency.
    """
    count = max(max(map(len, energies)) - steps + 1, 1)
    holds_sound = np.zeros((len(energies), count), bool)
    for row, energy in zip(holds_sound, energies):
        excess = np.maximum(energy - 2 * np.quantile(energy, 0.1), 0)
        running = np.cumsum(np.pad(excess, (1, count + steps - 1 - len(energy))))
        sums = running[steps:] - running[:-steps]
        row[:] = (sums >= _NEARLY_ALL * sums.max()) & (np.arange(count) < len(energy))
    if (common := holds_sound.all(0)).any():
        holds_sound[:] = common
    # Take the middle one: the earliest such window would end in the sound, and the latest begin in it.
    return np.array([starts[len(starts) // 2] for starts in map(np.flatnonzero, holds_sound)])


def _energies(take: Track, rate: int) -> np.ndarray:
    """Measure a take's energy (steps,), summed over its channels. Samples are differenced, to discount rumble."""
    reader = TrackReader(take, rate, 0.0)
    step = _STEP_SECONDS * rate
    count = math.ceil(take.end / _STEP_SECONDS)
    parts = []
    for first in range(0, count, 200):
        edges = np.rint(step * np.arange(first, min(first + 200, count) + 1)).astype(int)
        changes = np.diff(reader.take(edges[-1] - edges[0]), prepend=np.float32(0))
        parts.append(np.add.reduceat(np.einsum("cs,cs->s", changes, changes), edges[:-1] - edges[0]))
    return np.concatenate(parts).astype(float)


def _open_separately(paths: Sequence[Path], take_part: int | None) -> _SeparateTakes:
    """Open the takes, whether a file holds several of them, one, or only some microphones of one."""
    files, nested = _list_files(paths)
    tracks_in: dict[Path, list[Track]] = {}
    notes: list[str] = []
    for file in files:
        if file.suffix.lower() == ".sofa":
            tracks_in[file] = sofa_takes(file)
        else:
            track, file_notes = open_track(file)
            tracks_in[file] = [track]
            notes += file_notes
    width = mode(len(track.channels) for tracks in tracks_in.values() for track in tracks)
    several_files_per_take = width == 1 or (nested and len({file.parent for file in files}) < len(files))
    if several_files_per_take and all(len(tracks) == 1 for tracks in tracks_in.values()):
        groups = group_takes(files, take_part)
        return _stack_microphones(groups, {file: track for file, (track,) in tracks_in.items()}, [groups.note, *notes])
    takes: dict[str, Track] = {}
    for file, tracks in tracks_in.items():
        file_name = printable(file.parent.name if nested else file.stem)
        for take in tracks:
            _check_width(take, width, "the other takes have")
            name = take.name if len(tracks) > 1 else file_name
            takes[f"{name} ({len(takes) + 1})" if name in takes else name] = take
    check_channels(files[0], width)
    return _SeparateTakes(takes, tuple(f"mic{k + 1}" for k in range(width)), notes)


def _list_files(paths: Sequence[Path]) -> tuple[list[Path], bool]:
    """List the takes' files in order, and say whether they were found in subfolders."""
    if files := [file for path in paths for file in (audio_in(path) if path.is_dir() else [path])]:
        return sorted(files, key=natural_key), False
    if files := [file for path in paths for folder in folders_in(path) for file in audio_in(folder)]:
        return files, True
    raise InputError(f"{paths[0]}: there are no audio files in this folder. Name the folder that holds the takes.")


def _stack_microphones(groups: TakeGroups, tracks: dict[Path, Track], notes: list[str]) -> _SeparateTakes:
    """Combine the files of each take into one track, with their channels side by side."""
    widths = {microphone: len(tracks[file].channels) for (_, microphone), file in reversed(groups.files.items())}
    channels = tuple(
        name for microphone in groups.microphones for name in channel_names(microphone, widths[microphone])
    )
    check_channels(next(iter(tracks)), len(channels))
    rate = max(track.rate for track in tracks.values())
    takes = {}
    missing = []
    for take in groups.takes:
        parts = []
        for microphone in groups.microphones:
            if file := groups.files.get((take, microphone)):
                _check_width(tracks[file], widths[microphone], f"the other files of {microphone} have")
                parts.append(tracks[file])
            else:
                # Silence stands in, so that the other channels keep their numbers.
                missing.append(f"{microphone} of {take}")
                parts.append(track_of(np.zeros((1, widths[microphone])), rate))
        takes[take] = replace(merge_tracks(parts), name=f"Take {take}")
    if missing:
        more = " and others" if len(missing) > 6 else ""
        notes.append(f"There is no file for {', '.join(missing[:6])}{more}.")
    return _SeparateTakes(takes, channels, notes)


def _check_width(track: Track, width: int, others: str) -> None:
    """Raise `InputError` unless the track has `width` channels. `others` names what has that many."""
    if len(track.channels) != width:
        raise InputError(
            f"{track.name}: it has {len(track.channels)} channel(s), where {others} {width}. "
            "Each take must hold every microphone, in the same order. Leave this one out."
        )
