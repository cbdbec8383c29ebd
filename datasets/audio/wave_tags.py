"""What a Broadcast WAV says of itself: its time reference, and its iXML tracks and file set."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .riff import small_chunks


@dataclass(frozen=True)
class Tags:
    """start: seconds since midnight. family: what the files of one take share.

    names, inputs: of each channel; the latter are the recorder's numbers. Empty unless all are given.
    """

    start: float | None = None
    family: str | None = None
    names: tuple[str, ...] = ()
    inputs: tuple[int, ...] = ()


def read_tags(path: Path, channels: int, rate: float) -> Tags:
    """Tags that are damaged count as none, since the audio does not need them."""
    tags, chunks = Tags(), small_chunks(path, (b"bext", b"iXML"))
    if not chunks:
        return tags
    from wavinfo.wave_bext_reader import WavBextReader
    from wavinfo.wave_ixml_reader import WavIXMLFormat

    with suppress(Exception):
        # Programs that know no time write 0.
        tags = Tags(WavBextReader(chunks[b"bext"], "latin-1").time_reference / rate or None)
    with suppress(Exception):
        if b"<!ENTITY" in chunks[b"iXML"]:
            return tags
        ixml = WavIXMLFormat(chunks[b"iXML"].rstrip(b"\0"))
        tags = replace(tags, family=ixml.family_uid)
        tracks = sorted(ixml.track_list, key=lambda track: int(track.interleave_index or 0))
        if len(tracks) == channels:
            names = tuple(" ".join(track.name.split()) for track in tracks)
            tags = replace(tags, names=names if all(names) else ())
            tags = replace(tags, inputs=tuple(int(track.channel_index) for track in tracks))
    return tags
