"""In: what the user pointed at. Out: a recording or a table, with its channels chosen."""

from .opening import Input, PathName, Source, open_input

__all__ = ["Input", "PathName", "Source", "open_input"]
