"""What each word in the heading of a coordinate means: its role, its unit, its direction, or nothing that matters."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..tables.columns import Column, ColumnMap, ambiguous, label_columns
from ..tables.units import METRES, RADIANS, split_unit, unit_named
from ..tables.vocabulary import POSITIONS, role_of
from .geodesy import CRS_IN_TEXT


def word_set(*lists: str) -> frozenset[str]:
    """Collect the words of these lists, in which spaces part them."""
    return frozenset(word for listed in lists for word in listed.split())


ERROR_WORDS = word_set(
    "error err sigma sd std stdev stddev dev deviation rms rmse accuracy acc precision prec uncertainty tolerance",
    "variance var cov residual quality",
)
COMPASS = {"e": "east", "n": "north", "w": "west", "s": "south"}
COMPASS |= {name + ending: name for name in COMPASS.values() for ending in ("", "ing", "ings", "ward", "wards")}
UP = word_set("up upward upwards above")
DOWN = word_set("down downward downwards below beneath under")
CLOCKWISE = word_set("cw clockwise")
ANTICLOCKWISE = word_set("ccw acw anticlockwise counterclockwise")
SEXAGESIMAL = word_set("dms ddm dmm ddmm dddmm nmea min minutes sec seconds")
# Directions as seen from the array, in quarter turns to the left of forward.
BODY_TURNS = {"forward": 0, "front": 0, "left": 1, "back": 2, "backward": 2, "rear": 2, "right": 3}
_SIGNS = {"positive": 1, "plus": 1, "negative": -1, "minus": -1}

# Words that change the meaning of no coordinate.
_FILLERS = word_set(
    "the is are of to from at and or re rel relative wrt approx approximate approximately about ca rough roughly",
    "measured surveyed estimated est nominal design drawn true mean average avg final corrected value values",
    "pos position coord coords coordinate coordinates location axis mic microphone capsule sensor array",
    "gps gnss rtk utm grid map local global world room site frame origin centre center decimal dd signed",
    "us survey international tape laser fixed",
)
_HORIZONTAL = word_set("x y width length depth across along horizontal corner", *COMPASS, *_SIGNS, *BODY_TURNS)
_VERTICAL = word_set(
    "z h height ht elev elevation alt altitude vertical floor ground sea level water surface datum geoid table",
    "asl amsl msl masl agl aod od ahd nap nhn navd ngvd egm 29 88 96 2008 ortho orthometric ellipsoid ellipsoidal hae",
    *UP,
    *DOWN,
    *_SIGNS,
)
_DEGREES = word_set("x y geodetic geographic greenwich", *_SIGNS, *SEXAGESIMAL)
_TURN = word_set(
    "x y 0 90 angle azimuth bearing compass magnetic mag horizontal towards toward phi theta dms positive",
    *COMPASS,
    *CLOCKWISE,
    *ANTICLOCKWISE,
)
_TILT = word_set("angle phi theta dms")
# For each role, the words that its reader understands or that are harmless to it.
_KNOWN = {
    **dict.fromkeys(("x", "y", "westing", "southing"), _HORIZONTAL),
    "z": _VERTICAL,
    "depth": _VERTICAL | {"depth", "ceiling"},
    "latitude": _DEGREES | word_set("lat latitude n s north south northing"),
    "longitude": _DEGREES | word_set("lon long lng longitude e w east west easting"),
    "azimuth": _TURN,
    "bearing": _TURN,
    "elevation": _TILT | word_set("horizon horizontal xy plane up above positive"),
    "colatitude": _TILT | word_set("zenith vertical z polar down positive"),
    "radius": word_set("r radius radial distance horizontal slope slant"),
    "sigma": word_set("1 sigma sd std standard deviation error accuracy"),
}
_ROLE_OF_DIRECTION = {"east": "x", "north": "y", "west": "westing", "south": "southing"}
_OPPOSITE = {"east": "west", "west": "east", "north": "south", "south": "north"}
# Such as "0-360" or "-90 to 90", which only say how angles are wrapped.
_ANGLE_RANGE = re.compile(r"(0|-180|-90) ?(-|\u2013|\.\.+|to) ?\+?(360|180|90)|(\u00b1|\+/?-) ?(180|90)")


def heading_words(text: str) -> list[str]:
    """Split text into words in lower case, also at a change of case. Signs become "positive" and "negative"."""
    text = unicodedata.normalize("NFKC", text[:200].replace("\u00ba", "\u00b0")).replace("\u2212", "-")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"\b[a-z](\.[a-z]){2,}\b", lambda dotted: dotted[0].replace(".", ""), text)  # a.s.l.
    text = re.sub(r"\b(counter|anti)[ _-]clock", r"\1clock", _ANGLE_RANGE.sub(" ", text))
    text = re.sub(r"(?<=\w)-(?=\w)| - |\+/?-", " ", text).replace("+", " positive ").replace("-", " negative ")
    # A symbol such as an arrow is a word too. Only punctuation is dropped.
    return re.findall(r"[^\W\d_]+|\d+|[^\w\s()\[\]{}.,;:/=#'\"~\u2013]", text)


def position_columns(headings: list[str], mapping: ColumnMap) -> list[Column]:
    """Give the names of a record's fields the roles and units that they would have as a table's headings."""
    return [refine_column(column) for column in label_columns(headings, [], POSITIONS, mapping)]


def refine_column(column: Column) -> Column:
    """Give a coordinate's column the role and unit that its whole heading states, and keep its other words."""
    heading = column.heading[:200]
    if column.is_declared:
        return replace(column, qualifiers=tuple(heading_words(heading)))
    # Without its slash, since the S of "N/S" would pass for seconds. "Latitude (N/S)" is the coordinate itself.
    if role_of(re.sub(r"[\W_]", "", re.split(r"[(\[]", heading)[0]), {"hemisphere": POSITIONS["hemisphere"]}):
        return replace(column, role="hemisphere", rank=0, unit=None)
    if column.role == "unit" and len(heading_words(heading)) > 1:
        return replace(column, role=None)  # "Unit (z)" is not every coordinate's
    name, unit = split_unit(heading)
    if unit not in METRES and unit not in RADIANS:
        name, unit = heading, None
    name = CRS_IN_TEXT.sub(" ", name)
    words, unit = _without_unit(heading_words(name), unit)
    if re.match(r"(?i)(north|south|east|west|[nsew]|true|magnetic|grid)[ _.]+(lat|lon|az|bearing)", name):
        words[:2] = words[1::-1]  # "West longitude" is "Longitude (west)"
    unbracketed = len(_without_unit(heading_words(re.split(r"[(\[{]", name)[0]), unit)[0])
    # The role is the longest run of first words that has one, preferably before any bracket. The rest qualify it.
    for count in (*range(min(unbracketed, 8), 0, -1), *range(unbracketed + 1, min(len(words), 8) + 1)):
        role, rank = role_of("".join(words[:count]), POSITIONS) or ("", 0)
        if role not in _KNOWN:
            continue
        qualifiers = tuple(words[count:])
        role = _qualified_role(role, qualifiers)
        is_error = role != "sigma" and not ERROR_WORDS.isdisjoint(qualifiers)
        if is_error or not set(words[count:unbracketed]) <= _KNOWN[role] | _FILLERS:
            return replace(column, role=None, rank=0)  # another quantity, such as "x offset"
        return replace(column, role=role, rank=rank + (count < unbracketed), unit=unit, qualifiers=qualifiers)
    return replace(column, qualifiers=tuple(words[1:])) if column.role in _KNOWN else column


