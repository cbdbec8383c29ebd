"""Headings that name two microphones, such as "mic2-mic1" or "tdoa_21", and which of the two is subtracted."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...stages.core import InputError
from ..tables.vocabulary import stem_and_number
from .quantities import DIFFERENCE_WORDS, MICROPHONE_WORDS, ORIGIN_WORDS, QUANTITY_WORDS, unknown_words

RELATIVE_TO = (
    r"(?<![a-z])(?:rel(?:ative|\.)?(?:[\s_]*to)?|re\.?|w\.?r\.?t\.?|with respect to|ref(?:erence|erenced to|\.)?|"
    r"after|behind|since)(?![a-z])[\s_:=]*"
)
# Between two names. The first kind says that the second name is subtracted, and the others only that there is a pair.
_SUBTRACTS = (
    rf"[\s_,(\[]+{RELATIVE_TO}|[\s_]*(?:(?<![a-z])(?:minus|less)(?![a-z])|\u2212)[\s_]*|\s+[-\u2013]\s+(?=\D+\d+$)"
)
_PAIRS = r"[\s_(]*(?:(?<![a-z])(?:vs\.?|versus|to|and|from|against)(?![a-z])|<?-+>|[\u2192\u2194&])[\s_]*"
_DASH = r"\s*[-\u2013\u2014]\s*"
_SEPARATOR = r"\s*[_,;:/|]\s*|\s+|(?<=\d)(?=[a-z])"
# Words round a pair that only name the quantity, as in "delay (mic2-mic1)".
_QUANTITY = rf"(?:{QUANTITY_WORDS}|pair|between|of)(?![a-z])"
_LEADING = re.compile(rf"(?:{_QUANTITY}[\s_:]*|[tdr](?:[\s_]+|(?=[({{\[])))*[({{\[]?", re.I)
_TRAILING = re.compile(rf"(?:[\s_(\[]+(?:{_QUANTITY}|raw|measured))*[)\]}}\s]*$", re.I)
_SAYS_DIFFERENCE = re.compile(rf"(?<![a-z])({DIFFERENCE_WORDS}|pair)(?![a-z])", re.I)
# Two numbers that run together, as in "dt12".
_GLUED = re.compile(rf"(?:(?:{QUANTITY_WORDS}|pair|[tdr])[\s_]*)+[({{]?([1-9]\d{{1,2}})[)}}]?", re.I)
_NUMBERED = re.compile(r"(?:[^\W\d_]+[\s_#-]?)*\d{1,9}")
_SAME_STEM = re.compile(r"(?P<first>(?P<stem>[^\W\d]+ ?)\d{1,9})\s*[-\u2013\u2212]\s*(?P<second>(?P=stem)\d{1,9})")
_TWO_MICROPHONES = re.compile(rf"(?<![a-z])({MICROPHONE_WORDS})[\s_-]?\d+\D+\1[\s_-]?\d+(?![\d:])", re.I)
# Such as an unknown unit, which is dealt with elsewhere.
_LAST_REMARK = re.compile(r"(?<=\d)\s*[(\[][^\d()\[\]]*[)\]]$")
# A longer heading is not searched for a pair.
_LONGEST_HEADING = 100


class Pair(NamedTuple):
    """A column that holds the arrival at `microphone` less that at `reference`."""

    microphone: str
    reference: str


class _Split(NamedTuple):
    """A heading, split into two microphones.

    signed: whether the heading says which is subtracted.
    sure: whether it cannot be one microphone's name.
    """

    pair: Pair
    signed: bool
    sure: bool


def name_key(name: str) -> tuple[str, int]:
    """Return a key that is equal for spellings of one name, such as "Mic 01" and "mic1"."""
    return stem_and_number(name) or (name.casefold(), -1)


def is_origin(name: str) -> bool:
    """Tell whether times relative to this are counted from a moment, such as "start", and not from a microphone."""
    return bool(re.search(rf"(?i)(?<![a-z])({ORIGIN_WORDS})(?![a-z])", name)) and not unknown_words(name)


def names_pairs(names: Sequence[str]) -> bool:
    """Tell whether most of these headings, without their units, name two microphones each."""
    paired = [split for split in _splits(names) if split and (split.sure or _are_alike(split.pair))]
    if len(paired) <= len(names) / 2:
        return False
    return any(split.sure for split in paired) or _could_be_pairs([split.pair for split in paired])


def pairs_in(source: Path | str, names: Sequence[str], *, lacks_reference: bool) -> list[Pair | None] | None:
    """Read headings, without their units, as pairs of microphones. Return None if they are single microphones' names.

    lacks_reference: whether the values look like differences from a microphone that has no column. That decides for
        headings such as "2-1", which could be names.
    The list has None for a column of a single microphone that the pairs name too, which adds nothing to them.
    """
    splits = _splits(names)
    paired = [split for split in splits if split]
    unread = [name for name, split in zip(names, splits) if not (split and split.sure)]
    if len(doubled := [name for name in unread if _TWO_MICROPHONES.search(name[:_LONGEST_HEADING])]) > len(names) / 2:
        raise InputError(
            f"{source}: '{doubled[0][:80]}' names two microphones, in a way that is not understood. "
            "Write 'mic2-mic1' for the arrival at mic2 less that at mic1."
        )
    if not any(split.sure for split in paired):
        if len(paired) < max(len(names), 3) or not lacks_reference or not _could_be_pairs([s.pair for s in paired]):
            return None
        if not all(_are_alike(split.pair) for split in paired):
            raise InputError(
                f"{source}: '{names[0]}' may be one microphone, or a difference between two. Write "
                f"'{paired[0].pair.microphone} minus {paired[0].pair.reference}' for a difference, or else take the "
                "dash out of the names."
            )
    # "t0" is as often the moment of emission as a microphone.
    if not lacks_reference and {name_key(split.pair.reference) for split in paired} == {("t", 0)}:
        return None
    members = {name_key(name) for split in paired for name in split.pair}
    for name, split in zip(names, splits):
        if not split and name_key(_without_quantity(re.sub(r"(?i)\s*\(ref\w*\.?\)", "", name))) not in members:
            if len(paired) < len(names) / 2 and not any(_is_numbered_pair(each) for each in paired):
                return None  # a name such as "door to hall", among other names
            raise InputError(
                f"{source}: some columns are differences between two microphones, and '{name}' is not. "
                f"Name its two microphones, as in 'mic2-mic1', or give --column '{name}' ignore."
            )
    # With one reference, named second, every convention gives the same sign.
    unsigned = next((name for name, split in zip(names, splits) if split and not split.signed), None)
    if unsigned and len({name_key(split.pair.reference) for split in paired}) > 1:
        first, second = next(split.pair for split in paired if not split.signed)
        raise InputError(
            f"{source}: '{unsigned}' does not say which microphone's arrival is subtracted. Rename such columns, "
            f"as '{second} minus {first}' if the value is positive when the sound reaches {second} later, "
            f"or else as '{first} minus {second}'."
        )
    return [split.pair if split else None for split in splits]


def _could_be_pairs(pairs: Sequence[Pair]) -> bool:
    """Tell pairs from names in two parts, such as a recorder and its channel, or "array-left" and "array-right"."""
    firsts, seconds = ({name_key(name) for name in side} for side in zip(*pairs))
    if any(name_key(first) == name_key(second) for first, second in pairs):
        return False
    if all(map(_are_alike, pairs)):
        # In "mic1_10", "mic2_10"... the last number is too far from the others to be a microphone's.
        numbers = [number for _, number in firsts | seconds]
        is_close = max(numbers) - min(numbers) < len(numbers)
        return is_close and (len(firsts) == 1 or len(seconds) == 1 or bool(firsts & seconds))
    return len(seconds) == 1 and bool(unknown_words(pairs[0].reference) or pairs[0].reference.lower().startswith("ref"))


def _is_numbered_pair(split: _Split) -> bool:
    """Tell whether a heading is a pair beyond doubt, as "mic2-mic1" is even among other names."""
    return split.sure and _are_alike(split.pair) and all(map(_NUMBERED.fullmatch, split.pair))


def _are_alike(pair: Pair) -> bool:
    """Tell whether two names differ only in their numbers, or are single letters."""
    first, second = map(stem_and_number, pair)
    if first and second:
        return first[0] == second[0]
    return all(len(name) == 1 and name.isalpha() for name in pair)


def _without_quantity(name: str) -> str:
    """Strip words such as "delay" from both ends of a heading, with their brackets."""
    return _TRAILING.sub("", _LEADING.sub("", name, 1), 1).strip(" _")


def _splits(names: Sequence[str]) -> list[_Split | None]:
    """Find the two microphones in each heading. Digits that run together, as in "dt12", are parted alike in all."""
    glued = [_GLUED.fullmatch(name) if len(name) < _LONGEST_HEADING else None for name in names]
    if len(names) > 2 and all(glued):
        digits = [match[1] for match in glued if match]
        cut = 1 if len({number[0] for number in digits}) == 1 else -1
        pairs = [Pair(f"mic{number[:cut]}", f"mic{number[cut:]}") for number in digits]
        # Microphones that are numbered from 10 or 101 are no pairs.
        if any(first == second for first, second in pairs) or min(map(len, digits)) > 2:
            return [None] * len(names)
        return [_Split(pair, False, bool(_SAYS_DIFFERENCE.search(name))) for name, pair in zip(names, pairs)]
    return [_split(name) if len(name) < _LONGEST_HEADING else None for name in names]


def _split(heading: str) -> _Split | None:
    """Find the two microphones in one heading, trying the plainest connecting words first."""
    says_difference = bool(_SAYS_DIFFERENCE.search(heading))
    heading = _LAST_REMARK.sub("", heading)
    # "t_2 - t_1" would lose its first "t" as a word that describes the whole.
    if both_named := _SAME_STEM.fullmatch(heading):
        return _Split(Pair(both_named["first"], both_named["second"]), True, True)
    text = _without_quantity(heading)
    for connector in (_SUBTRACTS, _PAIRS, _DASH, _SEPARATOR):
        cuts = [
            Pair(_operand(text[: match.start()]), _operand(text[match.end() :]))
            for match in re.finditer(connector, text, re.I)
        ]
        cuts = [pair for pair in cuts if all(pair) and not is_origin(pair.reference)]
        named = next((pair for pair in cuts if _are_alike(pair) and not pair.reference.isdecimal()), None)
        if named and all(map(_NUMBERED.fullmatch, named)):
            return _Split(named, connector in (_SUBTRACTS, _DASH), True)
        is_worded = connector in (_SUBTRACTS, _PAIRS)
        if numbered := next(filter(None, map(_by_numbers, cuts)), None):
            return _Split(numbered, connector == _SUBTRACTS, is_worded or says_difference)
        if named:
            return _Split(named, connector in (_SUBTRACTS, _DASH), is_worded or says_difference)
        if len(cuts) == 1 and connector != _SEPARATOR and not cuts[0].reference.isdecimal():
            is_spelt_out = connector == _SUBTRACTS and re.search(r"(?i)minus|\u2212|rel|w\.?r\.?t|respect", text)
            if is_spelt_out or re.search(r"(?i)(?<![a-z])(vs|versus)(?![a-z])", text):
                return _Split(cuts[0], connector == _SUBTRACTS, True)
            return _Split(cuts[0], connector != _PAIRS, says_difference and connector != _PAIRS)
    return None


def _operand(text: str) -> str:
    """Strip one side of a pair down to the microphone's name: "mic1" from "t(mic1)"."""
    text = text.strip(" _()[]{}")
    bare = _without_quantity(text)
    return text if bare.isdecimal() else bare


def _by_numbers(pair: Pair) -> Pair | None:
    """Complete the names in "2-1" or "mic 2-1"."""
    first = re.fullmatch(rf"(?i)((?:{MICROPHONE_WORDS}|[mtdr])s?[\s_]*)?(\d{{1,3}})", pair.microphone)
    if not first or not re.fullmatch(r"\d{1,3}", pair.reference):
        return None
    stem = first[1] or "mic"
    return Pair(stem + first[2], stem + pair.reference)


def stated_reference(texts: Sequence[str], names: Sequence[str]) -> str | None:
    """Find a microphone that titles name as the reference, as in "Delays relative to mic 1". Spell it like `names`."""
    keys = [name_key(_without_quantity(name) or name) for name in names]
    if len({stem for stem, _ in keys}) != 1 or keys[0][1] < 0:
        return None
    stem = keys[0][0]
    microphone = rf"(?:{MICROPHONE_WORDS}|{re.escape(stem or 'mic')})[\s_#:=-]*(\d{{1,3}})\b"
    for text in texts:
        match = re.search(rf"(?i)(?:{RELATIVE_TO}|\b(?:vs\.?|minus) ){microphone}", text[:1000])
        if match:
            return names[0].rstrip("0123456789") + match[1]
    return None
