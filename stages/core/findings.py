"""Findings: what a user should know about a run, as data. `stages/wording` turns them into sentences."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

Status = Literal["ok", "weak", "failed"]
STATUSES: tuple[Status, ...] = ("ok", "weak", "failed")
_LENGTH_UNITS = {"millimetres": 1000, "centimetres": 100, "inches": 39.37, "feet": 3.281}


class ChannelLabel(NamedTuple):
    """A channel as the user knows it: by its number in the input, from 1, and by its name."""

    number: int
    name: str


@dataclass(frozen=True)
class Finding:
    """One thing that was found in a run.

    code: what was found. It is a key of `wording.CAUSES`, and stays the same in later releases.
    severity: the best status that the result can have with this finding.
    channels: those that it concerns, if it is not about the whole run.
    values: its measurements by name, in metres and seconds.
    remedies: what the user can do, as keys of `wording.REMEDIES`.
    """

    code: str
    severity: Status = "ok"
    channels: tuple[ChannelLabel, ...] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    remedies: tuple[str, ...] = ()

    def with_remedy(self, remedy: str, **values: Any) -> Finding:
        """Add a remedy, with the measurements that it rests on."""
        return replace(self, values={**self.values, **values}, remedies=(*self.remedies, remedy))


def status_of(findings: Iterable[Finding]) -> Status:
    """Decide a result's status, which is that of its most severe finding."""
    return max((finding.severity for finding in findings), key=STATUSES.index, default="ok")


def most_severe_first(findings: Iterable[Finding]) -> list[Finding]:
    """Sort findings by severity, otherwise keeping their order, and drop repeated ones."""
    distinct: list[Finding] = []
    for finding in findings:
        if finding not in distinct:
            distinct.append(finding)
    return sorted(distinct, key=lambda finding: -STATUSES.index(finding.severity))


def when(time: float, timed: bool = True) -> dict[str, float]:
    """Give a finding the time of a change: `time` in seconds, or the first `event` after it, counted from 1.

    timed: false for a table without times, where `time` lies between two events that are counted from 0.
    """
    return {"time": time} if timed else {"event": int(time) + 2}


def with_likely_unit(finding: Finding, ratio: float) -> Finding:
    """Add a question about the unit, if lengths that are `ratio` times too long are within 20% of a common one."""
    for unit, per_metre in _LENGTH_UNITS.items():
        if abs(ratio / per_metre - 1) < 0.2:
            return finding.with_remedy("other_unit", likely_unit=unit)
    return finding
