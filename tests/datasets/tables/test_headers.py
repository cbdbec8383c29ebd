"""Each rule of the header parser holds alike for a header found by its words and for one found by its shape."""

import pytest

from micsurvey.datasets.tables.files import read_sheet
from micsurvey.datasets.tables.headers import body_rows, find_shape, header_by_shape, header_by_words, is_lone_phrase

BODY = "1.5,2.5,0.5\n3.5,1.5,0.7\n2.5,4.5,0.9\n"
SPACED = BODY.replace(",", " ")
NAMED = "".join(f"r{number},{line}\n" for number, line in enumerate(BODY.split(), 1))
IN_MM = ["x (mm)", "y (mm)", "z (mm)"]


def by_words(sheet):
    return header_by_words(sheet, lambda headings: any(heading.startswith("y") for heading in headings))


def by_shape(sheet):
    return header_by_shape(sheet, find_shape(sheet), 4)


def sheet_of(tmp_path, text):
    (tmp_path / "table.txt").write_text(text, encoding="utf-8")
    return read_sheet(tmp_path / "table.txt")


@pytest.mark.parametrize("locate", [by_words, by_shape])
@pytest.mark.parametrize(
    ("text", "headings"),
    [
        ("A survey\nx,y,z\n" + BODY, ["x", "y", "z"]),
        ("#x,y,z\n" + BODY, ["x", "y", "z"]),
        ("% x y z\n" + SPACED, ["x", "y", "z"]),
        ("x (mm) y (mm) z (mm)\n" + SPACED, IN_MM),
        ("x,y,z\nmm,mm,mm\n" + BODY, IN_MM),
        ("mm,mm,mm\nx,y,z\n" + BODY, IN_MM),
        ("name x y z\nmm mm mm\n" + NAMED.replace(",", " "), ["name", *IN_MM]),
        ("x,y,z\n" + NAMED, ["", "x", "y", "z"]),
        ("x,y,z\nmm,mm,mm\n" + BODY.replace("\n", "\nx,y,z\nmm,mm,mm\n", 1), IN_MM),
        ("x,y,z\n" + BODY + "# checked\nTotal,8.5,2.1\n", ["x", "y", "z"]),
    ],
)
def test_headings_and_body(tmp_path, locate, text, headings):
    sheet = sheet_of(tmp_path, text)
    header = locate(sheet)
    assert header.headings == headings
    rows = [cells[-3:] for _, cells in body_rows(sheet, header, is_lone_phrase)]
    assert rows == [line.split(",") for line in BODY.split()]


def test_with_notes_only_the_footer_is_left_out_and_is_noted(tmp_path):
    sheet = sheet_of(tmp_path, "x,y,z\n" + BODY + "Mean,1,2\n" + BODY + "Total,1,2\n")
    notes = []
    rows = list(body_rows(sheet, by_shape(sheet), is_lone_phrase, notes))
    assert [line for line, _ in rows] == list(range(2, 9))
    assert notes == ["table.txt, line 9: ignored 'Total' below the table."]
