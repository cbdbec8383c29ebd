"""Stages 1 to 3 for a known sound. In: excerpts and the played file. Out: each microphone's distance over time."""

from .acquisition import acquire
from .playback import Playback, Run, with_playback
from .range_doppler import find_ranges

__all__ = ["Playback", "Run", "acquire", "find_ranges", "with_playback"]
