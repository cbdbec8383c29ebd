"""Which channels are still in use, and what has been learnt about the input on the way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...stages.bundle_adjustment import FEWEST_HELD
from ...stages.core import FEWEST_WITH_PLAYED, ChannelLabel, Finding, UndeterminedError
from ...stages.receiver import Playback
from ...stages.signal_processing import Conditions, Track
from ...stages.verdict import Labels
from ...stages.wording import describe
from ..inputs import Input


def broken_channel(code: str, **values: object) -> Finding:
    """Make the finding for a channel that is left out because it does not work."""
    return Finding(code, values=values, remedies=("no_position", "check_channel"))


def fewest_held(source: Input) -> int:
    """Return how many known microphones it takes to locate the source in this input."""
    return FEWEST_WITH_PLAYED if source.played else FEWEST_HELD


@dataclass(frozen=True)
class ChannelSet:
    """The channels in use. An "index" counts the input's channels, and a "column" counts the live ones.

    live: (columns,) the index of each, in order. A microphone that moved has one column for each of its places.
    fewest: how many live channels are needed.
    tracks: the recording's files, on the common clock. A table has none.
    findings: what has been noted of the input and its channels.
    playback: where the played file runs in the recording.
    moves: the index and the time of each move.
    conditions: the acoustic conditions, with a row for each input channel.
    doubted: the indices of the microphones whose move a shadow would explain too.
    cutoffs: the frequency in Hz at which each channel that holds only bass ends, by its index.
    """

    input: Input
    live: np.ndarray
    fewest: int
    tracks: tuple[Track, ...] = ()
    findings: tuple[Finding, ...] = ()
    playback: Playback | None = None
    moves: tuple[tuple[int, float], ...] = ()
    conditions: Conditions | None = None
    doubted: tuple[int, ...] = ()
    cutoffs: Mapping[int, float] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Input, fewest: int | None = None) -> ChannelSet:
        """Start with all channels of an input."""
        tracks = tuple(source.recording.tracks) if source.recording else ()
        return cls(
            source,
            np.arange(len(source.channels)),
            fewest or source.fewest,
            tracks,
            tuple(Finding("input_note", values={"text": note}) for note in source.notes),
        )

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        names = [self.input.channels[index].name for index in self.live]
        return [f"{name} (earlier place)" if left else name for name, left in zip(names, self.left)]

    @property
    def left_at(self) -> np.ndarray:
        """The time (columns,) at which the microphone left each column's place; inf if it is still there."""
        untils = np.full(len(self.live), np.inf)
        untils[np.flatnonzero(np.diff(self.live) == 0)] = [time for _, time in sorted(self.moves)]
        return untils

    @property
    def left(self) -> list[bool]:
        """For each column, whether it is a place that its microphone has left."""
        return np.isfinite(self.left_at).tolist()

    @property
    def is_complete(self) -> bool:
        """Whether every input channel is still in use."""
        return len(np.unique(self.live)) == len(self.input.channels)

    @property
    def track_numbers(self) -> np.ndarray:
        """The index into `tracks` of each input channel."""
        return np.repeat(np.arange(len(self.tracks)), [len(track.channels) for track in self.tracks])

    @property
    def files(self) -> np.ndarray:
        """The index into `tracks` of each column."""
        return self.track_numbers[self.live]

    @property
    def recorders(self) -> np.ndarray:
        """The clock of each column, numbered from 0. Each file has one, but a rigid device's files share theirs."""
        files, layout = self.files, self.input.layout
        if layout:
            for group in np.unique(layout.groups[layout.groups >= 0]):
                members = files[layout.groups[self.live] == group]
                files = np.where(np.isin(files, members), members.min(initial=len(self.tracks)), files)
        return np.unique(files, return_inverse=True)[1]

    @property
    def has_several_clocks(self) -> bool:
        """Whether the live channels may come from more than one recorder."""
        return bool(self.tracks) and bool(self.recorders.any())

    @property
    def recorder_files(self) -> np.ndarray:
        """The index into `tracks` of each clock's first file."""
        return self.files[np.unique(self.recorders, return_index=True)[1]]

    @property
    def timed(self) -> bool:
        """Whether events have times, and not only numbers."""
        return self.input.table is None or self.input.table.times is not None

    def labels(self, speed_of_sound: float) -> Labels:
        """Describe the columns for the verdict."""
        recorders = [self.tracks[k].name for k in self.recorder_files] if self.has_several_clocks else ()
        metres_per_sample = speed_of_sound / self.tracks[0].rate if self.tracks else None
        return Labels(
            self.names,
            recorders,
            metres_per_sample,
            self.recorders if recorders else None,
            np.flatnonzero(self.left).tolist(),
            self.timed,
            bool(self.input.takes),
            np.flatnonzero(np.isin(self.live, self.doubted)).tolist(),
            [self.input.channels[index].number for index in self.live],
        )

    def with_findings(self, *findings: Finding) -> ChannelSet:
        """Add findings to those that were noted."""
        return replace(self, findings=(*self.findings, *findings))

    def labels_of(self, columns: Iterable[int]) -> tuple[ChannelLabel, ...]:
        """Label these columns for a finding."""
        channels = (self.input.channels[self.live[column]] for column in columns)
        return tuple(ChannelLabel(channel.number, channel.name) for channel in channels)

    def with_faults(self, faults: Mapping[int, Finding]) -> ChannelSet:
        """Note a finding for each of these columns, with that column as its channel."""
        return self.with_findings(
            *(replace(fault, channels=self.labels_of([column])) for column, fault in faults.items())
        )

    def without(self, faults: Mapping[int, Finding]) -> ChannelSet:
        """Leave out these columns, and note why."""
        rest = replace(self.with_faults(faults), live=np.delete(self.live, list(faults)))
        if len(rest.live) < self.fewest:
            counts = {"usable": len(rest.live), "total": len(self.input.channels), "needed": self.fewest}
            raise rest.refusal("too_few_channels", ("check_microphones",), **counts)
        return rest

    def why_unplaced(self, columns: Iterable[int], seen: Finding) -> dict[int, Finding]:
        """Name why each of these columns has useless arrivals: it holds only bass, or else what was `seen`."""
        findings = dict.fromkeys(columns, seen)
        for column in findings:
            if cutoff := self.cutoffs.get(int(self.live[column])):
                remedies = ("no_position", "check_codec")
                findings[column] = Finding("bass_only_channel", values={"cutoff_hz": cutoff}, remedies=remedies)
        return findings

    def columns_of(self, later: ChannelSet) -> np.ndarray:
        """Find the columns of this set that are still live in a later one."""
        return np.flatnonzero(np.isin(self.live, later.live))

    def refusal(self, code: str, remedies: tuple[str, ...], **values: object) -> RefusalError:
        """Make the error that ends a pass with this finding about the input."""
        return RefusalError(self, Finding(code, "failed", (), {"input": self.input.label, **values}, remedies))

    def by_channel(self, values: np.ndarray) -> np.ndarray:
        """Spread a row for each column out to a row for each input channel, with NaN for those that are left out.

        A microphone that moved gets the row of its last place.
        """
        rows = np.full((len(self.input.channels), *values.shape[1:]), np.nan)
        last_place = np.isinf(self.left_at)
        rows[self.live[last_place]] = values[last_place]
        return rows

    def taken_from(self, other: ChannelSet, values: np.ndarray) -> np.ndarray:
        """Rearrange a row for each column of another set into a row for each of these, with NaN where it has none."""
        rows = other.by_channel(values)[self.live]
        same_place = (self.live[:, None] == other.live) & (self.left_at[:, None] == other.left_at)
        columns, other_columns = np.nonzero(same_place)
        rows[columns] = values[other_columns]
        return rows


class RefusalError(UndeterminedError):
    """The input cannot be used. The error carries what had been learnt, so that a failed result can explain itself."""

    def __init__(self, channels: ChannelSet, finding: Finding) -> None:
        super().__init__(describe(finding))
        self.channels = channels
        self.finding = finding
