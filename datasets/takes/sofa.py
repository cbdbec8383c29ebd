"""Read room impulse responses (RIRs), and their receivers' positions, from a SOFA file.

SOFA names a variable's dimensions by letters: M measurements, E emitters, R receivers, N samples, C coordinates.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...stages.core import InputError, irfft, rfft
from ...stages.signal_processing import Track
from ..audio.files import check_audio
from ..extras import import_extra
from ..limits import MOST_SOFA_BYTES, MOST_SOFA_VALUES, check_cells, check_channels, check_file, check_takes
from ..tables.units import METRES, RADIANS, unit_named

# The most values in one take with its delays. It is transformed in one piece, so this bounds the memory.
_MOST_TAKE_VALUES = 30_000_000


@contextmanager
def _open_sofa(path: Path, wanted: str) -> Iterator[Any]:
    """Open a file as a `SofaStream`. Any failure to read it becomes an `InputError` that names what was `wanted`."""
    sofar = import_extra("sofar", "sofa", path)
    check_file(path, MOST_SOFA_BYTES)
    try:
        with sofar.SofaStream(str(path)) as stream:
            yield stream
    except InputError:
        raise
    except Exception as error:  # netCDF and sofar fail in many ways
        raise InputError(f"{path}: not a SOFA file with {wanted} ({error}). Save it with that variable.") from error


def _shape(variable: Any, axes: str) -> list[int]:
    """Return a variable's size along each of these dimensions, and 1 along any that it lacks."""
    sizes = dict(zip(variable.dimensions, variable.shape))
    if any(size > 1 and name not in axes for name, size in sizes.items()) or variable.dtype.kind not in "fiu":
        raise ValueError(f"{variable.name} has the dimensions {', '.join(sizes)}, or holds no numbers")
    return [sizes.get(axis, 1) for axis in axes]


def _read(path: Path, variable: Any, axes: str, dtype: type = float) -> np.ndarray:
    """Read a variable with its dimensions in the order of `axes`, since SOFA's conventions order them differently."""
    shape, chunks = _shape(variable, axes), variable.chunking()
    most = MOST_SOFA_VALUES if dtype is np.float32 else _MOST_TAKE_VALUES
    check_cells(path, max(math.prod(shape), math.prod(chunks) if isinstance(chunks, list) else 0), most)
    values = np.empty(variable.shape, dtype)
    step = max(_MOST_TAKE_VALUES // max(math.prod(variable.shape[1:]), 1), 1)
    for at in range(0, len(values), step):
        values[at : at + step] = np.ma.filled(variable[at : at + step], 0)
    return values.transpose(np.argsort([axes.find(name) for name in variable.dimensions])).reshape(shape)


def sofa_takes(path: Path) -> list[Track]:
    """Read a track of impulse responses for each measurement and emitter."""
    with _open_sofa(path, "Data.IR") as stream:
        count, emitters, width, length = _shape(stream.Data_IR, "MERN")
        check_takes(path, count * emitters)
        check_channels(path, width)
        check_cells(path, emitters * width * length, MOST_SOFA_VALUES // 2)
        rates = np.broadcast_to(_read(path, stream.Data_SamplingRate, "M"), count)
        delays = np.broadcast_to(np.nan_to_num(_read(path, stream.Data_Delay, "MER")), (count, emitters, width))
        # Only differences of delays matter, and those between takes keep a latency that they share.
        delays = delays - (delays / rates[:, None, None]).min() * rates[:, None, None]
        # A take that would still begin with more than a second of silence loses all of it.
        shortest = delays.min(2, keepdims=True)
        delays = np.where(shortest > rates[:, None, None], delays - shortest, delays)
        check_cells(path, width * math.ceil(length + delays.max()), _MOST_TAKE_VALUES)
        check_cells(path, width * math.ceil((length + delays.max(2)).sum()), MOST_SOFA_VALUES)
        responses = _read(path, stream.Data_IR, "MERN", np.float32)
    takes: list[Track] = []
    names = tuple(f"mic{k + 1}" for k in range(width))
    for index in np.ndindex(count, emitters):
        rate = float(rates[index[0]])
        check_audio(path, rate, length)
        read = partial(_apply_delays, responses[index], delays[index])
        samples = length + math.ceil(delays[index].max())
        takes.append(Track(f"{path.name} #{len(takes) + 1}", names, rate, samples, read))
    return takes


def _apply_delays(responses: np.ndarray, delays: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the responses (receivers, samples) as one block (samples, receivers), each after its delay.

    delays: (receivers,) in samples, which need not be whole. SOFA keeps them apart from the responses.
    """
    size = responses.shape[1] + math.ceil(delays.max())
    phase_slope = -2j * np.pi * np.fft.rfftfreq(size)
    shifted = (irfft(rfft(h, size) * np.exp(phase_slope * delay), size) for h, delay in zip(responses, delays))
    yield np.array(list(shifted) if delays.any() else responses, np.float32).T.copy()


def sofa_receivers(path: Path) -> np.ndarray:
    """Read the receivers' positions (receivers, 3), in metres and in the listener's frame."""
    with _open_sofa(path, "ReceiverPosition") as stream:
        positions = _read(path, stream.ReceiverPosition, "MRC")
        kind = str(stream.ReceiverPosition_Type).lower()
        units = [unit_named(word.strip()) or "" for word in str(stream.ReceiverPosition_Units).split(",")]
        if np.ptp(positions, axis=0).any():
            raise InputError(f"{path}: its receivers move between measurements. Give their positions in a table.")
        if kind == "cartesian":
            return positions[0] * METRES[units[0]]
        azimuth, elevation, radius = (positions[0] * [RADIANS[units[0]], RADIANS[units[1]], METRES[units[2]]]).T
    directions = [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)]
    return radius[:, None] * np.column_stack(directions)
