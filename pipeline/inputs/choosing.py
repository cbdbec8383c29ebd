"""Choose the part of an input that the user asked for, with --channels, --start and --end."""

import re

import numpy as np

from ...datasets.limits import check_channels
from ...stages.core import Arrivals, InputError
from ..settings import Config


def chosen_channels(label: str, total: int, config: Config) -> list[int]:
    """Parse --channels, such as "1-6,8", into rising indices from 0. Without it, all `total` channels are chosen."""
    wanted = config.input.channels
    if wanted is None:
        check_channels(label, total)
        return list(range(total))
    parts = map(str, wanted) if isinstance(wanted, tuple) else str(wanted).split(",")
    numbers: set[int] = set()
    for part in parts:
        match = re.fullmatch(r"\s*([0-9]{1,6})\s*(?:-\s*([0-9]{1,6})\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= total:
            raise InputError(f"{label}: '{part}' in --channels is not within 1-{total}. Write, for example, 1-6,8.")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    check_channels(label, len(numbers))
    return [number - 1 for number in sorted(numbers)]


def chosen_events(label: str, arrivals: Arrivals, config: Config) -> Arrivals:
    """Keep the events between --start and --end."""
    start, end = config.input.start, config.input.end
    if start is None and end is None:
        return arrivals
    if arrivals.times is None:
        raise InputError(f"{label}: --start and --end need a column named 'time', in seconds. Add one.")
    return arrivals.events((arrivals.times >= (start or 0)) & (arrivals.times <= (end or np.inf)))
