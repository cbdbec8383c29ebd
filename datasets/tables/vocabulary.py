"""The words that headings use for each role, in each kind of table."""

import re
from collections.abc import Mapping, Sequence

from .units import split_unit, unit_named

# For each role, patterns with the likeliest first. They are matched against `heading_keys`.
Vocabulary = Mapping[str, Sequence[str]]
IGNORE = "ignore"
# What may follow a noun in the heading of a column that numbers or names things.
NUMBER_WORDS = "id|no|nr|num|number|index|idx|name"


def _any(*alternatives: str) -> str:
    """Join lists of patterns, in which spaces part them, into one pattern that matches any."""
    return "|".join(pattern for listed in alternatives for pattern in listed.split())


def _numbered(nouns: str) -> str:
    """Make a pattern for headings such as "mic", "mic no" and "mic id"."""
    return f"({_any(nouns)})({NUMBER_WORDS}|label)?"


_TIME = _any("t times? timestamp seconds sec zeit temps tiempo tid")
_CHANNEL = _numbered("ch chan channel track input kanal canal")
_MICROPHONE = _numbered("mic mike microphone mikrofon capsule sensor anchor receiver rx beacon")
_RECORDER = _numbered("recorder station node device aru")
_UNIT = "units?|einheit"
# What people note beside their measurements.
_REMARKS = _any(
    "notes? comments? remarks? description annotation status species date temp temperature humidity snr rssi",
    "confidence score duration freq frequency",
)
_EQUIPMENT = _any(
    "cable(length)? gain sensitivity serial(no|number)? model type file code desc colou?r delay latency polarity",
    "accuracy [hvp]dop satellites year yaw pitch roll orientation",
)

# One row for each event. Any other heading is a microphone's name.
WIDE: Vocabulary = {
    "time": [_TIME],
    "quality": ["quality"],
    "unit": [_UNIT],
    "event": [_any("n no nr id idx index row unnamed0", _numbered("event frame sample clap call shot trial"))],
    IGNORE: [_any(_REMARKS, "(source|src|speaker|tag)?[xyz] lat(itude)? lon(gitude)?")],
    "microphone": [],
}
# One row for each value.
LONG: Vocabulary = {
    "microphone": [_CHANNEL, _MICROPHONE],
    "recorder": [_RECORDER],
    "reference": [],
    "event": [
        _numbered("event"),
        _numbered("clap shot ping frame epoch cycle seq sequence measurement trial"),
        *map(_numbered, ("call", "sound", "source", "sample")),
    ],
    "onset": ["begintime"],
    "value": [
        "(measured)?(range|distance|dist)(measured)?",
        _any("toa tdoa tof arrival(time)? timeof(arrival|flight) delay lag"),
    ],
    "start": ["onset(time)?|starttime"],
    "reading": ["value"],
    "time": [_TIME],
    "unit": [_UNIT],
    IGNORE: [],
}
_QUALIFIER = _any(
    "pos position coord coordinates? loc location mic microphone sensor utm gps gnss wgs84 grid local decimal dd",
    "measured approx",
)
_HEIGHT = "(ortho(metric)?|ellips(oid(al)?)?|antenna|msl)?(h|ht|hgt|height|h(o|oe|\u00f6)he|alt|altitude)"


def _qualified(*patterns: str) -> list[str]:
    """Allow up to two harmless words on each side of each pattern, as in "measured x position"."""
    return [f"({_QUALIFIER}){{0,2}}({pattern})({_QUALIFIER}){{0,2}}" for pattern in patterns]


