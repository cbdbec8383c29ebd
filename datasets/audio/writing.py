"""Streaming a track into an audio file."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import soundfile

from ...stages.core import InputError
from ...stages.signal_processing import Track
from ..output.writing import prepare_folder, write_files

# A WAV file counts its bytes in 32 bits. A longer one is written as RF64, under the same suffix.
_MOST_WAV_BYTES = 2**32 - 2**16
_MOST_FLAC_CHANNELS = 8


def write_track(track: Track, path: Path, inputs: Collection[Path]) -> float:
    """Write a track as floating-point WAV or as 24-bit FLAC, and return its peak as a share of full scale.

    A FLAC file that would clip is refused.

    inputs: the files that are being read, none of which may be replaced.
    """
    channels, suffix = len(track.channels), path.suffix.lower()
    if suffix not in (".wav", ".flac"):
        raise InputError(f"{path}: audio is written as .wav or .flac. Choose another --out.")
    if suffix == ".flac" and channels > _MOST_FLAC_CHANNELS:
        raise InputError(f"{path}: FLAC holds up to {_MOST_FLAC_CHANNELS} channels, not {channels}. Write a .wav file.")
    form, subtype = "WAV" if 4 * channels * track.samples < _MOST_WAV_BYTES else "RF64", "FLOAT"
    if suffix == ".flac":
        form, subtype = "FLAC", "PCM_24"
    peak = 0.0

    def write(draft: Path) -> None:
        nonlocal peak
        try:
            with soundfile.SoundFile(draft, "w", round(track.rate), channels, subtype, format=form) as file:
                for block in track.read():
                    peak = max(peak, float(np.abs(block[np.isfinite(block)]).max(initial=0)))
                    file.write(block)
        except soundfile.LibsndfileError as error:
            raise OSError(0, error.error_string) from error
        if peak > 1 and form == "FLAC":
            raise InputError(
                f"{path}: the corrected audio peaks {20 * np.log10(peak):.1f} dB above full scale, and would clip. "
                "Write a .wav file, which holds that."
            )

    prepare_folder(path.parent, [path.name], "audio", inputs)
    write_files(path.parent, {path.name: write}, "audio")
    return peak
