"""What diff.json holds, as Python objects. docs/using.md describes each key."""

from typing import Literal

from .schema import FindingRecord, Point, Record


class Shift(Record):
    """How far one microphone lies from where it was. Lengths are in metres, in the new result's frame and scale.

    sigma: the standard error of `distance`.
    significant: whether the microphone has moved.
    """

    name: str
    distance: float
    sigma: float
    significant: bool
    old: Point
    new: Point


class Difference(Record):
    """The comparison of two calibrations.

    status: "weak" if it is uncertain which microphones moved.
    moves: one for each microphone that both have placed.
    scale: the new lengths over the old ones.
    mirrored: whether one is the mirror image of the other.
    only_old, only_new: the names of the microphones that only one has placed.
    """

    format: int = 1
    version: str
    status: Literal["ok", "weak"]
    old: str
    new: str
    warnings: list[str]
    findings: list[FindingRecord]
    moves: list[Shift]
    scale: float
    mirrored: bool
    only_old: list[str]
    only_new: list[str]
