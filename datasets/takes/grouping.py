"""Telling from their names which files belong to one take, and which microphone each holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...stages.core import InputError
from ..audio.files import printable
from ..audio.folders import natural_order

# The words that people put before a number. A position may be either's, so it counts only if nothing else does.
_MICROPHONE = re.compile(r"m|mics?|micro(phone)?|ch|chan(nel)?|r|rx|rcv|rec(eiver)?|in(put)?|tr|track|sensor")
_SOURCE = re.compile(r"s|src|source|sp|spk|spkr|(loud)?speaker|ls|tx|e|emitter|out(put)?")
_PLACE = re.compile(r"p|pos(ition)?|t|take|loc(ation)?|place|point|meas(urement)?|shot")
_TOKEN = re.compile(r"[^\W\d_]+|\d+")


@dataclass(frozen=True)
class TakeGroups:
    """files: for each take and microphone, by their names, unless it is missing. Both are in natural order."""

    takes: list[str]
    microphones: list[str]
    files: dict[tuple[str, str], Path]

    @property
    def note(self) -> str:
        example = self.files[(pair := next(iter(self.files)))]
        return (
            f"The files were grouped into {len(self.takes)} takes ({_span(self.takes)}) of {len(self.microphones)} "
            f"files each ({_span(self.microphones)}): {printable(example.name)} is {pair[1]} of take {pair[0]}."
        )


@dataclass(frozen=True)
class _Field:
    """A part of the names that varies. word: the one before its number. texts: (files,) with that word."""

    word: str
    texts: tuple[str, ...]
    is_folder: bool = False

    @property
    def pattern(self) -> tuple[int, ...]:
        """Equal for fields that split the files alike."""
        firsts: dict[str, int] = {}
        return tuple(firsts.setdefault(text, len(firsts)) for text in self.texts)


def group_takes(files: Sequence[Path], take_part: int | None = None) -> TakeGroups:
    """take_part: which of the varying parts of a name, from 1, tells the take; by default the names must say."""
    fields = _fields(files)
    if len({field.pattern for field in fields}) < 2:
        raise InputError(
            f"{files[0]}: with --takes, the name of a mono file must tell both its take and its microphone. "
            "Name the files like S01_M1.wav, or put each take in a folder of its own."
        )
    of_take = _of_take(fields, take_part)
    if not of_take or len(of_take) == len(fields):
        parts = " and ".join(f"{k} for '{field.texts[0]}'" for k, field in enumerate(fields, 1))
        raise InputError(
            f"{files[0]}: it is ambiguous which part of this name tells the take, and which the microphone. "
            f"Name the files like S01_M1.wav, or give the take's part with --set input.take_part=N: {parts}."
        )
    takes, microphones = _joined(of_take), _joined([field for field in fields if field not in of_take])
    grouped: dict[tuple[str, str], Path] = {}
    for pair, file in zip(zip(takes, microphones), files):
        if (first := grouped.setdefault(pair, file)) is not file:
            raise InputError(f"{file}: it and {first} are both {pair[1]} of take {pair[0]}. Leave one out.")
    groups = TakeGroups(sorted(set(takes), key=natural_order), sorted(set(microphones), key=natural_order), grouped)
    if 2 * len(files) <= len(groups.takes) * len(groups.microphones):
        raise InputError(
            f"{files[0]}: by their names these are {len(groups.takes)} takes ({_span(groups.takes)}) and "
            f"{len(groups.microphones)} microphones ({_span(groups.microphones)}), but most pairs have no file. "
            "Name the files like S01_M1.wav, with the same microphones in each take."
        )
    return groups


def _fields(files: Sequence[Path]) -> list[_Field]:
    """The parts that vary, from the folder on, but for those that differ in every file, such as a counter."""
    folders = tuple(printable(file.absolute().parent.name) for file in files)
    stems = tuple(printable(file.stem) for file in files)
    tokens = [_TOKEN.findall(stem) for stem in stems]
    fields = [_Field(_last_word(folders[0]), folders, True)]
    if len(set(map(len, tokens))) > 1:
        fields.append(_Field("", stems))
    else:
        columns = list(zip(*tokens))
        for before, column in zip([("",), *columns], columns):
            word = before[0] if len({text.casefold() for text in before}) == 1 and before[0].isalpha() else ""
            fields.append(_Field(word.casefold(), _spelt_alike(word, column)))
    return [field for field in fields if 1 < len(set(field.texts)) < len(files)]


def _spelt_alike(word: str, column: Sequence[str]) -> tuple[str, ...]:
    """Each token after the word, in one spelling for 1 and 01, or for Left and left."""
    spellings: dict[str, str] = {}
    return tuple(
        spellings.setdefault(token.casefold().lstrip("0"), word + " " * bool(word and token.isalpha()) + token)
        for token in column
    )


def _last_word(name: str) -> str:
    return next((token.casefold() for token in reversed(_TOKEN.findall(name)) if token.isalpha()), "")


def _of_take(fields: list[_Field], take_part: int | None) -> list[_Field]:
    """The fields that tell the take; none or all of them if the names leave that open."""

    def like(chosen: Sequence[_Field]) -> list[_Field]:
        patterns = {field.pattern for field in chosen}
        return [field for field in fields if field.pattern in patterns]

    if take_part:
        return like(fields[take_part - 1 : take_part])
    microphones, sources, places = (
        like([field for field in fields if words.fullmatch(field.word)]) for words in (_MICROPHONE, _SOURCE, _PLACE)
    )
    if microphones:
        return [field for field in fields if field not in microphones]
    return sources or places or like([field for field in fields if field.is_folder])


def _joined(fields: Sequence[_Field]) -> list[str]:
    """A name for each file, which says nothing twice."""
    distinct = {field.pattern: field for field in reversed(fields)}
    return [" ".join(texts) for texts in zip(*(field.texts for field in fields if field in distinct.values()))]


def _span(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) < 4 else f"{names[0]}, {names[1]} ... {names[-1]}"