# One row for each microphone.
POSITIONS: Vocabulary = {
    "x": _qualified("x?(east|eastings?)|e|(east|easting)[xy]|y(east|easting)|rechtswert|ost"),
    "y": _qualified("y?(north|northings?)|n|(north|northing)[xy]|x(north|northing)|hochwert|nord"),
    "z": _qualified(f"z|up?|z(up|height|elev|elevation)|{_HEIGHT}(above[a-z]+|agl|asl|a?msl|z)?|rl|(reduced)?level"),
    "westing": _qualified("west|westings?"),
    "southing": _qualified("south|southings?"),
    "depth": _qualified("(water)?depth|down|z(depth|down)"),
    "elevation": _qualified("el|ele|elev|elevation(angle)?"),
    "latitude": _qualified("lat|latitude|breite"),
    "longitude": _qualified("lon|long|lng|longitude"),
    "hemisphere": [
        _any(
            "ns(ind|indicator)? ew(ind|indicator)? we sn eo ow northsouth eastwest (utm)?hemi(sphere)?",
            "(exif)?(gps)?(lat|latitude|lon|long|lng|longitude)(ref|dir|direction|hem|hemi|hemisphere)",
        )
    ],
    "zone": ["(utm|grid)?zone(number|no)?"],
    "crs": [
        _any(
            "crs srs srid epsg(code)? projection coord(inate)?(reference)?sys(tem)? csname",
            "(geodetic|map|gpsmap|horizontal)?datum",
        )
    ],
    "azimuth": _qualified("az|azi|azim|azimuth(angle)?|angle"),
    "bearing": _qualified("(compass|true)?bearing"),
    "colatitude": _qualified("colatitude|colat|inclination|zenith|polar"),
    "radius": _qualified("r|rho|radius|distance|dist|range"),
    "sigma": ["sigma"],
    "group": [_numbered("group")],
    "channel": [_CHANNEL, _numbered("mic mike microphone mikrofon capsule")],
    "name": ["name|label", _MICROPHONE, _RECORDER, _numbered("point pt site"), "id|no|nr|num|number|index|idx"],
    "unit": [_UNIT],
    IGNORE: [_any(_REMARKS, _EQUIPMENT, _TIME, "fid objectid")],
}
# Where a table has a column of exactly this name too, that one counts.
POSITIONS = {**POSITIONS, **{axis: [*_qualified(f"(point)?{axis}"), *POSITIONS[axis]] for axis in "xyz"}}

# A name that can only be a microphone's, such as "mic 3" or "ch2".
MICROPHONE_NAME = re.compile(r"(?i)(mic|microphone|ch|channel|anchor|receiver|track|m|r)[\s_-]*\d*")
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})", re.S)


def heading_keys(heading: str) -> list[str]:
    """Reduce a heading to lower-case letters and digits without its unit: first whole, then without brackets."""
    name = split_unit(heading)[0].casefold()
    return [re.sub(r"(?!^[-=+@])[\W_]", "", text) for text in (name, re.sub(r"\s*[(\[].*", "", name))]


def role_of(heading: str, vocabulary: Vocabulary) -> tuple[str, int] | None:
    """Find a heading's role, and the rank of the pattern that gave it. Return None for an unknown heading."""
    for text in heading_keys(heading[:80]):
        for role, patterns in vocabulary.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, text):
                    return role, rank
    return None


def wide_role(heading: str) -> str | None:
    """Find a heading's role in a table with one row for each event. A microphone's name has none."""
    role, _ = role_of(heading, WIDE) or (None, 0)
    return role


def stem_and_number(name: str) -> tuple[str, int] | None:
    """Split a name such as "Mic_03" into ("mic", 3). Return None if it does not end in a number."""
    return (match[1].casefold().strip(" _-#"), int(match[2])) if (match := _NUMBERED.fullmatch(name)) else None


def numbers_in(names: Sequence[str]) -> list[int] | None:
    """Return the numbers at the ends of names, if those are distinct and the names differ in nothing else."""
    pairs = [pair for pair in map(stem_and_number, names) if pair]
    alike = len({stem for stem, _ in pairs}) == 1 and len(set(pairs)) == len(names)
    return [number for _, number in pairs] if alike else None


def as_heading(name: str) -> str:
    """Mark a microphone's name with an apostrophe if, as a heading, it would pass for something else."""
    bare = name.lstrip("'")
    special = wide_role(bare) or bare == "#" or unit_named(bare) or split_unit(bare)[1]
    return "'" + name if bare and special else name


def name_in(heading: str) -> str | None:
    """Return the name in a heading that `as_heading` marked, and None for any other heading."""
    return heading[1:] if heading.startswith("'") and as_heading(heading[1:]) == heading else None
