"""What the headings of a table of arrivals say of their values: the unit, and words that change the meaning.

Words that differ from column to column are microphones' names. Those that the columns share describe the values.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...stages.core import InputError
from ..tables.columns import Column, ambiguous
from ..tables.units import SECONDS, split_unit, unit_named
from ..tables.vocabulary import IGNORE, numbers_in

MICROPHONE_WORDS = (
    "mic|mike|microphone|mikrofon|ch|chan|channel|kanal|track|input|sensor|anchor|receiver|rx|hydrophone|node|station"
)
DIFFERENCE_WORDS = "tdoas?|tdes?|dt|tau|delta|diffs?|differences?|\u03b4[tdr]?|\u03c4"
QUANTITY_WORDS = f"{DIFFERENCE_WORDS}|toas?|tof|times?|arrivals?|onsets?|delays?|lags?|ranges?|dist|distances?"
# What times may be counted from, other than a microphone.
ORIGIN_WORDS = (
    "start|begin|beginning|trigger|sync|first|earliest|nearest|closest|emission|source|speaker|tag|tx|loopback|"
    "mean|median|average|epoch|midnight|boot|zero|clap|event|file|recording|utc|gmt|gps|unix|posix|local|clock"
)
# Words that leave the meaning of the values as it is.
_HARMLESS = re.compile(
    f"{MICROPHONE_WORDS}|{QUANTITY_WORDS}|{ORIGIN_WORDS}|"
    "raw|measured|estimated?|est|corrected|calibrated|filtered|smoothed|approx|manual|auto|picked|picks?|peak|direct|"
    "abs|absolute|rel|relative|ref|reference|wrt|re|since|after|from|to|of|the|in|at|one|way|oneway|path|flight|"
    "elapsed|values?|data|audio|mono|omni|cardioid|wav|flac|gcc|phat|xcorr|uwb|float|units?|timestamp|slant|"
    "vs|versus|minus|with|respect|behind|against|index|idx|no|number|left|right|top|bottom|front|back|rear|"
    "north|south|east|west|upper|lower|high|low|"
    "iso|hh|mm|ss|sss|f+|yyyy|dd|ddthh|cest|cet|bst|[ecmp][sd]t"
)
_WORD = re.compile(r"[^\W\d_]+")
_REMARK = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_ROUND_TRIP = re.compile(
    r"(?<![a-z])(round.?trip|rtt|rtof|twtt?|(two|2).?way(?!.?(ranging|(loud)?speaker))|there.and.back"
    r"|echo.?(time|delay))(?![a-z])"
)
# Such as "x10", "/100", "1e-3" and "tenths".
_MULTIPLIER = re.compile(
    r"(?<![a-z\d])x ?(10+|0[.,]0*1|1e-?\d+)(?!\d)|[*\u00d7\u00f7^] ?-?\d+|(?<=\D)/ ?10+(?!\d)|\b1/\d+|\b1e[-+]?\d+"
    rf"|[(\[](x ?[\d.]+|[\d.]+ ?x)[)\]]|^-(?=({MICROPHONE_WORDS}|{QUANTITY_WORDS}|t)(?![a-z]))"
    r"|(?<![a-z\d])10+ ?x(?![a-z\d])|(?<![a-z])(tenths?|hundredths?|thousandths?|tens|hundreds|thousands|scaled|"
    r"squared|negated|doubled|halved|times 10+|div(ided)?.?(by)?.?\d)(?![a-z])"
)
_POWER_OF_TEN = r"(10+|0?[.,]0*1)"
# Such as "(0.1 ms)".
_SCALED_UNIT = re.compile(rf"(?:[(\[,;/]|\bin|\bof|\bper|:)\s*{_POWER_OF_TEN}\s*([^\W\d_]+)")
# Units whose size a table does not tell, or in which nobody times sound.
_OTHER_UNITS = re.compile(
    r"(?<![a-z])(ticks?|counts|cycles|clocks|clks?|frames|bins|taps|lsb|pixels|px|wavelengths|periods|dtu|"
    r"ps|picoseconds?|minutes|hours)(?![a-z])"
)
# What loggers record beside each arrival.
_SIDE_QUANTITY = re.compile(
    r"(?<![a-z])(db|dbfs|dbm|snr|rssi|amp|amplitude|rms|gain|std|stdev|sd|sigma|var|variance|err|error|uncertainty|"
    r"conf|confidence|quality|score|weight|corr|correlation|coherence|phase|valid|flag)(?![a-z])"
)
# The seconds in units that suit the events' times, but not arrivals.
_TIME_UNITS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}


def _folded(text: str) -> str:
    """Return the start of a text in lower case, with superscripts and wide brackets made plain."""
    return unicodedata.normalize("NFKC", re.sub("(?=[\u00b2\u00b3\u207b])", "^", text[:300])).casefold()


def unknown_words(text: str) -> list[str]:
    """List the words of a text that are not known to leave the meaning of its values as it is."""
    return [word for word in _WORD.findall(_folded(text)) if not _HARMLESS.fullmatch(word)]


def is_counted(unit: str) -> bool:
    """Tell whether a text is plainly a unit, though one that we cannot convert, such as "ticks"."""
    return bool(_OTHER_UNITS.search(unit))


def side_columns(columns: Sequence[Column]) -> list[Column]:
    """Find the columns that go with each microphone's arrivals, as "mic1 snr", "mic2 snr"... do with "mic1", "mic2"."""
    words = {
        column: match[0]
        for column in columns
        if not column.is_declared and (match := _SIDE_QUANTITY.search(_folded(column.heading)))
    }
    counts = Counter(words.values())
    others = len(columns) - len(words)
    return [column for column, word in words.items() if 3 <= counts[word] <= others + 1]


