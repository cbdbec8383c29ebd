"""Angles as people and GPS receivers write them: with minutes and seconds, and with hemispheres."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np

from ...stages.core import InputError
from ..tables.cells import not_a_number, number_in
from ..tables.columns import Column, ambiguous, with_role
from ..tables.headed import HeadedTable, is_filled
from ..tables.vocabulary import IGNORE
from .headings import COMPASS, SEXAGESIMAL, check_qualifiers, heading_words, stated_sign

_NUMBER = r"\d+(?:[.,]\d+)?"
_HEMISPHERE = r"north|south|east|west|[nsew]"
# After NFKC, a double prime is two primes. An "s" means seconds only after an "m" for minutes, and else south.
_ANGLE = re.compile(
    rf"""(?P<before>{_HEMISPHERE})?\s*(?P<sign>[-+])?(?P<degrees>{_NUMBER})
    (?:(?:\s*(?:\u00b0|degrees?|deg|d|[:*-])\s*|\s+)
        (?:(?P<minutes>{_NUMBER})
            (?:(?:\s*(?:'|min|(?P<lettered>m)|[:-])\s*|\s+)
                (?:(?P<seconds>{_NUMBER})\s*(?:"|''|sec|(?(lettered)s))?)?
            )?
        )?
    )?\s*(?P<after>{_HEMISPHERE})?""",
    re.VERBOSE,
)
_MARKS = str.maketrans("\u2032\u2019\u2018\u00b4\u2033\u201d\u201c\u00ba\u02da\u2212", "''''\"\"\"\u00b0\u00b0-")
# The positive and the negative hemisphere of each coordinate.
HEMISPHERES = {"latitude": ("north", "south"), "longitude": ("east", "west")}


@dataclass(frozen=True)
class Angle:
    """An angle as it is written in a cell.

    value: with the sign that is written, whatever the hemisphere. NaN if the cell is empty.
    hemisphere: "north", "south", "east", "west" or "".
    step: what its last digit is worth.
    """

    value: float
    hemisphere: str = ""
    has_minutes: bool = False
    step: float = 0.0


def parse_angle(cell: str, decimal_comma: bool = False) -> Angle | None:
    """Parse a cell such as `-106.6`, `106.6W`, `W 106 36.2` or `106°36'12" W`. Return None for any other text."""
    text = unicodedata.normalize("NFKC", cell.translate(_MARKS)).casefold().strip().removeprefix("'")
    match = _ANGLE.fullmatch(text) if len(text) < 60 else None
    if not match:
        number = number_in(cell, decimal_comma) if ":" not in cell else None
        return None if number is None else Angle(number if math.isfinite(number) else math.nan)
    written = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    parts = [float(part) for part in written]
    if (match["before"] and match["after"]) or any(part % 1 for part in parts[:-1]) or max(parts[1:], default=0) > 60:
        return None
    value = sum(part / 60**place for place, part in enumerate(parts))
    return Angle(
        -value if match["sign"] == "-" else value,
        COMPASS.get(match["before"] or match["after"], ""),
        has_minutes=len(parts) > 1,
        step=10.0 ** -len(written[-1].partition(".")[2]) / 60 ** (len(parts) - 1),
    )


def read_angles(table: HeadedTable, column: Column, hemispheres: tuple[str, ...] = ()) -> list[Angle]:
    """Parse each cell of a column. A cell may name one of these hemispheres."""
    angles = []
    for line, cells in table.rows():
        angle = parse_angle(cells[column.index], table.sheet.decimal_comma)
        if angle is None or angle.hemisphere not in ("", *hemispheres):
            if not hemispheres:
                raise not_a_number(table.path, line, column.index, cells[column.index])
            raise InputError(
                f"{table.path}, line {line}: '{cells[column.index][:40]}' is no {column.role}. "
                f"Write it as in 51.5 or 51\u00b030'00\"{hemispheres[0][0].upper()}, or leave the cell empty."
            )
        angles.append(angle)
    is_packed = any(angle.value % 1 > 0 and not angle.has_minutes for angle in angles)
    if not column.is_declared and "dms" in column.qualifiers and is_packed:
        cause = f"'{column.label}' promises minutes and seconds, but holds plain numbers"
        raise ambiguous(table.path, cause, column, f"{column.role} (deg)")
    return angles


def hemispheres_in(cell: str) -> set[str] | None:
    """List the hemispheres that a cell such as "W", "Southern" or "NW" names. Return None if it holds anything else."""
    words = [word.removesuffix("ern") for word in heading_words(cell) if word != "hemisphere"]
    letters = [letter for word in words for letter in (word if re.fullmatch("[ns][ew]", word) else [word])]
    return {COMPASS[word] for word in letters} if set(letters) <= COMPASS.keys() else None


def with_hemisphere_columns(table: HeadedTable) -> HeadedTable:
    """Give the role "hemisphere" to a column such as "Latitude (N/S)", if it holds letters and not degrees."""
    lettered = [
        c for c in table.having(*HEMISPHERES) if not c.is_declared and all(map(hemispheres_in, table.sample(c)))
    ]
    return replace(table, columns=with_role(table.columns, lettered, "hemisphere"))


def column_hemispheres(table: HeadedTable, pair: tuple[str, str]) -> list[set[str]]:
    """List for each row those of this pair of hemispheres that the table's columns of hemispheres name."""
    rows: list[set[str]] = [set() for _ in table.rows()]
    for column in table.having("hemisphere"):
        for named, (line, cells) in zip(rows, table.rows()):
            if (in_cell := hemispheres_in(cells[column.index])) is None and is_filled(cells[column.index]):
                cause = f"'{cells[column.index][:40]}' in '{column.label}' is none of N, S, E and W"
                raise ambiguous(f"{table.path}, line {line}", cause, column, IGNORE)
            named.update((in_cell or set()).intersection(pair))
    return rows


def read_degrees(table: HeadedTable, latitude: Column, longitude: Column) -> tuple[np.ndarray, float]:
    """Read signed longitudes and latitudes (n, 2) in degrees, and what their last written digit is worth."""
    columns = (longitude, latitude)
    angles = [read_angles(table, column, HEMISPHERES[str(column.role)]) for column in columns]
    values = np.array([[angle.value for angle in listed] for listed in angles]).T
    step = max(min((angle.step for angle in listed if angle.step), default=0.0) for listed in angles)
    says_minutes = [
        column for column in columns if not column.is_declared and SEXAGESIMAL.intersection(column.qualifiers)
    ]
    is_lettered = bool(table.having("hemisphere")) or any(angle.hemisphere for angle in angles[0])
    is_plain = not any(angle.has_minutes for listed in angles for angle in listed)
    if is_plain and (says_minutes or is_lettered) and _is_nmea(values):
        values, step = np.sign(values) * (np.abs(values) // 100 + np.abs(values) % 100 / 60), step / 60
    elif is_plain and says_minutes:
        cause = f"'{says_minutes[0].label}' promises minutes, but holds plain numbers"
        raise ambiguous(table.path, cause, says_minutes[0], f"{says_minutes[0].role} (deg)")
    for axis, column in enumerate(columns):
        check_qualifiers(table.path, column, str(column.role))
        if column.unit not in (None, "deg", "rad") and not column.is_declared:
            raise ambiguous(table.path, f"'{column.label}' is not in degrees", column, "xy"[axis])
        if column.unit == "rad":
            values[:, axis], step = np.degrees(values[:, axis]), math.degrees(step)
        values[:, axis] = _signed(table, column, values[:, axis], [angle.hemisphere for angle in angles[axis]])
    return values, step


def _is_nmea(values: np.ndarray) -> bool:
    """Tell whether longitudes and latitudes (n, 2) can only be NMEA's dddmm.mmmm, which GPS loggers pass on."""
    sizes = np.abs(values[np.isfinite(values).all(1)])
    past_degrees = (sizes > [360, 90]).any(1).all()
    return bool(len(sizes) and past_degrees and (sizes <= [18000, 9000]).all() and (sizes % 100 < 60).all())


def _signed(table: HeadedTable, column: Column, values: np.ndarray, in_cells: list[str]) -> np.ndarray:
    """Apply the hemispheres that the cells, the columns beside them and the heading name."""
    positive, negative = pair = HEMISPHERES[str(column.role)]
    words = [COMPASS.get(word, word) for word in column.qualifiers]
    heading_sign = stated_sign(words, [positive], [negative])
    if heading_sign is None and not column.is_declared:
        raise ambiguous(table.path, f"'{column.label}' leaves its sign open", column, str(column.role))
    # Under a plain "Longitude (W)", people write both 106.6 and -106.6 for the same place.
    repeats_sign = not (values > 0).any() and {"positive", "negative", "plus", "minus"}.isdisjoint(words)
    signed = -values if heading_sign == -1 and not repeats_sign else values.copy()
    rows = [named | {in_cell} - {""} for named, in_cell in zip(column_hemispheres(table, pair), in_cells)]
    for row, (named, (line, _)) in enumerate(zip(rows, table.rows())):
        if len(named) > 1 or (positive in named and signed[row] < 0):
            raise InputError(
                f"{table.path}, line {line}: its {column.role} is given both as {positive} and as {negative}. "
                "Correct its sign or its hemisphere."
            )
        if negative in named:
            signed[row] = -abs(signed[row])
        elif not named and signed[row] > 0 and {negative} in rows:
            raise InputError(
                f"{table.path}, line {line}: its {column.role} has no hemisphere, while others are {negative}. Add it."
            )
    return signed
