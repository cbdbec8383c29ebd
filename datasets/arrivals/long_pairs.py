"""Tables with one row for each value, in which two columns name the microphones of a difference."""

import re

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_CHANNELS
from ..tables.columns import Column, ambiguous
from ..tables.headed import HeadedTable
from ..tables.vocabulary import IGNORE, NUMBER_WORDS
from .pairs import Pair, is_origin, name_key
from .quantities import DIFFERENCE_WORDS, MICROPHONE_WORDS

_NOUN = f"({MICROPHONE_WORDS}|m)"
_NUMBER = f"({NUMBER_WORDS})?"
# Headings of the two sides of a pair, which do not say which side is subtracted.
SIDES = [f"{_NOUN}{_NUMBER}([abij12]|from|to){_NUMBER}|(first|second|other|from|to){_NOUN}{_NUMBER}|[ij]|from|to"]
REFERENCES = [f"{_NOUN}?(ref|reference|relativeto|relto|wrt){_NOUN}?{_NUMBER}"]


def pair_columns(table: HeadedTable, value: Column) -> tuple[Column, Column] | None:
    """Find the column of microphones and that of their references, if the values are differences between two."""
    single = sorted(table.having("microphone", "recorder"), key=lambda column: (column.rank, column.role))
    sides, reference = table.having("side"), table.find("reference")
    says_difference = re.search(f"(?i){DIFFERENCE_WORDS}", value.heading)
    is_distance = re.search("(?i)range|dist", value.heading) and not says_difference
    if reference and (single or sides):
        cells = set(table.sample(reference))
        # Beside a measured distance, a "reference" is the true one.
        if not reference.is_declared and (is_distance or all(map(is_origin, cells))):
            return None
        return (single or sides)[0], reference
    if len(sides) == 1 and len(single) == 1 and says_difference:
        sides = sorted([*sides, *single], key=lambda column: column.index)
    elif single or len(sides) != 2:
        return None
    first, second = sides
    if is_distance:
        raise InputError(
            f"{table.path}: '{value.label}' seems to lie between '{first.label}' and '{second.label}'. Give "
            "microphones' distances from each other as a square table. If one of the two names the source, give "
            f"--column '{first.label}' event --column '{second.label}' microphone, or the other way round."
        )
    # With one reference, named second, every convention gives the same sign.
    if len(table.labels(second)[1]) > 1:
        raise InputError(
            f"{table.path}: '{value.label}' does not say which microphone's arrival is subtracted. Give --column "
            f"'{first.label}' reference if the value is positive when the sound reaches '{second.label}' later, or "
            f"else --column '{second.label}' reference."
        )
    return first, second


def rows_pairs(table: HeadedTable, microphone: Column, reference: Column) -> tuple[np.ndarray, list[Pair]]:
    """Return each row's pair (rows,), as an index or -1 for none, and the distinct pairs."""
    (firsts, names), (seconds, references) = table.labels(microphone), table.labels(reference)
    kinds = set(map(_kind_of_name, filter(None, names)))
    strangers = [name for name in references if name and _kind_of_name(name) not in kinds]
    if len(references) > MOST_CHANNELS or (strangers and not reference.is_declared):
        raise ambiguous(table.path, f"'{reference.label}' may or may not name microphones", reference, IGNORE)
    codes, rows = np.unique(firsts * len(references) + seconds, return_inverse=True)
    pairs = [Pair(names[code // len(references)], references[code % len(references)]) for code in codes.tolist()]
    whole = np.array([all(pair) for pair in pairs])
    return np.where(whole, np.cumsum(whole) - 1, -1)[rows], [pair for pair in pairs if all(pair)]


def _kind_of_name(name: str) -> str | None:
    """Return what stands before a name's number, such as "mic", or None if it has no number."""
    stem, number = name_key(name)
    return stem if number >= 0 else None
