"""What the fit's columns stand for, so that findings can name channels and files as the user knows them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core import ChannelLabel


@dataclass(frozen=True)
class Labels:
    """What the fit's columns and events stand for. A microphone that moved has two columns, the earlier place first.

    names: each column's name.
    recorders: the names of the recorders' files, if there are several.
    metres_per_sample: how far sound travels in one sample; None for a table.
    recorder_indices: (microphones,) each column's index into `recorders`.
    vacated: the columns that stand for a place which a microphone has since left.
    timed: whether the events have times, or only numbers.
    from_takes: whether each event is a take of its own.
    doubtful_moves: both columns of each move that may be only a shadow.
    numbers: each column's channel number. By default they count from 1.
    """

    names: Sequence[str]
    recorders: Sequence[str] = ()
    metres_per_sample: float | None = None
    recorder_indices: np.ndarray | None = None
    vacated: Sequence[int] = ()
    timed: bool = True
    from_takes: bool = False
    doubtful_moves: Sequence[int] = ()
    numbers: Sequence[int] = ()

    def of(self, columns: Iterable[int]) -> tuple[ChannelLabel, ...]:
        """Label these columns for a finding."""
        return tuple(ChannelLabel(self.numbers[k] if self.numbers else int(k) + 1, self.names[k]) for k in columns)

    @property
    def from_audio(self) -> bool:
        """Whether the events come from a recording, and not from a table."""
        return bool(self.metres_per_sample)

    @property
    def moved_to(self) -> list[int]:
        """The columns that stand for a microphone's place after a move."""
        return [column + 1 for column in self.vacated]
