"""What a user should know about a run, and the status that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "weak", "failed"]
STATUSES: tuple[Status, ...] = ("ok", "weak", "failed")
_UNITS = {"millimetres": 1000, "centimetres": 100, "inches": 39.37, "feet": 3.281}


@dataclass(frozen=True)
class Finding:
    """gravity: the best status that it allows. cause and remedy: whole sentences."""

    gravity: Status
    cause: str
    remedy: str = ""

    @property
    def message(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


def status_of(findings: Iterable[Finding]) -> Status:
    """The one place where a status is decided."""
    return max((finding.gravity for finding in findings), key=STATUSES.index, default="ok")


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(dict.fromkeys(findings), key=lambda finding: -STATUSES.index(finding.gravity))


def unit_hint(ratio: float) -> str:
    """A question, if lengths that are this many times too long are in another unit; or else nothing."""
    return next((f" Is it in {name}?" for name, factor in _UNITS.items() if abs(ratio / factor - 1) < 0.2), "")


def moment(time: float, timed: bool = True) -> str:
    """Seconds; or, in a table without times, the row from 1 that follows an event's number from 0."""
    return f"{time:.1f} s" if timed else f"event {int(time) + 2}"


def length(metres: float) -> str:
    """A length as a person would say it."""
    if metres >= 0.995:
        return f"{metres:.1f} m"
    return f"{100 * metres:.0f} cm" if metres >= 0.03 else f"{1000 * metres:.1f} mm"
