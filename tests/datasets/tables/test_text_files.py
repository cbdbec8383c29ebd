import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import savemat

from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline.results.files.csv_tables import csv_bytes
from micsurvey.stages import InputError

VALUES = np.random.default_rng(0).uniform(-3, 3, (12, 6)).round(4)
VALUES[2, 1] = VALUES[5, 5] = VALUES[7, 0] = np.nan
NAMES = ["é1", "b", "c", "d", "e", "f"]
POINTS = np.random.default_rng(1).uniform(-3, 3, (6, 3)).round(4)


def lines(delimiter=",", missing="", values=VALUES, header=NAMES):
    rows = [delimiter.join(missing if np.isnan(value) else str(value) for value in row) for row in values]
    return [delimiter.join(header), *rows] if header else rows


def text(rows, end="\n"):
    return end.join(rows) + end


SAVED = {
    "plain": text(lines()).encode(),
    "byte-order mark": text(lines(), "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": text(lines("\t"), "\r\n").encode("utf-16"),
    "utf-16 without a mark": text(lines()).encode("utf-16-be"),
    "windows-1252": text(lines()).encode("cp1252"),
    "old Mac line ends": text(lines(), "\r").encode(),
    "decimal commas": text(lines(";")).replace(".", ",").encode(),
    "quoted decimal commas": text(f'"{row}"' for row in lines('","')).replace(".", ",").encode(),
    "title and empty rows": text(["Survey of 3 May,,,,,", "", *lines()[:4], ",,,,,", "", *lines()[4:]]).encode(),
    "aligned with spaces": text(lines("   ", "NaN")).encode(),
    "spelled-out gaps": text(lines(", ", "#N/A")).encode(),
    "commented header": text(["# " + lines()[0], *lines()[1:]]).encode(),
    "units row": text([lines()[0], "m,m,m,m,m,m", *lines()[1:]]).encode(),
    "trailing commas": text(lines(), ",\n").encode(),
    "typographic minus": text(lines()).replace("-", "\u2212").encode(),
    "index": text(f"{k - 1 if k else ''},{row}" for k, row in enumerate(lines())).encode(),
    "time": text(f"{k * 0.3 if k else 'Time (s)'},{row}" for k, row in enumerate(lines())).encode(),
    "remarks": text(f"{row},{'comment' if k == 0 else 'loud' * (k == 3)}" for k, row in enumerate(lines())).encode(),
    "microphones as rows": text(f"{n},{row}" for n, row in zip(NAMES, lines(values=VALUES.T, header=None))).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(tmp_path, form):
    (tmp_path / "z.csv").write_bytes(SAVED[form])
    table = read_table(tmp_path / "z.csv")
    np.testing.assert_array_equal(table.values, VALUES)
    assert table.names == NAMES
    assert (table.times is not None) == (form == "time")


@pytest.mark.parametrize("header", [None, list("012345")])
def test_no_header_or_a_numbered_one(tmp_path, header):
    (tmp_path / "z.csv").write_text(text(lines(header=header)), encoding="utf-8")
    np.testing.assert_array_equal(read_table(tmp_path / "z.csv").values, VALUES)


def test_an_unnamed_time_column_is_told_from_arrivals_on_one_clock(tmp_path):
    times = np.cumsum(np.linspace(0.5, 0.7, 12))[:, None]
    np.save(tmp_path / "timed.npy", np.hstack([times, VALUES]))
    np.save(tmp_path / "absolute.npy", times + np.nan_to_num(VALUES) / 343)
    assert read_table(tmp_path / "timed.npy").times == pytest.approx(times[:, 0])
    assert read_table(tmp_path / "absolute.npy").values.shape == (12, 6)


def test_lund_s_mat(tmp_path):
    savemat(tmp_path / "data.mat", {"z": VALUES.T, "rgt": POINTS.T})
    np.testing.assert_array_equal(read_table(tmp_path / "data.mat").values, VALUES)
    np.testing.assert_array_equal(read_positions(tmp_path / "data.mat").microphones, POINTS)


@given(
    arrays(float, (8, 6), elements=st.floats(-99, 99).map(lambda value: round(value, 3) + 0.0004), unique=True),
    st.sampled_from(["=1+1", "<script>", "a,b", 'say "hi"', "'=x", "@home", "左"]),
)
def test_tables_that_we_write_read_back(tmp_path_factory, values, name):
    path, names = tmp_path_factory.mktemp("table") / "z.csv", [name, *NAMES[1:]]
    path.write_bytes(csv_bytes(["time", *names], np.column_stack([np.arange(8) / 2, values]).tolist()))
    table = read_table(path)
    assert table.values == pytest.approx(values)
    assert table.names == names


@given(st.binary(max_size=200) | st.text('0123456789.,;-\t\n "ae#', max_size=200).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("junk") / "z.csv"
    path.write_bytes(content)
    for reader in (read_table, read_positions):
        try:
            assert reader(path) is not None
        except InputError as error:
            assert "z.csv" in str(error)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text([*lines()[:5], "1,2,x3,4,5,6", *lines()[5:]]), "line 6, column 3: 'x3'"),
        (text([*lines(), "1,2,3,4,5,6,7,8"]), "line 14: 8 cells"),
        ("1,234\t2,345\t3,456\n" * 5, "decimal comma or a thousands separator"),
        ("hello\n", "no rows of numbers"),
        ("", "empty"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, content, cause):
    (tmp_path / "z.csv").write_text(content, "utf-8")
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "z.csv")


def test_pickles_and_huge_tables_are_refused(tmp_path):
    np.save(tmp_path / "z.npy", np.array([[{}]], object))
    with pytest.raises(InputError, match="not a plain NumPy array"):
        read_table(tmp_path / "z.npy")
    with (tmp_path / "z.csv").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(InputError, match="past the limit"):
        read_table(tmp_path / "z.csv")


def test_truth_formats(tmp_path):
    path = np.column_stack([np.arange(5.0), np.ones((5, 3))])
    savemat(tmp_path / "gt.mat", {"gt": {"x": POINTS.T, "soundpiece": {"t": path[:, 0], "y": path[:, 1:].T}}})
    (tmp_path / "a.truth.json").write_text(
        json.dumps({"microphones": POINTS.tolist(), "source_t_x_y_z": path.tolist()}), encoding="utf-8"
    )
    tracked = np.hstack([path, np.tile(POINTS.ravel(), (5, 1))])
    tracked[0, 5] = np.nan
    header = ["time", *(f"{name}_{axis}" for name in ["speaker", *(f"mic{k}" for k in range(1, 7))] for axis in "xyz")]
    (tmp_path / "gt_positions.csv").write_text(text(lines(values=tracked, header=header)), encoding="utf-8")
    for name in ("gt.mat", "a.truth.json", "gt_positions.csv"):
        truth = read_positions(tmp_path / name)
        np.testing.assert_array_equal(truth.microphones, POINTS)
        np.testing.assert_array_equal(truth.source_path, path)


@pytest.mark.parametrize(
    "rows",
    [
        lines(values=POINTS, header=None),
        ["name, x, y, z", "-, -, -, -", *(f"mic 1, {row}" for row in lines(", ", values=POINTS, header=None))],
        lines(values=POINTS.T, header=None),
        lines(";", values=100 * POINTS[:, ::-1], header=["Z (cm)", "Y (cm)", "X (cm)"]),
        [f"{name},{row}" for name, row in zip(["name", *NAMES], lines(values=POINTS, header="xyz"))],
    ],
)
def test_plain_truth_tables(tmp_path, rows):
    (tmp_path / "truth.csv").write_text(text(rows), "utf-8")
    assert read_positions(tmp_path / "truth.csv").microphones == pytest.approx(POINTS)