def _without_unit(words: list[str], unit: str | None) -> tuple[list[str], str | None]:
    """Take a unit of length or angle out of the words. One that contradicts `unit` stays among them."""
    kept = []
    for index, word in enumerate(words):
        named = unit_named(word)
        may_be_preposition = word == "in" and index < len(words) - 1
        if (named in METRES or named in RADIANS) and unit in (None, named) and not may_be_preposition:
            unit = named
        else:
            kept.append(word)
    return [word for word in kept if not (unit and word == "in")], unit


def _qualified_role(role: str, qualifiers: tuple[str, ...]) -> str:
    """Find the role that the qualifiers turn a heading into, as "(north)" does to "x" and "(down)" to "z"."""
    words = set(qualifiers)
    if role in ("x", "y"):
        for degrees in ("latitude", "longitude"):
            if any(re.fullmatch(POSITIONS[degrees][0], word) for word in words):
                return degrees
    if role in _ROLE_OF_DIRECTION.values() and (direction := positive_direction(qualifiers)):
        return _ROLE_OF_DIRECTION[direction]
    if role == "elevation" and ("zenith" in words or {"from", "vertical"} <= words):
        return "colatitude"
    if role == "colatitude" and words & {"horizon", "horizontal"}:
        return "elevation"
    if role == "elevation" and not words <= _KNOWN[role] | _FILLERS and words <= _KNOWN["depth"] | _FILLERS:
        role = "z"
    if role in ("z", "depth") and (sign := stated_sign(qualifiers, UP, DOWN | {"depth"})):
        return "z" if sign > 0 else "depth"
    return role


