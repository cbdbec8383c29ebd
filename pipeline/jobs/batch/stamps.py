"""Telling whether a recording's folder still holds the result of the same input and settings."""

import hashlib
import json
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from ....datasets.audio.folders import audio_in, folders_in
from ....datasets.audio.recorders import recorder_audio
from ....datasets.output.writing import write_files
from ....datasets.positions.saved_result import result_file
from ...results import FILES
from ...settings import Config

# A checksum in each result's folder, by which a later batch knows that it may reuse the result.
_STAMP = ".micsurvey-batch"


def fingerprint_of(sources: Sequence[Path], others: Sequence[Path], config: Config) -> bytes:
    """Describe all that a result depends on: the version, the settings, and each input file's size and time.

    others: the files or results' folders that are read besides the sources.
    """
    files = [result_file(path) for path in others]
    for source in sources:
        if source.is_dir():
            files += [*audio_in(source), *(file for top in folders_in(source) for file in recorder_audio(top))]
        else:
            files.append(source)
    states = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]
    return json.dumps([version("micsurvey"), states, config.model_dump(mode="json")]).encode()


def is_current(out: Path, fingerprint: bytes) -> bool:
    """Tell whether the folder's result was made from an input with this fingerprint."""
    return (out / _STAMP).is_file() and (out / _STAMP).read_bytes() == _stamp(out, fingerprint)


def write_stamp(out: Path, fingerprint: bytes) -> None:
    """Note in the folder what its result was made from."""
    write_files(out, {_STAMP: _stamp(out, fingerprint)}, "summary", released=[_STAMP])


def _stamp(out: Path, fingerprint: bytes) -> bytes:
    """Hash the fingerprint together with the saved result, which another command may have replaced since."""
    complete = all((out / name).is_file() for name in FILES)
    return hashlib.sha256(fingerprint + ((out / "result.json").read_bytes() if complete else b"")).hexdigest().encode()
