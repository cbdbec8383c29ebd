"""The notes that say how a result came about: its coordinate frame, its scale, its layout and the played sound."""

from collections.abc import Sequence

import numpy as np

from ...stages.wording import length, listed
from ..records import LayoutCheck

LAYOUT_FRAME_NOTE = "The coordinates are those of the layout."
UPRIGHT_FRAME_NOTE = (
    "In these coordinates, the floor is z = 0, z points up, and the first placed microphone is above the origin."
)
SHARED_LATENCY_NOTE = "The recordings share one latency, so their times of flight were used as distances."
UNSTEADY_PLAYER_NOTE = (
    "The player's clock was too unsteady to give distances, so only the differences between arrival times were used."
)


def axes_frame_note(names: Sequence[str], off_plane: str | None = None, *, below: bool = False) -> str:
    """Describe a frame that is defined by three microphones.

    names: of the microphones at the origin, on the x axis and in the xy-plane.
    off_plane: what gives z its sign, if anything does: a microphone's name, or "source".
    below: whether that has a negative z.
    """
    origin, on_x, in_plane = names
    start = f"In these coordinates, {origin} is the origin, {on_x} lies on the +x axis,"
    if off_plane is None:
        return f"{start} and {in_plane} lies in the xy-plane."
    subject = "the source" if off_plane == "source" else off_plane
    return f"{start} {in_plane} lies in the xy-plane, and {subject} has z {'<' if below else '>'} 0."


def corner_frame_note(degrees: float) -> str:
    """Describe a frame whose origin is a corner of the room, where the walls meet at this angle."""
    start = "In these coordinates, the origin is a corner of the floor, z points up, and"
    if abs(degrees - 90) < 1:
        return f"{start} x and y run along its walls."
    return f"{start} x runs along one wall. The other meets it at {degrees:.0f} degrees, so y does not follow that."


def merged_note(labels: Sequence[str], scales: Sequence[float]) -> str:
    """Say in whose frame merged results are, and by what factor each one's lengths were multiplied."""
    factors = listed([f"{label} by {scale:.4f}" for label, scale in zip(labels, scales)])
    return f"The coordinates are those of {labels[0]}. To share one scale, the lengths were multiplied: {factors}."


def known_frame_note(count: int, misfit: float) -> str:
    """Describe a frame that was fitted to known positions, which it misses by `misfit` metres RMS."""
    return f"The coordinates were fitted to {count} known positions, and miss them by {length(misfit)} RMS."


def measured_scale_note(
    factor: float, sigma: float, width: float, *, taped: bool, speed: float | None, celsius: float
) -> str:
    """Describe a scale that a tape or a layout has corrected.

    factor, sigma: what all lengths were multiplied by, and its standard error.
    width: of the array, in metres, before that correction.
    taped: whether the correction comes from tape distances, and not from a layout.
    speed: the speed of sound before the correction, or None if the input was in metres.
    celsius: the temperature of dry air with the corrected speed.
    """
    basis = "the measured distance(s)" if taped else "the layout's size and the speed of sound"
    if speed is None:
        outcome = f"All lengths are {factor:.4f} times the table's."
    else:
        outcome = (
            f"It implies a speed of sound of {speed * factor:.1f} +/- {speed * sigma:.1f} m/s, "
            f"as in dry air at {celsius:.0f} degrees Celsius."
        )
    return (
        f"The scale comes from {basis}. {outcome} All lengths may be {100 * sigma / factor:.2g}% off "
        f"({length(sigma * width)} over the array's width of {length(factor * width)}), which sigma includes."
    )


def layout_note(check: LayoutCheck) -> str:
    """Say how far the microphones lie from where the layout has them."""
    moves = [move for move in check.moves if move]
    rms = float(np.sqrt(np.mean([move.distance**2 for move in moves])))
    note = (
        f"The microphones lie {length(rms)} RMS from their positions in the layout. "
        f"For {sum(move.significant for move in moves)} of them (marked *), that is more than their errors explain."
    )
    if check.used and check.estimated:
        note += f" The layout gives no sigma, so its error was estimated, as {length(check.sigma)} in each coordinate."
    return note


def cable_latency_note(seconds: float) -> str:
    """State the latency between the channel that recorded the played sound by cable and the loudspeaker."""
    return f"The latency from the cabled channel to the loudspeaker is {1000 * seconds:.2f} ms."


def player_wander_note(seconds: float) -> str:
    """Say over how many seconds the player's delay ranged."""
    return f"The player's delay wandered by {1e3 * seconds:.2g} ms, as a wireless one's may. This was allowed for."


def player_clock_note(runs: int, ppm: float) -> str:
    """Say in how many unbroken runs the sound was played, and how much faster the player's clock ran."""
    return f"The played sound ran in {runs} unbroken run(s), with its clock {ppm:+.1f} ppm off the recorder's."
