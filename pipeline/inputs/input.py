"""An opened input."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...datasets.audio.recordings import Recording
from ...datasets.positions.record import Doubts
from ...datasets.tables.columns import ColumnMap
from ...stages.core import FEWEST_MICROPHONES, FEWEST_WITH_PLAYED, Arrivals, InputError
from ...stages.geometry import Layout
from ...stages.signal_processing import Track
from ..settings import MicrophoneName

PathName = str | os.PathLike[str]
Source = PathName | Sequence[PathName] | np.ndarray


@dataclass(frozen=True)
class Channel:
    """number: its place among all of the input's channels, from 1. alias: its name by its file, if it has another."""

    name: str
    file: str
    number: int
    alias: str = ""


@dataclass(frozen=True)
class Input:
    """Either `recording` or `table` is set, and holds the chosen `channels` out of `total`.

    timed: whether lengths come from times, and so from the speed of sound. unit: a table's, if stated.
    played: what the loudspeaker played. by_cable: whether a channel recorded it; cabled: its index, if chosen.
    takes: their names; segments: (takes, 2) the seconds that each fills. layout: with a row for each channel.
    layout_doubts: set if the layout is an earlier calibration.
    system: the layout's coordinate reference system, if results can be put on a map of the Earth.
    readings: how each file was read. columns: what the user said of the columns of tables.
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
    cabled: int | None = None
    by_cable: bool = False
    takes: Sequence[str] = ()
    segments: np.ndarray | None = None
    layout: Layout | None = None
    layout_doubts: Doubts | None = None
    system: str | None = None
    readings: Sequence[str] = ()
    columns: ColumnMap = field(default_factory=dict)

    @property
    def fewest(self) -> int:
        """How many microphones it takes. Distances, a known sound or one latency leave no offset for each event."""
        distances = self.table is not None and self.table.kind == "toa" and not self.table.is_mutual
        return FEWEST_WITH_PLAYED if self.played or self.takes or distances else FEWEST_MICROPHONES

    @property
    def layout_prior(self) -> Layout | None:
        """The layout, if the fit may rest on it. A calibration that was not `ok` may be far off its claim."""
        return None if self.layout_doubts and self.layout_doubts.status != "ok" else self.layout

    def takes_at(self, times: np.ndarray | None) -> list[str]:
        """The name of the take at each of these seconds; none if there are no takes."""
        if self.segments is None or times is None:
            return []
        return [self.takes[k] for k in np.searchsorted(self.segments[1:, 0], times, "right")]

    def index_of(self, microphone: MicrophoneName, setting: str) -> int:
        """Where a microphone, given by number or name, stands in `channels`."""
        for labels in ([str(c.number) for c in self.channels], *zip(*((c.name, c.alias) for c in self.channels))):
            if str(microphone) in labels:
                return labels.index(str(microphone))
        raise InputError(
            f"{setting}: {self.label} has no microphone '{microphone}'. Use a chosen channel's number, "
            f"such as {self.channels[0].number}, or its name, such as '{self.channels[0].name}'."
        )
