"""Room impulse responses (RIRs) from a SOFA file."""

import math
from pathlib import Path

import numpy as np

from ..stages.core import InputError, irfft, rfft
from ..stages.signal_processing import Track, track_of
from .audio_files import check_audio
from .extras import optional
from .limits import MOST_SOFA_BYTES, MOST_SOFA_VALUES, check_cells, check_file


def sofa_takes(path: Path) -> list[Track]:
    """One for each measurement and emitter."""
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
