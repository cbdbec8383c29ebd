"""In: what the user pointed at. Out: a recording or a table, with its channels chosen."""

from .input import Input, PathName, Source
from .opening import open_input

__all__ = ["Input", "PathName", "Source", "open_input"]
