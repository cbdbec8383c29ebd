"""Files in a folder that are not more microphones: a mix of the others, or the next part of a long take."""

import re
from dataclasses import replace

import numpy as np

from ..stages.clocks import ClocksOptions, align_tracks
from ..stages.signal_processing import Track, TrackReader, find_mixes, snapshots
from .audio_files import check_audio
from .limits import MOST_CHANNELS

_RATE, _SECONDS = 16000, 12
_LAST_NUMBER = re.compile(r"[0-9]+(?=[^0-9]*$)")


def mix_files(tracks: list[Track]) -> list[Track]:
    """Those of one or two channels, unlike the rest in name or width, whose sound is only a sum of the others'."""
    kinds = [(re.sub(r"[0-9]+", "", track.name.casefold()), len(track.channels)) for track in tracks]
    odd = [track for track, kind in zip(tracks, kinds) if kind[1] <= 2 and kinds.count(kind) <= 2]
    owners = [track for track in tracks for _ in track.channels]
    if not odd or len(owners) > MOST_CHANNELS:
        return []
    audio = np.concatenate([TrackReader(track, _RATE, 0.0).take(_RATE * _SECONDS) for track in tracks])
    if len(sounding := np.flatnonzero(np.diff(audio).any(1))) < 4:
        return []
    # A side of a stereo mix may hold one microphone alone.
    alike = np.abs(np.corrcoef(np.diff(audio[sounding]))) > 0.99
    mono = np.array([len(owners[k].channels) == 1 for k in sounding], bool)
    copies = sounding[~mono & alike[:, mono].any(1)]
    rest = np.setdiff1d(sounding, copies)
    mixed = [owners[k] for k in (*copies, *rest[find_mixes(snapshots(audio), rest)])]
    return [track for track in odd if mixed.count(track) == len(track.channels)]


def joined_parts(tracks: list[Track]) -> tuple[list[Track], list[str]]:
    """The tracks, with each take that a recorder split into numbered files made whole again; and notes on those."""
    families: dict[tuple[object, ...], list[Track]] = {}
    for track in tracks:
        stem, dot, suffix = track.name.rpartition(".")
        families.setdefault(
            (_LAST_NUMBER.sub("", stem).strip(" _-") + dot + suffix, len(track.channels), track.rate), []
        ).append(track)
    groups = list(families.values())
    # Each recorder's take is split alike, and one part alone must hold enough microphones.
    alike = len({len(group) for group in groups}) == 1 and sum(len(group[0].channels) for group in groups) >= 4
    if not alike or len(groups[0]) < 2 or not all(_follows(*group[:2]) for group in groups[:2]):
        return tracks, []
    notes = [f"{group[0].name} to {group[-1].name} were joined, as parts of one take." for group in groups]
    return [_end_to_end(group) for group in groups], notes


def _end_to_end(parts: list[Track]) -> Track:
    check_audio(parts[0].name, parts[0].rate, samples := sum(part.samples for part in parts))
    return replace(parts[0], samples=samples, read=lambda: (block for part in parts for block in part.read()))


def _follows(first: Track, second: Track) -> bool:
    """Whether two files are one after the other: they share no sound, or join without a step."""
    starts = [replace(track, samples=min(track.samples, round(_SECONDS * track.rate))) for track in (first, second)]
    if not align_tracks(starts, ClocksOptions(max_offset_seconds=0.5)).strangers:
        return False
    *_, last = (block for block in first.read() if len(block))
    steps, following = np.diff(last.astype(float), axis=0).std(0) + 1e-30, next(second.read())[0]
    smooth = len(last) > 100 and len(steps) >= 4 and np.median(last.std(0) / steps) > 6
    if smooth and (np.abs(following - last[-1].astype(float)) < 3 * steps).all():
        return True
    alignment = align_tracks([first, second], ClocksOptions())
    # Recorders are not stopped to the sample; and between parts, a tune that comes back overlaps only a little.
    echo = first.samples == second.samples and abs(alignment.tracks[1].start) > first.end / 2
    return bool(alignment.strangers) or echo
