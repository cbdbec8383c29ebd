"""Tables and position files as loggers and people write them, each saved in several ways."""

import h5py
import numpy as np
import openpyxl
import pytest
from helpers import SEEDS
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.datasets.arrivals.table import without_placeholders
from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline import calibrate
from micsurvey.pipeline.results.files.csv_tables import arrivals_csv
from micsurvey.stages import Arrivals, InputError

RNG = np.random.default_rng(0)
VALUES, POINTS = RNG.uniform(1, 6, (12, 6)).round(4), RNG.uniform(-3, 3, (6, 3)).round(4)
NAMES = [f"A{k}" for k in range(6)]
WAYS = ["plain", "upper case", "utf-16 with tabs", "semicolons", "empty rows under a title", "workbook"]


def saved(folder, rows, way):
    rows = [[cell.upper() if isinstance(cell, str) and way == "upper case" else cell for cell in row] for row in rows]
    if way == "empty rows under a title":
        rows = [["Survey of 3 May"], [], *rows[:3], [""] * len(rows[0]), *rows[3:]]
    if way == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "t.xlsx")
        return folder / "t.xlsx"
    delimiter = {"utf-16 with tabs": "\t", "semicolons": ";"}.get(way, ",")
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    (folder / "t.csv").write_text(
        text.replace(".", ",") if way == "semicolons" else text, "utf-16" if "16" in way else "utf-8"
    )
    return folder / "t.csv"


