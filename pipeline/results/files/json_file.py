"""Writing result.json in pieces, so that millions of sources are never held as text."""

from collections.abc import Iterator

from pydantic_core import to_json

from ...records import ResultData
from .csv_tables import PIECE_ROWS

_LONG_LISTS = ("sources", "directions", "unplaced")


def result_json(result: ResultData) -> Iterator[bytes]:
    """Write a result as JSON, with one space of indentation."""
    rest = to_json(result.model_copy(update={key: [] for key in _LONG_LISTS}), indent=1)
    for key in _LONG_LISTS:
        if not (records := getattr(result, key)):
            continue
        # A line break inside a string is escaped, so only a key of the top level can match.
        opening, closing = f'\n "{key}": ['.encode(), b"\n ]"
        before, _, rest = rest.partition(opening + b"]")
        yield before + opening
        for start in range(0, len(records), PIECE_ROWS):
            piece = to_json({key: records[start : start + PIECE_ROWS]}, indent=1)
            yield (b"," if start else b"") + piece.removeprefix(b"{" + opening).removesuffix(closing + b"\n}")
        yield closing
    yield rest + b"\n"
