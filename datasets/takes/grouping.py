"""Tell from the names of files which take each belongs to, and which microphone it holds."""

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
    """Files, arranged by take and microphone.

    takes: their names, in natural order.
    microphones: their names, in natural order.
    files: the file for each (take, microphone), unless it is missing.
    """

    takes: list[str]
    microphones: list[str]
    files: dict[tuple[str, str], Path]

    @property
    def note(self) -> str:
        """Describe the grouping to the user, with one file as an example."""
        (take, microphone), file = next(iter(self.files.items()))
        return (
            f"The files were grouped into {len(self.takes)} takes ({_abbreviate(self.takes)}) of "
            f"{len(self.microphones)} files each ({_abbreviate(self.microphones)}): "
            f"{printable(file.name)} is {microphone} of take {take}."
        )


@dataclass(frozen=True)
class _Field:
    """A part of the files' names that varies, such as the "S01" of "S01_M1.wav".

    word: the word before its number, in lower case.
    texts: the part as it reads in each file, with that word.
    is_folder: whether the part is the name of the file's folder.
    """

    word: str
    texts: tuple[str, ...]
    is_folder: bool = False

    @property
    def split(self) -> tuple[int, ...]:
        """Number the files by this part, so that fields which split the files alike give equal tuples."""
        numbers: dict[str, int] = {}
        return tuple(numbers.setdefault(text, len(numbers)) for text in self.texts)


def group_takes(files: Sequence[Path], take_part: int | None = None) -> TakeGroups:
    """Arrange files by take and microphone, from their names. Raises `InputError` if those are ambiguous.

    take_part: which of the varying parts of a name, from 1, tells the take. By default the names' words must say.
    """
    fields = _varying_fields(files)
    if len({field.split for field in fields}) < 2:
        raise InputError(
            f"{files[0]}: with --takes, the name of a mono file must tell both its take and its microphone. "
            "Name the files with_same_split S01_M1.wav, or put each take in a folder of its own."
        )
    take_fields = _take_fields(fields, take_part)
    if not take_fields or len(take_fields) == len(fields):
        parts = " and ".join(f"{k} for '{field.texts[0]}'" for k, field in enumerate(fields, 1))
        raise InputError(
            f"{files[0]}: it is ambiguous which part of this name tells the take, and which the microphone. "
            f"Name the files with_same_split S01_M1.wav, or give the take's part with --set input.take_part=N: {parts}."
        )
    takes = _labels(take_fields)
    microphones = _labels([field for field in fields if field not in take_fields])
    grouped: dict[tuple[str, str], Path] = {}
    for take, microphone, file in zip(takes, microphones, files):
        first = grouped.setdefault((take, microphone), file)
        if first is not file:
            raise InputError(f"{file}: it and {first} are both {microphone} of take {take}. Leave one out.")
    groups = TakeGroups(sorted(set(takes), key=natural_order), sorted(set(microphones), key=natural_order), grouped)
    if 2 * len(files) <= len(groups.takes) * len(groups.microphones):
        raise InputError(
            f"{files[0]}: by their names these are {len(groups.takes)} takes ({_abbreviate(groups.takes)}) and "
            f"{len(groups.microphones)} microphones ({_abbreviate(groups.microphones)}), but most pairs have no file. "
            "Name the files with_same_split S01_M1.wav, with the same microphones in each take."
        )
    return groups


def _varying_fields(files: Sequence[Path]) -> list[_Field]:
    """Find the parts of the names that vary, the folder's first. A counter, which never repeats, is left out."""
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
    """Put the word before each token, with one spelling for 1 and 01, or for Left and left."""
    spellings: dict[str, str] = {}
    texts = []
    for token in column:
        text = f"{word} {token}" if word and token.isalpha() else word + token
        texts.append(spellings.setdefault(token.casefold().lstrip("0"), text))
    return tuple(texts)


def _last_word(name: str) -> str:
    return next((token.casefold() for token in reversed(_TOKEN.findall(name)) if token.isalpha()), "")


def _take_fields(fields: list[_Field], take_part: int | None) -> list[_Field]:
    """Choose the fields that tell the take. If the names leave that open, none or all are chosen."""

    def with_same_split(chosen: Sequence[_Field]) -> list[_Field]:
        splits = {field.split for field in chosen}
        return [field for field in fields if field.split in splits]

    if take_part:
        return with_same_split(fields[take_part - 1 : take_part])
    microphones, sources, places = (
        with_same_split([field for field in fields if words.fullmatch(field.word)])
        for words in (_MICROPHONE, _SOURCE, _PLACE)
    )
    if microphones:
        return [field for field in fields if field not in microphones]
    return sources or places or with_same_split([field for field in fields if field.is_folder])


def _labels(fields: Sequence[_Field]) -> list[str]:
    """Join these fields into a label for each file. Of fields that split the files alike, only the first is used."""
    distinct = {field.split: field for field in reversed(fields)}
    return [" ".join(texts) for texts in zip(*(field.texts for field in fields if field in distinct.values()))]


def _abbreviate(names: Sequence[str]) -> str:
    """List names, and leave out the middle ones if there are more than three."""
    return ", ".join(names) if len(names) < 4 else f"{names[0]}, {names[1]} ... {names[-1]}"
