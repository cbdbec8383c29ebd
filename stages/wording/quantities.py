"""Lengths, times and lists, as a person would say them."""

from collections.abc import Mapping, Sequence
from typing import Any


def length(metres: float) -> str:
    """Word a length in metres, centimetres or millimetres, whichever suits its size."""
    if metres >= 0.995:
        return f"{metres:.1f} m"
    return f"{100 * metres:.0f} cm" if metres >= 0.03 else f"{1000 * metres:.1f} mm"


def moment(values: Mapping[str, Any]) -> str:
    """Word the time of a change, from the values that `core.when` gives."""
    return f"{values['time']:.1f} s" if "time" in values else f"event {values['event']}"


def listed(names: Sequence[str], most: int = 16) -> str:
    """Join names with commas, and only count those after the first `most`."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
