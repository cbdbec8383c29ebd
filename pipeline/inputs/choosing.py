"""Choose the part of an input that the user asked for, with --channels, --start and --end, and name it."""

import re
from dataclasses import replace

import numpy as np

from ...datasets.audio.files import printable
from ...datasets.limits import check_channels
from ...datasets.tables.headed import label_key
from ...stages.core import Arrivals, InputError
from ..settings import Config
from .input import Input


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


def with_given_names(source: Input, config: Config) -> Input:
    """Apply --names, which lists either all of the input's channels or the chosen ones."""
    if (given := config.input.names) is None:
        return source
    names = [name for part in (given.split(",") if isinstance(given, str) else given) for name in _names_in(str(part))]
    if len(names) == source.total:
        names = [names[channel.number - 1] for channel in source.channels]
    if len(names) != len(source.channels):
        raise InputError(
            f"{source.label}: it has {len(source.channels)} channels, and --names lists {len(names)}. "
            "Give one for each, in order, with commas between them."
        )
    if len({label_key(name) for name in names} - {""}) < len(names):
        raise InputError("--names: two names are alike, or one is empty. Give each channel a name of its own.")
    channels = [replace(channel, name=printable(name)) for channel, name in zip(source.channels, names)]
    return replace(source, channels=channels, named=True)


def _names_in(part: str) -> list[str]:
    """Expand a number or a range, such as 9-12, to mic9 and so on. A bare number would pass for a channel's."""
    if not (match := re.fullmatch(r"\s*([0-9]{1,3})\s*(?:-\s*([0-9]{1,3})\s*)?", part)):
        return [part.strip()]
    first, last = int(match[1]), int(match[2] or match[1])
    step = 1 if last >= first else -1
    return [f"mic{number}" for number in range(first, last + step, step)]