def without_unit(heading: str) -> str:
    """Remove a unit that has brackets of its own anywhere in a heading."""
    return _REMARK.sub(lambda remark: "" if unit_named(remark[1]) else remark[0], heading)


def with_units_last(source: Path | str, columns: Sequence[Column]) -> list[Column]:
    """Find units that stand inside headings, as in "delay_ms_1" or "mic1 (ms, raw)", and move them to the end."""
    inner_units = [None if column.unit else _inner_unit(column.heading) for column in columns]
    shared = all(column.unit or match for column, match in zip(columns, inner_units))
    moved = []
    for column, match in zip(columns, inner_units):
        remark = match and next(
            (r for r in _REMARK.finditer(column.heading) if r.start() < match.start() < r.end()), None
        )
        if match and (shared or remark):
            unit = unit_named(match[0])
            if remark and not column.is_declared:
                _check_beside_unit(source, column, remark[1].replace(match[0], " ", 1))
            before = re.sub(r"(?i)\bin\s+$", "", column.heading[: match.start()])
            name = re.sub(r"[(\[{][\s,;]*[)\]}]|(?<=[(\[{])[\s,;]+", "", before + column.heading[match.end() :])
            name = re.sub(r"([\s_])[\s_]+", r"\1", name).strip(" _/")
            column = replace(column, heading=f"{name} ({unit})", unit=unit)
        moved.append(column)
    return moved


def _inner_unit(heading: str) -> re.Match[str] | None:
    """Find a word that is a unit, and cannot be part of a name such as "ms1", "US left" or "mic at 10cm"."""
    for match in _WORD.finditer(heading[:300]):
        before, word, after = heading[: match.start()], match[0], heading[match.end() :]
        if not (unit := unit_named(word)) or word.casefold() == "in":
            continue
        if re.search(r"[(\[{][^)\]}]*$", before):
            if not re.search(r"\d\s*$", before) and not re.match(r"\d|:", after) and not before.endswith(":"):
                return match
        elif (re.fullmatch(rf"(?i)({QUANTITY_WORDS}|t)[\s_]+", before) and re.match(r"[\s_]", after)) or (
            before[-1:].isdigit() and len(word) > 1 and unit in SECONDS
        ):
            return match
        elif len(word) > 1 and word.islower() and word not in ("yard", "foot", "second", "sample"):
            is_stem = not before and re.fullmatch(r"[\s_-]*\d+", after)
            if not is_stem and (unit in SECONDS or not re.search(r"\d ?$", before)):
                return match
    return None


def _check_beside_unit(source: Path | str, column: Column, rest: str) -> None:
    """Refuse what shares its brackets with a unit and is not understood, as in "(m/s)" or "(ms + 20)"."""
    rest = re.sub(r"(@|\bat\b|\bfs\s*=)?\s*[\d.]+\s*k?hz", "", _folded(rest))
    rest = re.sub(r"\b(rel|relative|re|ref|wrt|w\.r\.t|vs|after|since|from)\b.*", "", rest)
    if unknown_words(rest) or re.search(r"[\d/*^]", rest):
        raise _not_understood(source, column.label, rest.strip(" ,;"))


def _not_understood(source: Path | str, heading: str, part: str) -> InputError:
    return InputError(
        f"{source}: '{part}' in '{heading[:80]}' may change what the values mean. Convert them to a plain unit if it "
        "does, and state only that unit, as in 'mic1 (ms)'."
    )