TABLES = {
    "brackets": ([[f"{name} (ms)" for name in NAMES], *VALUES.tolist()], "ms"),
    "square brackets": ([[f"{name} [\u00b5s]" for name in NAMES], *VALUES.tolist()], "us"),
    "slash": ([[f"{name}/ft" for name in NAMES], *VALUES.tolist()], "ft"),
    "words": ([[f"{name} in millimetres" for name in NAMES], *VALUES.tolist()], "mm"),
    "row of units": ([["time", *NAMES], ["s", *["cm"] * 6], *np.c_[np.arange(12) / 2, VALUES].tolist()], "cm"),
    "long": ([["event", "anchor", "range (mm)"], *([i, NAMES[k], v] for (i, k), v in np.ndenumerate(VALUES))], "mm"),
    "long, with no events": (
        [["Timestamp", "Anchor ID", "Distance"], *([6 * i + k, NAMES[k], v] for (i, k), v in np.ndenumerate(VALUES))],
        None,
    ),
    "long, by name": (
        [["clap", "mic", "toa"], *([f"c{i}", NAMES[k], v] for (k, i), v in np.ndenumerate(VALUES.T))],
        None,
    ),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", TABLES)
def test_tables(tmp_path, kind, way):
    table = read_table(saved(tmp_path, TABLES[kind][0], way))
    assert table.values == pytest.approx(VALUES)
    assert (table.names, table.unit) == (NAMES, TABLES[kind][1])


@pytest.mark.parametrize("way", WAYS)
def test_raven_selections_with_two_views_and_a_gap(tmp_path, way):
    times = (np.arange(12)[:, None] * 0.7 + VALUES / 343).round(7)
    times[3, 2] = np.nan
    heard = [(k, time) for (_, k), time in np.ndenumerate(times) if np.isfinite(time)]
    rows = [
        [n, view, k + 1, time, time + 0.1, "a frog"]
        for n, (k, time) in enumerate(heard)
        for view in ("Waveform 1", "Spectrogram 1")
    ]
    table = read_table(
        saved(tmp_path, [["Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Note"], *rows], way)
    )
    np.testing.assert_allclose(table.values, times)
    assert table.unit == "s"


RADII = np.linalg.norm(POINTS, axis=1)
SPHERICAL = np.c_[np.degrees([np.arctan2(POINTS[:, 1], POINTS[:, 0]), np.arcsin(POINTS[:, 2] / RADII)]).T, RADII]
POSITIONS = {
    "feet": ([["x (ft)", "y (ft)", "z (ft)"], *(POINTS / 0.3048).tolist()], POINTS),
    "slash": ([["x/mm", "y/mm", "z/mm"], *(1000 * POINTS).tolist()], POINTS),
    "row of units": ([list("xyz"), ["in"] * 3, *(POINTS / 0.0254).tolist()], POINTS),
    "two coordinates": ([["channel", "x", "y"], *np.c_[1:7, POINTS[:, :2]].tolist()], POINTS * [1, 1, 0]),
    "channels out of order": ([["channel", *"xyz"], *np.c_[1:7, POINTS][::-1].tolist()], POINTS),
    "spherical": ([["azimuth", "elevation", "radius"], *SPHERICAL.tolist()], POINTS),
    "hash names": ([["name", *"xyz"], *([f"#{k + 1}", *row] for k, row in enumerate(POINTS.tolist()))], POINTS),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", POSITIONS)
def test_positions(tmp_path, kind, way):
    assert read_positions(saved(tmp_path, POSITIONS[kind][0], way)).microphones == pytest.approx(POSITIONS[kind][1])


def test_a_map_in_degrees_and_named_groups(tmp_path):
    rows = [["lat", "lon", "sigma", "group"], [60, 10, 3, "a"], [60.001, 10, 3, "a"], [60, 10.001, 5, ""]]
    layout = read_positions(saved(tmp_path, rows, "plain"))
    assert layout.microphones == pytest.approx(np.array([[0, 0, 0], [0, 111.41, 0], [55.8, 0, 0]]), abs=0.02)
    assert (layout.sigmas.tolist(), layout.groups) == ([3, 3, 5], ["a", "a", ""])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (["az", "el", "r"], "degrees or radians"),
        (["theta", "phi", "r"], "two conventions"),
        (["x (ell)", "y", "z"], "'ell'"),
    ],
)
def test_ambiguous_positions_are_refused(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(saved(tmp_path, [header, *POINTS.tolist()], "plain"))


def test_a_flag_may_not_contradict_a_header(tmp_path):
    with pytest.raises(InputError, match="header says ms, and --units says m"):
        calibrate(saved(tmp_path, TABLES["brackets"][0], "plain"), units="m")


NAME = st.sampled_from(
    ["time", "quality", "event", "ms", "a (ms)", "#1", "x/mm", "'1", "=1", "mic", "channel", "range", "左"]
)


@given(
    st.lists(
        NAME | st.integers(0, 99).map(str) | st.integers(1, 99).map("mic{}".format),
        min_size=4,
        max_size=12,
        unique=True,
    ),
    st.integers(3, 14),
    st.booleans(),
    st.booleans(),
    SEEDS,
)
def test_our_own_arrivals_read_back(tmp_path_factory, names, events, timed, rated, seed):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("own") / "arrivals.csv"
    values = np.where(rng.random((events, len(names))) < 0.1, np.nan, rng.normal(size=(events, len(names))))
    values[rng.integers(events)] = np.nan
    path.write_bytes(
        b"".join(
            arrivals_csv(
                names,
                Arrivals(
                    values, "tdoa", np.arange(events) / 3 if timed else None, rng.random(events) if rated else None
                ),
            )
        )
    )
    table = read_table(path)
    np.testing.assert_allclose(table.values, values)
    assert (table.names, table.times is not None, table.quality is not None) == (names, timed, rated)


@pytest.mark.parametrize(("placeholder", "distances"), [(0, True), (0, False), (65535, True), (-1, True)])
def test_placeholders_are_gaps_and_a_reference_s_zero_is_not(placeholder, distances):
    ranges_ = np.random.default_rng(0).uniform(1, 3, (100, 6))
    logged = np.where(ranges_ > 2.5, placeholder, ranges_)
    assert np.array_equal(np.isnan(without_placeholders(logged, distances)[0]), ranges_ > 2.5)
    assert np.isfinite(without_placeholders(ranges_ - ranges_.min(1, keepdims=True), False)[0]).all()


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["z"], file.create_group("gt")["x"] = VALUES, POINTS
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_array_equal(read_table(tmp_path / "a.mat").values, VALUES)
    np.testing.assert_array_equal(read_positions(tmp_path / "a.mat").microphones, POINTS)


def test_too_many_cells_between_spaces_are_refused(tmp_path):
    (tmp_path / "z.txt").write_text("1 2 3 4 5 6 7 8\n" * 2_600_000, encoding="utf-8")
    with pytest.raises(InputError, match="past the limit of 20,000,000"):
        read_table(tmp_path / "z.txt")


def test_a_unit_in_wide_brackets_is_read_and_one_in_the_cells_is_refused(tmp_path):
    header = [f"mic{k}\uff08ms\uff09" for k in range(6)]
    assert read_table(saved(tmp_path, [header, *VALUES.tolist()], "plain")).unit == "ms"
    with pytest.raises(InputError, match="unit beside it"):
        read_table(saved(tmp_path, [header, *([f"{row[0]} ms", *row[1:]] for row in VALUES.tolist())], "plain"))
