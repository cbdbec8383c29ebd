"""Telling whether two names mean the same microphone."""

import re

from ..tables.headed import label_key
from .time_stamps import without_time_stamp


def name_key(name: str) -> str:
    """Make a key that is equal for names of one microphone, even if each holds the time of another recording."""
    rest = without_time_stamp(name)
    key = label_key(rest if rest.strip(":0123456789") else name)
    return re.sub(r"(?<=[^\W\d_])[ _-](?=\d)", "", key)  # mic-1 is mic1
