"""Stages 1 and 2 for a known, played sound: find it in the recording, and measure each microphone's range to it."""

from .acquisition import acquire
from .playback import Playback, Run, with_playback
from .range_doppler import find_ranges

__all__ = ["Playback", "Run", "acquire", "find_ranges", "with_playback"]
