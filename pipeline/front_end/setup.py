"""The set-up of one pass: the choices that the search makes for it."""

from dataclasses import dataclass
from typing import Literal

# What a user can give besides the recording, and a set-up can ignore.
Given = Literal["played", "layout", "tapes"]


@dataclass(frozen=True, order=True)
class Splice:
    """A place where a recorder lost or repeated samples.

    file: the index of its track.
    at: the sample at which it happened.
    samples: how many were lost; negative if they were repeated.
    """

    file: int
    at: int
    samples: int


@dataclass(frozen=True)
class Move:
    """A microphone that went to another place during the take.

    channel: the index of its input channel.
    time: in seconds, or in events for a table without times.
    doubtful: whether a shadow would explain as much.
    """

    channel: int
    time: float
    doubtful: bool = False


@dataclass(frozen=True)
class Reordering:
    """A change in the order of the channels during the take.

    time: in seconds, or in events for a table without times.
    channels: the indices of the input channels that changed.
    carriers: the input channel that carried each of their microphones afterwards.
    """

    time: float
    channels: tuple[int, ...]
    carriers: tuple[int, ...]


@dataclass(frozen=True)
class Setup:
    """The choices that a pass does not make for itself. The default is what the user asked for.

    segmentation: how the sound is cut into events; None follows the configuration.
    static_segments: the seconds between which the source rested, each of which becomes one event.
    one_latency: whether the sound begins at the same time in every take, so that arrivals are distances.
    crosstalk: whether crosstalk between the channels is removed.
    splices, reorderings, moves: the change points that are allowed for.
    excluded: the indices of input channels to leave out.
    own_clocks: whether each channel has a delay of its own.
    far_field: whether sources are distant; None follows the data.
    ignored: what the user gave, and the pass does without.
    flat: whether microphones and sources are all held to one plane; None does so for a sparse table.
    """

    segmentation: Literal["continuous", "separate"] | None = None
    static_segments: tuple[tuple[float, float], ...] = ()
    one_latency: bool = False
    crosstalk: bool = False
    splices: tuple[Splice, ...] = ()
    reorderings: tuple[Reordering, ...] = ()
    moves: tuple[Move, ...] = ()
    excluded: frozenset[int] = frozenset()
    own_clocks: bool = False
    far_field: bool | None = None
    ignored: frozenset[Given] = frozenset()
    flat: bool | None = None

    @property
    def repairs(self) -> object:
        """A key that is equal for set-ups that repair the audio in the same way."""
        return self.crosstalk, self.splices, self.reorderings, self.moves

    def for_matching(self) -> "Setup":
        """Keep only the choices that stages 1 to 3 depend on, as a key for their cache."""
        return Setup(
            segmentation=self.segmentation,
            static_segments=self.static_segments,
            one_latency=self.one_latency,
            crosstalk=self.crosstalk,
            splices=self.splices,
            ignored=self.ignored & {"played"},
        )

    def differences(self, other: "Setup") -> set[str]:
        """Name the fields in which another set-up differs from this one."""
        return {name for name, choice in vars(self).items() if choice != getattr(other, name)}
