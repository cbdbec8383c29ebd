"""The outputs of stages 2 to 5, as NumPy .npz files from which a run can start. docs/stages.md lists their arrays."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..stages.core import Arrivals, InputError, row_medians, shaped
from ..stages.geometry import Hypothesis
from ..stages.offsets import Distances, valid_distances
from ..stages.range_differences import Peaks, valid_peaks
from .limits import MOST_STAGE_BYTES, check_bytes, check_file

STAGE_FILES = ("peaks.npz", "arrivals.npz", "distances.npz", "hypotheses.npz")


class Proposed(NamedTuple):
    """A hypothesis, with the name of its estimator and the positions (microphones, 3) that it was refined to."""

    estimator: str
    hypothesis: Hypothesis
    refined: np.ndarray


@dataclass(frozen=True)
class StageOutputs:
    """What stages 2 to 5 gave, as far as it is known.

    names, numbers: of each column's channel. The numbers count from 1, and rise.
    total: how many channels the input had.
    speed_of_sound: the one in m/s that their lengths were computed with, if they came from times.
    """

    names: Sequence[str]
    numbers: Sequence[int]
    total: int
    peaks: Peaks | None = None
    arrivals: Arrivals | None = None
    distances: Sequence[Distances] = ()
    hypotheses: Sequence[Proposed] = ()
    speed_of_sound: float | None = None

    @classmethod
    def of(cls, arrivals: Arrivals) -> StageOutputs:
        """Take arrivals whose channels have no names."""
        numbers = range(1, arrivals.values.shape[1] + 1)
        return cls([f"mic{number}" for number in numbers], numbers, len(numbers), arrivals=arrivals)

    def in_air_of(self, speed_of_sound: float) -> StageOutputs:
        """Compute the lengths again, with another speed of sound."""
        factor = speed_of_sound / (self.speed_of_sound or speed_of_sound)
        peaks, arrivals = self.peaks, self.arrivals
        if peaks:
            speeds = None if peaks.speeds is None else factor * peaks.speeds
            peaks = replace(peaks, differences=factor * peaks.differences, window=factor * peaks.window, speeds=speeds)
        return replace(
            self,
            peaks=peaks,
            arrivals=replace(arrivals, values=factor * arrivals.values) if arrivals else None,
            distances=[replace(t, values=factor * t.values, offsets=factor * t.offsets) for t in self.distances],
            hypotheses=[
                Proposed(estimator, Hypothesis(factor * hypothesis.microphones), factor * refined)
                for estimator, hypothesis, refined in self.hypotheses
            ],
            speed_of_sound=speed_of_sound,
        )

    def columns(self, chosen: np.ndarray) -> StageOutputs:
        """Keep only the channels in these columns, which must rise."""

        def of_chosen(proposed: Proposed) -> Proposed:
            microphones, clocks = proposed.hypothesis.microphones, proposed.hypothesis.clocks
            hypothesis = Hypothesis(microphones[chosen], None if clocks is None else clocks[chosen])
            return Proposed(proposed.estimator, hypothesis, proposed.refined[chosen])

        return replace(
            self,
            names=[self.names[k] for k in chosen],
            numbers=[self.numbers[k] for k in chosen],
            peaks=self.peaks.channels(chosen) if self.peaks else None,
            arrivals=self.arrivals.microphones(chosen) if self.arrivals else None,
            distances=[replace(table, values=table.values[:, chosen]) for table in self.distances],
            hypotheses=[of_chosen(proposed) for proposed in self.hypotheses],
        )


def stage_files(outputs: StageOutputs) -> dict[str, bytes]:
    """Write a file for each stage that has an output. Later ones repeat the arrivals, so that each stands alone."""
    contents = {}
    if outputs.peaks:
        contents["peaks.npz"] = _as_arrays(outputs.peaks)
    if outputs.arrivals:
        contents["arrivals.npz"] = arrivals = _as_arrays(outputs.arrivals)
        if tables := outputs.distances:
            contents["distances.npz"] = {
                **arrivals,
                "rows": tables[0].rows,
                "distances": [table.values for table in tables],
                "offsets": [table.offsets for table in tables],
            }
        if outputs.hypotheses:
            estimators, hypotheses, refined = zip(*outputs.hypotheses)
            microphones = [hypothesis.microphones for hypothesis in hypotheses]
            found = {"estimators": estimators, "microphones": microphones, "refined": refined}
            contents["hypotheses.npz"] = {**arrivals, **found}
    channels: dict[str, Any] = {"names": outputs.names, "channels": outputs.numbers, "total": outputs.total}
    if outputs.speed_of_sound:
        channels["speed_of_sound"] = outputs.speed_of_sound
    return {name: _npz({**channels, **arrays}) for name, arrays in contents.items()}


def _as_arrays(record: Peaks | Arrivals) -> dict[str, Any]:
    return {field.name: value for field in fields(record) if (value := getattr(record, field.name)) is not None}


def _npz(arrays: Mapping[str, Any]) -> bytes:
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def read_stage_file(path: Path) -> StageOutputs:
    """Read one stage's output. Its arrays tell which stage that is, whatever the file is called."""
    check_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            check_bytes(path, sum(member.file_size for member in archive.infolist()), MOST_STAGE_BYTES)
        with np.load(path, allow_pickle=False) as file:
            arrays = {key: array.item() if array.ndim == 0 else array for key, array in file.items()}
        return _from_arrays(arrays)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}.") from error
    except Exception as error:  # a damaged archive fails in many ways
        cause = f"it has no array {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: this is no stage's output ({cause}). Give a file from --save-stages, or one with the arrays "
            "that docs/stages.md lists."
        ) from error


