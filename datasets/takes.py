"""One file for each position of the source, or a SOFA file of room impulse responses (RIRs), joined into one track."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..stages.core import InputError, irfft, rfft
from ..stages.signal_processing import Track, TrackReader, track_of
from .audio_files import check_audio, open_track
from .extras import optional
from .folders import audio_in, natural_key
from .limits import MOST_SOFA_BYTES, MOST_SOFA_VALUES, check_cells, check_channels, check_file
from .recordings import Recording

_GAP_SECONDS, _LONGEST_SECONDS = 0.3, 30.0
# Of the usual take's peak.
_SILENT_SHARE = 0.003


@dataclass(frozen=True)
class Takes:
    """segments: (n, 2) the seconds of the recording that each take fills."""

    recording: Recording
    segments: np.ndarray


def open_takes(paths: Sequence[Path], rate: int, most_samples: int) -> Takes:
    """Takes are resampled to `rate`, and cut short if together they would pass `most_samples`."""
    files = [file for path in paths for file in (audio_in(path) if path.is_dir() else [path])]
    if not files:
        raise InputError(f"{paths[0]}: there are no audio files in this folder. Name the folder that holds the takes.")
    takes, notes = list[Track](), list[str]()
    for file in sorted(files, key=natural_key):
        if file.suffix.lower() == ".sofa":
            takes += _sofa_takes(file)
        else:
            track, file_notes = open_track(file)
            takes, notes = [*takes, track], notes + file_notes
    width = Counter(len(take.channels) for take in takes).most_common(1)[0][0]
    if odd := next((take for take in takes if len(take.channels) != width), None):
        raise InputError(
            f"{odd.name}: it has {len(odd.channels)} channel(s), where the other takes have {width}. "
            "Each take must hold every microphone, in the same order. Leave this one out."
        )
    check_channels(files[0], width)
    longest = round(
        min(_LONGEST_SECONDS * rate, max(most_samples / width / len(takes) - _GAP_SECONDS * rate, 0.1 * rate))
    )
    lengths = [min(math.ceil(take.end * rate), longest) for take in takes]
    peaks = np.array([np.abs(TrackReader(take, rate, 0.0).take(count)).max() for take, count in zip(takes, lengths)])
    silent = peaks <= _SILENT_SHARE * np.median(peaks)
    notes += [f"{take.name} is silent, and was skipped." for take, skipped in zip(takes, silent) if skipped]
    if silent.all():
        raise InputError(f"{paths[0]}: every take is silent. Check the recorder's inputs and gain.")
    kept = [
        (take, count + round(_GAP_SECONDS * rate))
        for take, count, skipped in zip(takes, lengths, silent)
        if not skipped
    ]
    edges = np.cumsum([0, *(count for _, count in kept)])

    def read() -> Iterator[np.ndarray]:
        return (TrackReader(take, rate, 0.0).take(count).T for take, count in kept)

    track = Track("takes", tuple(f"mic{k + 1}" for k in range(width)), rate, int(edges[-1]), read)
    return Takes(Recording([track], notes), np.column_stack([edges[:-1], edges[1:]]) / rate)


def _sofa_takes(path: Path) -> list[Track]:
    sofar = optional("sofar", "sofa", path)
    check_file(path, MOST_SOFA_BYTES)
    try:
        with sofar.SofaStream(str(path)) as stream:
            check_cells(path, math.prod(stream.Data_IR.shape), MOST_SOFA_VALUES)
            responses, rate = np.array(stream.Data_IR[:], np.float32), float(np.ravel(stream.Data_SamplingRate[:])[0])
            delays = np.array(stream.Data_Delay[:], float)
        # Several emitters are several sources.
        count, width, length = responses.shape[:3]
        responses = np.moveaxis(responses.reshape(count, width, length, -1), 3, 1)
        delays = np.broadcast_to(np.moveaxis(delays.reshape(len(delays), width, -1), 2, 1), responses.shape[:3])
    except InputError:
        raise
    except Exception as error:  # netCDF and sofar fail in many ways
        raise InputError(f"{path}: not a SOFA file of impulse responses ({error}). Save it with Data.IR.") from error
    check_audio(path, rate, length)
    pairs = zip(responses.reshape(-1, width, length), delays.reshape(-1, width))
    return [track_of(_delayed(take, late).T, rate, f"{path.name} #{k + 1}") for k, (take, late) in enumerate(pairs)]


def _delayed(responses: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """SOFA keeps a delay for each receiver apart from its response."""
    samples = np.clip(np.nan_to_num(samples - np.nanmin(samples)), 0, 10 * responses.shape[1] + 10**5)
    if not samples.any():
        return responses
    size = responses.shape[1] + math.ceil(samples.max())
    return irfft(rfft(responses, size) * np.exp(-2j * np.pi * np.fft.rfftfreq(size) * samples[:, None]), size)