def stated_sign(qualifiers: Collection[str], forward: Collection[str], backward: Collection[str]) -> int | None:
    """Tell which of two opposite directions the words call positive, as in "down" or "+E, -W".

    Returns 1 for `forward`, -1 for `backward`, 0 if the words do not say, and None if they contradict each other.
    """
    directions = [1 if word in forward else -1 for word in qualifiers if word in forward or word in backward]
    signs = [_SIGNS[word] for word in qualifiers if word in _SIGNS]
    if not signs:
        return directions[0] if len(set(directions)) == 1 else 0
    if not directions and -1 not in signs:
        return 0
    stated = {direction * sign for direction, sign in zip(directions, signs)}
    return stated.pop() if len(signs) == len(directions) and len(stated) == 1 else None


def positive_direction(qualifiers: Collection[str]) -> str | None:
    """Find the point of the compass towards which an axis runs, if its qualifiers plainly name one."""
    words = [COMPASS.get(word, word) for word in qualifiers]
    named = [word for word in words if word in _OPPOSITE]
    if not named or not set(named) <= {named[0], _OPPOSITE[named[0]]} or "from" in words[: words.index(named[0])]:
        return None
    sign = stated_sign(words, named[:1], [_OPPOSITE[named[0]]])
    return {1: named[0], -1: _OPPOSITE[named[0]]}.get(sign or 0)


def check_qualifiers(path: Path, column: Column, role: str) -> None:
    """Refuse a column that is to be read in this role, if a word of its heading is neither understood nor harmless."""
    if column.is_declared:
        return
    unknown = [word for word in column.qualifiers if word not in _KNOWN[role] and word not in _FILLERS]
    if role in _ROLE_OF_DIRECTION.values() and not positive_direction(column.qualifiers):
        named = {COMPASS.get(word, word) for word in column.qualifiers}
        only_names_axis = named == {"x": {"east", "west"}, "y": {"north", "south"}}.get(role)  # as in "x (E/W)"
        if not only_names_axis:
            unknown += [word for word in column.qualifiers if word in COMPASS or _SIGNS.get(word) == -1]
    if role in ("z", "depth") and stated_sign(column.qualifiers, UP, DOWN | {"depth"}) is None:
        unknown += [word for word in column.qualifiers if word in _SIGNS]
    if unknown:
        unit = column.unit or (
            "deg" if role in ("latitude", "longitude", "azimuth", "bearing", "elevation", "colatitude") else "m"
        )
        cause = f"'{' '.join(unknown)}' in the heading '{column.label}' is not understood, and may change its meaning"
        raise ambiguous(path, cause, column, f"{role} ({unit})")
