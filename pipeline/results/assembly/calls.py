"""What a result says of calls: each one's length, band and label, and those that could not be placed."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ....stages.bundle_adjustment import FEWEST_HELD
from ....stages.calls import Call, MeasuredCall
from ....stages.core import Finding
from ...records import UnplacedCall


def call_fields(call: Call) -> dict[str, Any]:
    """Make the fields that describe a call in a result. One whose table gave no band has none."""
    band = (round(call.low), round(call.high)) if math.isfinite(call.high) else None
    return {"name": call.label, "duration": round(call.end - call.start, 4), "band": band}


def unplaced_calls(calls: Sequence[MeasuredCall], placed: Collection[int | None]) -> list[UnplacedCall]:
    """List the calls whose events are not among the `placed`, each with the reason."""
    return [
        UnplacedCall(
            time=each.call.start, event=event, heard=each.heard.sum(), reason=_reason(each), **call_fields(each.call)
        )
        for event, each in enumerate(calls)
        if event not in placed
    ]


def _reason(call: MeasuredCall) -> str:
    if call.call.channel is None:
        return "not_recorded"
    return "too_few_microphones" if np.count_nonzero(call.heard) < FEWEST_HELD else "no_one_place"


def unplaced_finding(unplaced: Sequence[UnplacedCall], total: int) -> list[Finding]:
    """Count the calls that could not be placed, if there are any."""
    faint = sum(call.reason == "too_few_microphones" for call in unplaced)
    values = {"count": len(unplaced), "total": total, "faint": faint}
    return [Finding("unplaced_calls", values=values)] if unplaced else []