def _from_arrays(arrays: Mapping[str, Any]) -> StageOutputs:
    if "differences" in arrays:
        count = len(arrays["inverted"])
        peaks = Peaks(**_fields_in(arrays, Peaks))
        return replace(_channels_in(arrays, count), peaks=valid_peaks(peaks, len(peaks.times), count))
    arrivals = Arrivals(**{"values": arrays["values"], **_fields_in(arrays, Arrivals)})
    count = arrivals.values.shape[1]
    return replace(
        _channels_in(arrays, count),
        arrivals=arrivals,
        distances=_distances_in(arrays, arrivals) if "distances" in arrays else (),
        hypotheses=_hypotheses_in(arrays, count) if "microphones" in arrays else (),
    )


def _fields_in(arrays: Mapping[str, Any], record: type[Peaks | Arrivals]) -> dict[str, Any]:
    return {field.name: arrays[field.name] for field in fields(record) if field.name in arrays}


def _channels_in(arrays: Mapping[str, Any], count: int) -> StageOutputs:
    numbers = shaped(arrays.get("channels", range(1, count + 1)), "channels", (count,), int).tolist()
    if (np.diff(numbers, prepend=0) <= 0).any():
        raise ValueError("channels must count from 1, and rise")
    names = shaped(arrays.get("names", [f"mic{number}" for number in numbers]), "names", (count,), str).tolist()
    speed = float(arrays["speed_of_sound"]) if "speed_of_sound" in arrays else None
    if speed is not None and not speed > 0:
        raise ValueError("speed_of_sound must be positive")
    return StageOutputs(names, numbers, max(int(arrays.get("total", 0)), *numbers), speed_of_sound=speed)


def _distances_in(arrays: Mapping[str, Any], arrivals: Arrivals) -> list[Distances]:
    total, count = arrivals.values.shape
    rows = shaped(arrays.get("rows", range(total)), "rows", ("events",), int)
    if not ((rows >= 0) & (rows < total)).all():
        raise ValueError(f"rows must lie between 0 and {total - 1}")
    tables = shaped(arrays["distances"], "distances", ("tables", len(rows), count))
    return [
        valid_distances(Distances(table, row_medians(arrivals.values[rows] - table), rows), table.shape)
        for table in tables
    ]


def _hypotheses_in(arrays: Mapping[str, Any], count: int) -> list[Proposed]:
    microphones = shaped(arrays["microphones"], "microphones", ("hypotheses", count, 3))
    if not np.isfinite(microphones).all():
        raise ValueError("microphones must be finite")
    estimators = shaped(arrays.get("estimators", ["saved"] * len(microphones)), "estimators", (len(microphones),), str)
    refined = shaped(arrays.get("refined", microphones), "refined", microphones.shape)
    return [Proposed(str(name), Hypothesis(start), end) for name, start, end in zip(estimators, microphones, refined)]
