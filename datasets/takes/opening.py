"""A recording or room impulse response (RIR) for each position of the source, all joined into one track."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ...stages.signal_processing import Track, TrackReader, abreast, track_of
from ..audio.files import open_track, printable
from ..audio.folders import audio_in, folders_in, natural_key
from ..audio.recordings import Recording
from ..limits import check_cells, check_channels, check_takes
from .grouping import TakeGroups, group_takes
from .sofa import sofa_takes

_GAP_SECONDS, _STEP_SECONDS = 0.3, 0.01
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.1, 30.0
# Of the usual take's peak.
_SILENT_SHARE = 0.003
# A part holds a take's sound if it has this share of the energy of the best part.
_NEARLY_ALL = 0.97


@dataclass(frozen=True)
class Takes:
    """segments: (n, 2) the seconds of the recording that each take fills. names: of the takes."""

    recording: Recording
    segments: np.ndarray
    names: list[str]


def open_takes(paths: Sequence[Path], rate: int, most_samples: int, take_part: int | None = None) -> Takes:
    """Takes are resampled to `rate`. If together they would pass `most_samples`, only their sound is kept.

    take_part: as for `group_takes`.
    """
    takes, channels, notes = _opened(paths, take_part)
    check_takes(paths[0], len(takes))
    check_cells(
        paths[0], round(len(takes) * len(channels) * (_GAP_SECONDS + _SHORTEST_SECONDS) * rate), 2 * most_samples
    )
    longest = round(
        min(
            _LONGEST_SECONDS * rate,
            max(most_samples / len(channels) / len(takes) - _GAP_SECONDS * rate, _SHORTEST_SECONDS * rate),
        )
    )
    energies = [_energies(take, rate) for take in takes.values()]
    peaks = np.sqrt([energy.max() for energy in energies])
    silent = peaks <= _SILENT_SHARE * np.median(peaks)
    notes += [f"{take.name} is silent, and was skipped." for take, skipped in zip(takes.values(), silent) if skipped]
    if silent.all():
        raise InputError(f"{paths[0]}: every take is silent. Check the recorder's inputs and gain.")
    takes = {name: take for (name, take), skipped in zip(takes.items(), silent) if not skipped}
    steps = int(longest / rate / _STEP_SECONDS)
    starts = _STEP_SECONDS * sounding_parts([energy for energy, skipped in zip(energies, silent) if not skipped], steps)
    lengths = [min(math.ceil((take.end - start) * rate), longest) for take, start in zip(takes.values(), starts)]
    if cut := sum(take.end * rate > longest for take in takes.values()):
        notes.append(f"{cut} take(s) are too long to hold, so the {longest / rate:.1f} s with most sound were used.")
    gap = round(_GAP_SECONDS * rate)
    edges = np.cumsum([0, *(length + gap for length in lengths)])

    def read() -> Iterator[np.ndarray]:
        for take, start, length in zip(takes.values(), starts, lengths):
            yield np.pad(TrackReader(take, rate, start).take(length).T, ((0, gap), (0, 0)))

    track = Track("takes", channels, rate, int(edges[-1]), read)
    return Takes(Recording([track], notes), np.column_stack([edges[:-1], edges[1:]]) / rate, list(takes))


def sounding_parts(energies: Sequence[np.ndarray], steps: int) -> np.ndarray:
    """(takes,) the first of the `steps` steps that hold most of each take's energy above its noise.

    One start serves all if it can, since only then do the takes keep a latency that they share.
    """
    count = max(max(map(len, energies)) - steps + 1, 1)
    holds = np.zeros((len(energies), count), bool)
    for row, energy in zip(holds, energies):
        excess = np.maximum(energy - 2 * np.quantile(energy, 0.1), 0)
        running = np.cumsum(np.pad(excess, (1, count + steps - 1 - len(energy))))
        sums = running[steps:] - running[:-steps]
        row[:] = (sums >= _NEARLY_ALL * sums.max()) & (np.arange(count) < len(energy))
    if (common := holds.all(0)).any():
        holds[:] = common
    # The earliest such part would end in the sound, and the latest begin in it.
    return np.array([(chosen := np.flatnonzero(row))[len(chosen) // 2] for row in holds])


def _energies(take: Track, rate: int) -> np.ndarray:
    """(steps,) over all channels. Differencing discounts rumble."""
    reader, step = TrackReader(take, rate, 0.0), _STEP_SECONDS * rate
    count, parts = math.ceil(take.end / _STEP_SECONDS), []
    for first in range(0, count, 200):
        edges = np.rint(step * np.arange(first, min(first + 200, count) + 1)).astype(int)
        changes = np.diff(reader.take(edges[-1] - edges[0]), prepend=np.float32(0))
        parts.append(np.add.reduceat(np.einsum("cs,cs->s", changes, changes), edges[:-1] - edges[0]))
    return np.concatenate(parts).astype(float)


def _opened(paths: Sequence[Path], take_part: int | None) -> tuple[dict[str, Track], tuple[str, ...], list[str]]:
    """The takes by name, the names of their channels, and notes."""
    files, nested = _files(paths)
    tracks, notes = dict[Path, list[Track]](), list[str]()
    for file in files:
        if file.suffix.lower() == ".sofa":
            tracks[file] = sofa_takes(file)
        else:
            track, file_notes = open_track(file)
            tracks[file], notes = [track], notes + file_notes
    width = Counter(len(take.channels) for own in tracks.values() for take in own).most_common(1)[0][0]
    in_parts = width == 1 or (nested and len({file.parent for file in files}) < len(files))
    if in_parts and all(len(own) == 1 for own in tracks.values()):
        groups = group_takes(files, take_part)
        return _side_by_side(groups, {file: own[0] for file, own in tracks.items()}, [groups.note, *notes])
    takes: dict[str, Track] = {}
    for file, own in tracks.items():
        for take in own:
            _check_width(take, width, "the other takes have")
            name = take.name if len(own) > 1 else printable(file.parent.name if nested else file.stem)
            takes[f"{name} ({len(takes) + 1})" if name in takes else name] = take
    check_channels(files[0], width)
    return takes, tuple(f"mic{k + 1}" for k in range(width)), notes


def _files(paths: Sequence[Path]) -> tuple[list[Path], bool]:
    """The files in order, and whether they lie in a folder's subfolders."""
    if files := [file for path in paths for file in (audio_in(path) if path.is_dir() else [path])]:
        return sorted(files, key=natural_key), False
    if files := [file for path in paths for folder in folders_in(path) for file in audio_in(folder)]:
        return files, True
    raise InputError(f"{paths[0]}: there are no audio files in this folder. Name the folder that holds the takes.")


