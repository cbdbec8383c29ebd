"""Which channels are still in use, and what has been learnt about the input on the way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...stages.core import ChannelLabel, Finding, UndeterminedError
from ...stages.receiver import Playback
from ...stages.signal_processing import Conditions, Track
from ...stages.verdict import Labels
from ...stages.wording import describe
from ..inputs import Input


def broken_channel(code: str, **values: object) -> Finding:
    """Make the finding for a channel that is left out because it does not work."""
    return Finding(code, values=values, remedies=("no_position", "check_channel"))


@dataclass(frozen=True)
class ChannelSet:
    """live: indices into `input.channels`, of which it takes `fewest`. tracks: on the common clock.

    conditions: with a row for each input channel.
    moves: the index and time of each move. A microphone that moved stands in `live` once for each place, in order.
    doubted: the indices of those whose move a shadow would explain too.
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

    @classmethod
    def of(cls, source: Input, fewest: int | None = None) -> ChannelSet:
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
        return [self.input.channels[k].name + " (earlier place)" * left for k, left in zip(self.live, self.left)]

    @property
    def untils(self) -> np.ndarray:
        """(live,) the time at which the microphone left each one's place; inf if it is still there."""
        untils = np.full(len(self.live), np.inf)
        untils[np.flatnonzero(np.diff(self.live) == 0)] = [time for _, time in sorted(self.moves)]
        return untils

    @property
    def left(self) -> list[bool]:
        return np.isfinite(self.untils).tolist()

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
        """The same, of each live channel."""
        return self.track_numbers[self.live]

    @property
    def recorders(self) -> np.ndarray:
        """Each live channel's clock, numbered from 0: its file's, which the files of one rigid device share."""
        files, layout = self.files, self.input.layout
        for group in np.unique(layout.groups[layout.groups >= 0]) if layout else ():
            members = files[layout.groups[self.live] == group] if layout else files[:0]
            files = np.where(np.isin(files, members), members.min(initial=len(self.tracks)), files)
        return np.unique(files, return_inverse=True)[1]

    @property
    def has_several_clocks(self) -> bool:
        return bool(self.tracks) and bool(self.recorders.any())

    @property
    def recorder_files(self) -> np.ndarray:
        """The index into `tracks` of each clock's first file."""
        return self.files[np.unique(self.recorders, return_index=True)[1]]

    @property
    def timed(self) -> bool:
        """Whether events have times; or else only their numbers."""
        return self.input.table is None or self.input.table.times is not None

    def labels(self, speed_of_sound: float) -> Labels:
        recorders = [self.tracks[k].name for k in self.recorder_files] if self.has_several_clocks else ()
        sample = speed_of_sound / self.tracks[0].rate if self.tracks else None
        return Labels(
            self.names,
            recorders,
            sample,
            self.recorders if recorders else None,
            np.flatnonzero(self.left).tolist(),
            self.timed,
            bool(self.input.takes),
            np.flatnonzero(np.isin(self.live, self.doubted)).tolist(),
            [self.input.channels[index].number for index in self.live],
        )

    def noting(self, *findings: Finding) -> ChannelSet:
        return replace(self, findings=(*self.findings, *findings))

    def labels_of(self, columns: Iterable[int]) -> tuple[ChannelLabel, ...]:
        """Label these columns for a finding."""
        channels = (self.input.channels[self.live[column]] for column in columns)
        return tuple(ChannelLabel(channel.number, channel.name) for channel in channels)

    def with_faults(self, faults: Mapping[int, Finding]) -> ChannelSet:
        """Note a finding for each of these columns, with that column as its channel."""
        return self.noting(*(replace(fault, channels=self.labels_of([column])) for column, fault in faults.items()))

    def without(self, faults: Mapping[int, Finding]) -> ChannelSet:
        """Leave out these columns, and note why."""
        rest = replace(self.with_faults(faults), live=np.delete(self.live, list(faults)))
        if len(rest.live) < self.fewest:
            counts = {"usable": len(rest.live), "total": len(self.input.channels), "needed": self.fewest}
            raise rest.refusal("too_few_channels", ("check_microphones",), **counts)
        return rest

    def columns_of(self, later: ChannelSet) -> np.ndarray:
        """Where the live channels of a later set stand among these."""
        return np.flatnonzero(np.isin(self.live, later.live))

    def refusal(self, code: str, remedies: tuple[str, ...], **values: object) -> RefusalError:
        """Make the error that ends a pass with this finding about the input."""
        return RefusalError(self, Finding(code, "failed", (), {"input": self.input.label, **values}, remedies))

    def by_channel(self, values: np.ndarray) -> np.ndarray:
        """Rows for the live channels, spread out to one for each input channel with NaN between. Last places count."""
        spread, last = np.full((len(self.input.channels), *values.shape[1:]), np.nan), np.isinf(self.untils)
        spread[self.live[last]] = values[last]
        return spread

    def taken_from(self, other: ChannelSet, values: np.ndarray) -> np.ndarray:
        """Rows for another set's live channels, as rows for these; NaN where it lacks one."""
        rows = other.by_channel(values)[self.live]
        mine, theirs = np.nonzero((self.live[:, None] == other.live) & (self.untils[:, None] == other.untils))
        rows[mine] = values[theirs]
        return rows


class RefusalError(UndeterminedError):
    """It carries what had been learnt, so that a failed result can explain itself."""

    def __init__(self, channels: ChannelSet, finding: Finding) -> None:
        super().__init__(describe(finding))
        self.channels, self.finding = channels, finding
