"""Join the consecutive files into which a recorder split a long take."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...stages.signal_processing import Track
from ...stages.synchronisation import ClocksOptions, align_tracks
from .files import check_audio
from .wave_tags import Tags

# So much of the start of two files is compared first, which is quick.
_OPENING_SECONDS = 12
# By the time references, a part must begin within this of the end of the one before.
_ABUTTING_SECONDS = 1e-3
_NUMBER = re.compile(r"[0-9]+")


def join_parts(tracks: list[Track], tags: Mapping[str, Tags]) -> tuple[list[Track], list[str]]:
    """Join the tracks that are parts of one take. Return the tracks, and a note if any were joined.

    tags: each file's metadata, by its track's name.
    """
    for groups in _groupings(tracks, tags):
        # Each recorder's take is split alike, and one part alone must hold enough microphones.
        alike = len({len(group) for group in groups}) == 1 and sum(len(group[0].channels) for group in groups) >= 4
        if alike and len(groups[0]) > 1 and all(_are_parts(group, tags) for group in groups[:2]):
            note = f"{groups[0][0].name} to {groups[0][-1].name} were joined, as parts of one take."
            if len(groups) > 1:
                note += f" So were the parts of {len(groups) - 1} more track(s)."
            return [_concatenate(group) for group in groups], [note]
    return tracks, []


def _groupings(tracks: list[Track], tags: Mapping[str, Tags]) -> Iterator[list[list[Track]]]:
    """Yield the ways in which the files might be parts, each as a list of groups to join.

    The first goes by the recorder's input numbers, if the tags give them. Each of the others takes one of the numbers
    in the names for that of the part, which the first part may lack.
    """
    if all(tags[track.name].inputs and tags[track.name].start for track in tracks):
        in_time = sorted(tracks, key=lambda track: tags[track.name].start or 0)
        yield _group_by(in_time, [tags[track.name].inputs for track in in_time])
    stems = [track.name.rpartition(".")[0] for track in tracks]
    numbers = [list(_NUMBER.finditer(stem)) for stem in stems]
    for k in reversed(range(max(map(len, numbers), default=0))):
        spans = [matches[k].span() if k < len(matches) else (0, 0) for matches in numbers]
        yield _group_by(
            tracks, [(stem[:start] + stem[end:]).strip(" _-()") for stem, (start, end) in zip(stems, spans)]
        )


def _group_by(tracks: list[Track], keys: list[str] | list[tuple[int, ...]]) -> list[list[Track]]:
    """Group the tracks that have the same key, suffix, number of channels and sample rate."""
    groups: dict[object, list[Track]] = {}
    for track, key in zip(tracks, keys):
        groups.setdefault((key, track.name.rpartition(".")[2], len(track.channels), track.rate), []).append(track)
    return list(groups.values())


def _are_parts(group: list[Track], tags: Mapping[str, Tags]) -> bool:
    """Check whether files follow each other, by their time references or else by their sound."""
    starts = [tags[track.name].start or 0 for track in group]
    if all(starts) and len(set(starts)) > 1:  # some recorders give each part the reference of the whole take
        return all(
            abs(then - now - track.end) < _ABUTTING_SECONDS for track, (now, then) in zip(group, pairwise(starts))
        )
    return _follows(*group[:2])


def _concatenate(parts: list[Track]) -> Track:
    """Make one track that reads the parts one after the other."""
    samples = sum(part.samples for part in parts)
    check_audio(parts[0].name, parts[0].rate, samples)
    return replace(parts[0], samples=samples, read=lambda: (block for part in parts for block in part.read()))


def joins_smoothly(first: Track, second: Track) -> bool:
    """Check whether the second track's waveform goes on where the first one's ends, with no jump in any channel."""
    if (len(first.channels), first.rate) != (len(second.channels), second.rate):
        return False
    last_block = np.empty((0, len(first.channels)))
    for block in first.read():
        if len(block):
            last_block = block
    usual_steps = np.diff(last_block.astype(float), axis=0).std(0) + 1e-30
    next_sample = next(second.read())[0]
    # A small step proves something only if there are several channels, and each changes slowly against its level.
    telling = len(last_block) > 100 and len(usual_steps) >= 4 and np.median(last_block.std(0) / usual_steps) > 6
    return bool(telling and (np.abs(next_sample - last_block[-1].astype(float)) < 3 * usual_steps).all())


def _follows(first: Track, second: Track) -> bool:
    """Check by their sound whether two files follow each other: they share none, or join without a jump."""
    openings = [
        replace(track, samples=min(track.samples, round(_OPENING_SECONDS * track.rate))) for track in (first, second)
    ]
    if not align_tracks(openings, ClocksOptions(max_offset_seconds=0.5)).unaligned:
        return False
    if joins_smoothly(first, second):
        return True
    alignment = align_tracks([first, second], ClocksOptions())
    # Recorders are not stopped to the sample; and between parts, a tune that comes back overlaps only a little.
    repeated_tune = first.samples == second.samples and abs(alignment.tracks[1].start) > first.end / 2
    return bool(alignment.unaligned) or repeated_tune