def check_meaning(source: Path | str, columns: Sequence[Column]) -> None:
    """Refuse headings that state a multiplier, a round trip, or another quantity than times and lengths."""
    names = [split_unit(column.heading)[0] for column in columns]
    # In "mic x9", "mic x10"... the number is the microphone's.
    numbered = len(names) > 1 and numbers_in(names)
    matches = [re.search(rf"[\s_/]{_POWER_OF_TEN}$", name) for name in names]
    endings = {match[1] if match else None for match in matches}
    for column, name in zip(columns, names):
        if column.is_declared:
            continue
        text = _folded(name.rstrip("0123456789") if numbered else name)
        _check_text(source, column.label, text)
        if column.unit and len(endings) == 1 and (ending := next(iter(endings))):
            raise _not_understood(source, column.label, ending)
        side = _SIDE_QUANTITY.search(text)
        if side and side[0] != "corr" and re.search(rf"(?<![a-z])({MICROPHONE_WORDS}|{QUANTITY_WORDS})(?![a-z])", text):
            raise ambiguous(source, f"'{column.label}' may hold something other than arrivals", column, IGNORE)


def _check_text(source: Path | str, label: str, text: str) -> None:
    """Refuse text that speaks of round trips, a multiplier or a scaled unit. Messages quote `label`."""
    if _ROUND_TRIP.search(text):
        raise InputError(
            f"{source}: '{label[:80]}' speaks of round trips, and only one-way times or distances can be used. "
            "Take off any reply delay, halve the values, and rename it."
        )
    if multiplier := _MULTIPLIER.search(text):
        raise _not_understood(source, label, multiplier[0])
    for scaled in _SCALED_UNIT.finditer(text):
        # "(10 cm)" beside one microphone is its place, so lengths count only as fractions.
        if unit_named(scaled[2]) in SECONDS or (unit_named(scaled[2]) and not scaled[1].startswith("1")):
            raise _not_understood(source, label, text[scaled.start(1) : scaled.end()])


def check_captions(source: Path | str, captions: Sequence[list[str]]) -> str | None:
    """Refuse a title that gives the values a multiplier or calls them round trips. Return any unknown unit in one."""
    unknown = None
    for caption in (" ".join(filter(None, cells)) for cells in captions):
        text = _folded(caption)
        if re.search(rf"\b({QUANTITY_WORDS}|values|units?|all|rtt)\b", text):
            _check_text(source, caption, re.sub(r"\d\s*[x\u00d7*]\s*(?=\d)|\d+/\d+/\d+|\b(?!1/10)\d+/\d+", "", text))
            if other := re.search(rf"(?:[(\[]|\bin |\bunits?\W+)(?:\w+ )?{_OTHER_UNITS.pattern}", text):
                unknown = other[1]
    return unknown


def unknown_unit(source: Path | str, columns: Sequence[Column]) -> str | None:
    """Return what the headings state in a unit's place, if it is no unit that we know.

    It is refused if only some headings state it, since --units speaks for all.
    """
    bare = [column for column in columns if not column.unit and not column.is_declared]
    stated = {column: _in_place_of_unit(column.heading) for column in bare}
    if len(bare) == len(columns) and len(set(stated.values())) == 1:
        return next(iter(stated.values()))
    for column, text in stated.items():
        others_state_units = len(bare) < len(columns) / 2 and _REMARK.search(column.heading)
        if text and (others_state_units or _OTHER_UNITS.search(text)):
            raise _not_understood(source, column.label, text)
    for column in columns:
        if column.unit and not column.is_declared and (other := _OTHER_UNITS.search(_folded(column.heading))):
            raise _not_understood(source, column.label, other[0])
    return None


def _in_place_of_unit(heading: str) -> str | None:
    """Return the unknown words in brackets, after a slash or "in", or after a plain name such as "mic1"."""
    text = _folded(heading)
    if other := _OTHER_UNITS.search(text):
        return other[0]
    for remark in _REMARK.findall(text):
        if unknown_words(remark) or "%" in remark:
            return str(remark.strip())
    name = rf"({MICROPHONE_WORDS}|{QUANTITY_WORDS}|[mtdr])[\s_-]*\d+|({QUANTITY_WORDS})(?![a-z])"
    ending = re.fullmatch(rf"(?:(?:{name})[\s_,:.-]*|.+(?:/|\sin\s)\s*)(?P<words>[^\W\d_]{{2}}\D*)", text)
    # In "mic 10cm" the unit belongs to the name.
    if ending and unknown_words(ending["words"]) and not unit_named(ending["words"]):
        return ending["words"]
    return None


def seconds_per_unit(source: Path | str, column: Column) -> float:
    """Return the seconds in one unit of a column of times, and refuse a unit that is unknown or no time."""
    if column.unit in SECONDS:
        if not column.is_declared:
            _check_text(source, column.label, _folded(column.heading))
        return SECONDS[column.unit]
    if column.is_declared and not column.unit:
        return 1.0
    words = [word for remark in _REMARK.findall(column.heading) for word in unknown_words(remark)]
    _check_text(source, column.label, _folded(column.heading))
    factors = [_TIME_UNITS.get(word) or SECONDS.get(unit_named(word) or "") for word in words]
    if column.unit or len(factors) > 1 or None in factors:
        raise ambiguous(source, f"'{column.label}' is in no unit of time that we know", column, IGNORE)
    return next(filter(None, factors), 1.0)
