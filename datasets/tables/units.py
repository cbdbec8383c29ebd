"""Units, as headers spell them."""

import math
import re
import unicodedata

# The size of each unit, by its short name.
METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254, "yd": 0.9144}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
RADIANS = {"deg": math.pi / 180, "rad": 1.0}
_PREFIXES = {"": "", "deci": "d", "centi": "c", "milli": "m", "kilo": "k", "micro": "u", "nano": "n"}
# The short name for each spelling. Plurals are left to `unit_named`.
_SPELLINGS = {
    **{unit: unit for unit in (*METRES, *SECONDS, *RADIANS)},
    **{
        long + word: short + "m"
        for long, short in _PREFIXES.items()
        for word in ("metre", "meter")
        if short + "m" in METRES
    },
    **{
        prefix + word: short + "s"
        for long, short in _PREFIXES.items()
        for prefix in (long, short)
        for word in ("sec", "second")
        if short + "s" in SECONDS
    },
    **dict.fromkeys(("foot", "feet", "usft"), "ft"),
    **dict.fromkeys(("inch", "inche", '"'), "in"),
    **dict.fromkeys(("sample", "smp", "samp"), "samples"),
    **dict.fromkeys(("degree", "\u00b0"), "deg"),
    **dict.fromkeys(("millis", "millisekunde", "millisekunden", "milliseconde"), "ms"),
    **dict.fromkeys(("micros", "mikrosekunde", "mikrosekunden", "microseconde"), "us"),
    **dict.fromkeys(("sek", "sekunde", "sekunden"), "s"),
    **dict.fromkeys(("mtr", "m\u00e8tre"), "m"),
    "nanos": "ns",
    "yard": "yd",
    "radian": "rad",
}
# The wide brackets and slash of East Asian text.
_NARROW = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011\uff0f", "()[][]/")
# A name and its unit, as in "x (ft)", "x_ft", "xft" and "rangeInMeters".
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]\s*(?:in\s+)?([^()\[\]{}]*?)\s*[)\]}]", re.I | re.S)
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,:]\s*|[\s_.-]+)([^\W\d_]+|\u00b0)", re.I | re.S)
_GLUED = re.compile(r"([xyz])([cm]?m|ft)", re.I)
_CAMEL = re.compile(r"(.*?[a-z])(?:In)?(Met(?:er|re)s|Feet|Mm|Ms|Millis|Micros)")
# In a caption: in brackets, or after "in", "unit" or a slash; or a word that can be nothing but a unit.
_ANNOUNCED = re.compile(r"[(\[]\s*(?:in\s+)?([^\W\d]+)\.?\s*[)\]]|(?:\bin\s|\bunits?\b\W*|\w\w ?/)\s*([^\W\d]+)", re.I)
_PLAINLY = re.compile(
    r"(?<![\d.] )(?<![^\W_]|/)"
    r"([cmk]m|[mn\u00b5\u03bc]s|(?i:ft|feet|inches|millis|\w*(?:met(?:er|re)s|seconds)|[mun]sec))\b"
)
# Units that are also ordinary words, and count in a caption only inside brackets.
_EVERYDAY = ("in", "yard", "foot", "second", "sample", "degree")
UNIT_NAMES = {"m": "metres", "s": "seconds", "in": "inches", "ft": "feet"}


def unit_named(text: str) -> str | None:
    """Look up a unit's short name, such as "us" for "Microseconds". Return None for any other text."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u03bc", "u").strip(" .()[]{}")
    text = re.sub(r"^(milli|micro|nano|centi|kilo)[ -]", r"\1", text)
    return _SPELLINGS.get(text) or (_SPELLINGS.get(text[:-1]) if len(text) > 3 and text.endswith("s") else None)


def split_unit(name: str) -> tuple[str, str | None]:
    """Split a heading such as "x (ft)", "x/ft" or "x in feet" into its name and its unit, which may be None."""
    if len(name) >= 200:  # the patterns are slow on long text
        return name, None
    for pattern in (_BRACKETED, _SUFFIXED, _GLUED, _CAMEL):
        if (match := pattern.fullmatch(name.translate(_NARROW).strip())) and (unit := unit_named(match[2])):
            return match[1], unit
    return name, None


def units_in_caption(text: str) -> list[str]:
    """List the units that a title states, as "All lengths in feet" does and "Spacing (mm): 42" does not."""
    text = text[:1000].translate(_NARROW)
    units = []
    for match in (*_ANNOUNCED.finditer(text), *_PLAINLY.finditer(text)):
        word = match[match.lastindex or 0]
        of_a_number = re.match(r"[\s)\]]*([:=]\s*[-+]?\d|/|per\b)", text[match.end() :])
        if not of_a_number and (match[0][0] in "([" or word.casefold() not in _EVERYDAY):
            units.append(unit_named(word))
    return [unit for unit in units if unit]


def remark_in(name: str) -> str | None:
    """Return what stands in brackets at the end of a name, whether it is a unit or not."""
    return match[2] if (match := _BRACKETED.fullmatch(name.translate(_NARROW).strip())) else None


def long_name(unit: str) -> str:
    """Spell a unit for a message: "metres" for "m", but "mm" as it is."""
    return UNIT_NAMES.get(unit, unit)
