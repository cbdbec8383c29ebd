"""Read a Broadcast WAV's metadata: its time reference, and its iXML tracks and file set."""

import io
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .riff import read_small_chunks, wav_with_chunk


@dataclass(frozen=True)
class Tags:
    """A file's metadata.

    start: the time of its first sample, in seconds since midnight.
    family: an identifier that the files of one take share.
    names: each channel's name. Empty unless all are given.
    inputs: each channel's input number on the recorder. Empty unless all are given.
    """

    start: float | None = None
    family: str | None = None
    names: tuple[str, ...] = ()
    inputs: tuple[int, ...] = ()


def read_tags(path: Path, channels: int, rate: float) -> Tags:
    """Read a file's tags. Those that are damaged count as absent, since the audio does not need them."""
    chunks = read_small_chunks(path, (b"bext", b"iXML"))
    tags = Tags()
    with suppress(Exception):
        # Programs that know no time write 0.
        tags = Tags(_parse_chunk(b"bext", chunks[b"bext"]).bext.time_reference / rate or None)
    with suppress(Exception):
        if b"<!ENTITY" in chunks[b"iXML"]:  # entities can expand without bound, or name other files
            return tags
        ixml = _parse_chunk(b"iXML", chunks[b"iXML"]).ixml
        tags = replace(tags, family=ixml.family_uid)
        tracks = sorted(ixml.track_list, key=lambda track: int(track.interleave_index or 0))
        if len(tracks) == channels:
            names = tuple(" ".join(track.name.split()) for track in tracks)
            tags = replace(tags, names=names if all(names) else ())
            tags = replace(tags, inputs=tuple(int(track.channel_index) for track in tracks))
    return tags


def _parse_chunk(name: bytes, content: bytes) -> Any:
    """Parse one chunk with wavinfo, and return its `WavInfoReader`."""
    from wavinfo import WavInfoReader

    # Given the whole file, wavinfo would fail on an unfinished header, or on damage to any other chunk.
    return WavInfoReader(io.BytesIO(wav_with_chunk(name, content)), bext_encoding="latin-1")