def _side_by_side(
    groups: TakeGroups, tracks: dict[Path, Track], notes: list[str]
) -> tuple[dict[str, Track], tuple[str, ...], list[str]]:
    """As `_opened`. Silence stands in for a missing file, so that the other channels keep their numbers."""
    widths = {microphone: len(tracks[file].channels) for (_, microphone), file in reversed(groups.files.items())}
    channels = tuple(
        name if widths[name] == 1 else f"{name}:{k + 1}" for name in groups.microphones for k in range(widths[name])
    )
    check_channels(next(iter(tracks)), len(channels))
    takes, missing, rate = {}, [], max(track.rate for track in tracks.values())
    for take in groups.takes:
        parts = []
        for microphone in groups.microphones:
            if file := groups.files.get((take, microphone)):
                _check_width(tracks[file], widths[microphone], f"the other files of {microphone} have")
                parts.append(tracks[file])
            else:
                missing.append(f"{microphone} of {take}")
                parts.append(track_of(np.zeros((1, widths[microphone])), rate))
        takes[take] = replace(abreast(parts), name=f"Take {take}")
    if missing:
        notes.append(f"There is no file for {', '.join(missing[:6])}{' and others' * (len(missing) > 6)}.")
    return takes, channels, notes


def _check_width(track: Track, width: int, others: str) -> None:
    if len(track.channels) != width:
        raise InputError(
            f"{track.name}: it has {len(track.channels)} channel(s), where {others} {width}. "
            "Each take must hold every microphone, in the same order. Leave this one out."
        )
