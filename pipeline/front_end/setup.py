"""What one pass is told."""

from dataclasses import dataclass
from typing import Literal

Given = Literal["played", "layout", "tapes"]


@dataclass(frozen=True, order=True)
class Splice:
    """The file with this index lost so many samples at sample `at`. If negative, it repeated as many."""

    file: int
    at: int
    samples: int


@dataclass(frozen=True)
class Move:
    """The microphone of the input channel with this index went to another place at `time`.

    doubtful: whether a shadow would explain as much.
    """

    channel: int
    time: float
    doubtful: bool = False


@dataclass(frozen=True)
class Reordering:
    """From `time` on, the microphones of these input channels were in the channels `carriers`."""

    time: float
    channels: tuple[int, ...]
    carriers: tuple[int, ...]


@dataclass(frozen=True)
class Setup:
    """The choices that a pass does not make for itself. The default is what the user asked for.

    segmentation: how the sound is cut into events; None follows the configuration.
    static_segments: the seconds between which the source rested, each of which becomes one event.
    one_latency: whether the sound begins at the same time in every take, so that arrivals are distances.
    splices, reorderings, moves: the change points that are allowed for.
    excluded: indices of input channels. ignored: what the user gave, and is done without.
    own_clocks: whether each channel has a delay of its own. unsteady_player: whether each event has.
    far_field: whether sources are distant; None follows the data. restarts: gives other random starts.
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
    unsteady_player: bool = False
    far_field: bool | None = None
    ignored: frozenset[Given] = frozenset()
    restarts: int = 0
    flat: bool | None = None

    @property
    def repairs(self) -> object:
        """Set-ups for which this is equal have the same audio."""
        return self.crosstalk, self.splices, self.reorderings, self.moves

    def differences(self, other: "Setup") -> set[str]:
        """The names of the choices that the other makes otherwise."""
        return {name for name, choice in vars(self).items() if choice != getattr(other, name)}
