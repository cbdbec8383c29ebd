"""Open the user's input as a recording or a table, with its channels chosen and any layout or played sound."""

from .choosing import chosen_channels
from .input import Channel, Input, PathName, Source
from .opening import open_input, open_unrecorded
from .row_matching import for_channels, matched_rows

__all__ = [
    "Channel",
    "Input",
    "PathName",
    "Source",
    "chosen_channels",
    "for_channels",
    "matched_rows",
    "open_input",
    "open_unrecorded",
]
