"""The record of an opened input, which every job starts from."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...datasets.audio.recordings import Recording
from ...datasets.positions.record import Doubts
from ...datasets.stage_files import StageOutputs
from ...datasets.tables.columns import ColumnMap
from ...stages.calls import Call
from ...stages.core import FEWEST_MICROPHONES, FEWEST_WITH_PLAYED, Arrivals, Finding, InputError
from ...stages.geometry import Layout
from ...stages.range_differences import Peaks
from ...stages.signal_processing import Track
from ..settings import MicrophoneName

PathName = str | os.PathLike[str]
Source = PathName | Sequence[PathName] | np.ndarray | Arrivals


@dataclass(frozen=True)
class Channel:
    """One chosen channel.

    file: the name of the file that holds it.
    number: its place among all of the input's channels, from 1.
    alias: for audio, the name that its file gives it, which the recorder's name for it may have replaced.
    """

    name: str
    file: str
    number: int
    alias: str = ""


@dataclass(frozen=True)
class Input:
    """An opened input: a `recording`, a `table` or `saved` peaks, with only the chosen channels.

    label: what messages call it.
    paths: the files and folders that were read.
    channels: the chosen ones, out of `total`.
    notes: for the user, on what was skipped or repaired.
    timed: whether lengths come from times, and so depend on the speed of sound.
    unit: that of a table's values, if stated.
    played: what the loudspeaker played.
    by_cable: whether a channel recorded that sound.
    cabled_index: that channel's index in `channels`, if it is among them.
    takes: the takes' names.
    segments: (takes, 2) the seconds at which each take starts and ends.
    layout: rough positions, with a row for each channel.
    layout_doubts: the layout's uncertainty and status, if it is an earlier calibration.
    crs: the layout's coordinate reference system, if results can be put on a map of the Earth.
    readings: for the user, on how each file was read.
    columns: what the user said of the columns of tables.
    faults: what went wrong while micsurvey itself recorded it.
    detections: the calls to locate, if a table lists them.
    named: whether the channels' names are meant to tell the microphones: the user's, or those of recorders' folders.
    saved: the stages' outputs, if the run starts from those. Their arrivals are the `table`.
    """

    label: str
    paths: list[Path]
    channels: list[Channel]
    total: int
    recording: Recording | None = None
    table: Arrivals | None = None
    notes: list[str] = field(default_factory=list)

    timed: bool = True
    unit: str | None = None
    played: Track | None = None
    cabled_index: int | None = None
    by_cable: bool = False
    takes: Sequence[str] = ()
    segments: np.ndarray | None = None
    layout: Layout | None = None
    layout_doubts: Doubts | None = None
    crs: str | None = None
    readings: Sequence[str] = ()
    columns: ColumnMap = field(default_factory=dict)
    faults: Sequence[Finding] = ()
    detections: Sequence[Call] | None = None
    named: bool = False
    saved: StageOutputs | None = None

    @property
    def saved_peaks(self) -> Peaks | None:
        """Return the peaks from which the run starts, if it does."""
        return self.saved.peaks if self.saved else None

    @property
    def fewest(self) -> int:
        """Return the fewest microphones from which this input can be calibrated."""
        # Distances, a known sound or one latency leave no unknown offset for each event, so fewer will do.
        distances = self.table is not None and self.table.kind == "toa" and not self.table.is_mutual
        ranges = self.saved_peaks is not None and self.saved_peaks.runs is not None
        return FEWEST_WITH_PLAYED if self.played or self.takes or distances or ranges else FEWEST_MICROPHONES

    @property
    def layout_prior(self) -> Layout | None:
        """Return the layout if the fit may rest on it. An earlier result that was not `ok` may be far off."""
        return None if self.layout_doubts and self.layout_doubts.status != "ok" else self.layout

    def takes_at(self, times: np.ndarray | None) -> list[str]:
        """List the name of the take at each of these seconds. The list is empty if there are no takes."""
        if self.segments is None or times is None:
            return []
        return [self.takes[k] for k in np.searchsorted(self.segments[1:, 0], times, "right")]

    def index_of(self, microphone: MicrophoneName, setting: str) -> int:
        """Find a microphone in `channels`, by its number, name or alias. An error names `setting` as its origin."""
        numbers = [str(channel.number) for channel in self.channels]
        names = [channel.name for channel in self.channels]
        aliases = [channel.alias for channel in self.channels]
        for labels in (numbers, names, aliases):
            if str(microphone) in labels:
                return labels.index(str(microphone))
        raise InputError(
            f"{setting}: {self.label} has no microphone '{microphone}'. Use a chosen channel's number, "
            f"such as {self.channels[0].number}, or its name, such as '{self.channels[0].name}'."
        )
