"""One table in many spellings, orders and units gives the same numbers, or a refusal that names its cause."""

import csv

import numpy as np
import openpyxl
import pytest
from helpers import SEEDS, arrivals_at, error_of, scattered, write_table
from hypothesis import event, given, settings
from hypothesis import strategies as st

from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.datasets.positions.files import read_positions
from micsurvey.datasets.tables.units import METRES, SECONDS, units_in_caption
from micsurvey.pipeline import calibrate, load_result
from micsurvey.stages import InputError

RNG = np.random.default_rng(0)
POINTS, RANGES = RNG.uniform(-9, 9, (8, 3)), RNG.uniform(1, 6, (20, 6))
UNITS = {
    "m": ["m", "metres"],
    "mm": ["mm", "Millimeters"],
    "ft": ["ft", "feet"],
    "ms": ["ms", "msec"],
    "us": ["\u00b5s"],
}
STYLES = st.sampled_from(["{} ({})", "{} [{}]", "{}/{}", "{}_{}", "{} in {}", "title", "merged", "row", "column"])
FORMS = st.sampled_from([",", ";", "\t", "xlsx"])
CASES = st.sampled_from([str, str.upper, str.lower])


def save(folder, rows, form=","):
    rows = [[cell.item() if isinstance(cell, np.generic) else cell for cell in row] for row in rows]
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "t.xlsx")
        return folder / "t.xlsx"
    if form == ";":
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    with (folder / "t.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=form).writerows(rows)
    return folder / "t.csv"


def spelt(draw, measured, others, unit, *, shuffled=True):
    """Rows for these columns by heading, of which the `measured` ones are in this unit, said in some way."""
    style, word, case = draw(STYLES), draw(st.sampled_from(UNITS[unit])), draw(CASES)
    others = others | ({"Unit": [word] * len(next(iter(measured.values())))} if style == "column" else {})
    order = [*measured, *others]
    order = draw(st.permutations(order)) if shuffled and style != "merged" else [*others, *measured]
    header = [style.format(case(name), word) if name in measured and "{" in style else case(name) for name in order]
    above = {"title": [[f"Survey of 3 May, in {word}"], []], "merged": [[*[""] * len(others), f"Measured ({word})"]]}
    below = [[word * (name in measured) for name in order]] * (style == "row")
    return [*above.get(style, []), header, *below, *zip(*((measured | others)[name] for name in order))]


def read_or_refused(reader, path):
    try:
        return reader(path)
    except InputError as error:
        assert path.name in str(error)
        assert "--column" in str(error)
        event("refused")


AXES = [("x", "y"), ("E", "N"), ("Easting", "Northing"), ("pos_x", "pos_y"), ("UTM East", "UTM North"), ("a", "b")]
HEIGHTS = {"z": 1, "h": 1, "Ortho Height": 1, "Elev": 1, "Altitude": 1, "depth": -1, "hauteur": 1}


@given(st.data(), st.sampled_from(AXES), st.sampled_from(list(HEIGHTS)), FORMS, SEEDS)
@settings(max_examples=150)
def test_positions(tmp_path_factory, data, plan, height, form, seed):
    unit, key = (
        data.draw(st.sampled_from(["m", "mm", "ft"])),
        data.draw(st.sampled_from(["Channel No.", "ch", "Mic #"])),
    )
    order = np.random.default_rng(seed).permutation(8)
    values = (POINTS * [1, 1, HEIGHTS[height]] / METRES[unit])[order].T
    asides = {"cable (ft)": [25] * 8, "Notes": ["by the door, left", *[""] * 7], "Model": ["X1"] * 8}
    others = {key: order + 1} | {name: asides[name] for name in data.draw(st.sets(st.sampled_from(sorted(asides))))}
    rows = spelt(data.draw, dict(zip([*plan, height], values)), dict(sorted(others.items())), unit)
    truth = read_or_refused(read_positions, save(tmp_path_factory.mktemp("t"), rows, form))
    assert (truth is None) == (plan == ("a", "b") or height == "hauteur")
    assert truth is None or truth.microphones == pytest.approx(POINTS)


@given(st.data(), st.sampled_from(["mic{}", "ch {}", "A{}"]), st.sampled_from(["", "timeout", "NaN"]), FORMS)
@settings(max_examples=100)
def test_wide_tables(tmp_path_factory, data, name, gap, form):
    unit, factors = data.draw(st.sampled_from(list(UNITS))), METRES | SECONDS
    values = np.where((np.arange(6) == 2) & (np.arange(20)[:, None] % 5 != 1), np.nan, RANGES)
    columns = {name.format(k + 1): [gap if np.isnan(v) else v for v in values[:, k] / factors[unit]] for k in range(6)}
    asides = {"time": np.arange(20) / 2, "Temperature": RNG.normal(20, 1, 20), "comment": ["loud", *[""] * 19]}
    others = {key: asides[key] for key in sorted(data.draw(st.sets(st.sampled_from(sorted(asides)))))}
    table = read_table(
        save(tmp_path_factory.mktemp("t"), spelt(data.draw, columns, others, unit, shuffled=False), form)
    )
    np.testing.assert_allclose(table.values * factors[table.unit], values)


@given(st.data(), st.sampled_from(["event", "time", "none"]), st.sampled_from(["events", "microphones"]), FORMS, SEEDS)
@settings(max_examples=100)
def test_long_tables(tmp_path_factory, data, key, by, form, seed):
    unit, factors = data.draw(st.sampled_from(list(UNITS))), METRES | SECONDS
    events, columns = np.indices(RANGES.shape).reshape(2, -1, order="C" if by == "events" else "F")
    if key == "event":
        events, columns = np.random.default_rng(seed).permutation([events, columns], axis=1)
    microphones = data.draw(
        st.sampled_from([{"Channel": columns + 1}, {"recorder": columns // 2, "channel": columns % 2 + 1}])
    )
    keys = {"event": {"Event No": events}, "time": {"timestamp": events + columns / 50}, "none": {}}[key]
    others = microphones | keys | data.draw(st.sampled_from([{}, {"Call": ["song"] * len(events)}]))
    value = {data.draw(st.sampled_from(["range", "toa", "Arrival time"])): RANGES[events, columns] / factors[unit]}
    table = read_table(save(tmp_path_factory.mktemp("t"), spelt(data.draw, value, others, unit), form))
    found = table.values * factors[table.unit]
    np.testing.assert_allclose(found[found[:, 0].argsort()], RANGES[RANGES[:, 0].argsort()])


@pytest.mark.parametrize(
    ("caption", "units"),
    [
        ("Arrival time (ms)", ["ms"]),
        ("All lengths in feet", ["ft"]),
        ("# units: mm", ["mm"]),
        ("delays_ms", ["ms"]),
        ("Spacing (mm): 42", []),
        ("Stands 120 cm high, in the back yard", []),
        ("Speed of sound (m/s)", []),
        ("Second sample, in room B", []),
    ],
)
def test_a_caption_gives_a_unit_only_where_it_states_one(caption, units):
    assert list(dict.fromkeys(units_in_caption(caption))) == units


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["E", "N", "Ortho Height", "Ellipsoid Height"], *np.c_[POINTS, POINTS[:, 2] + 40]], "could be the height"),
        ([["Easting", "Northing", "Elevation (ft)"], *POINTS], "has no unit"),
        ([["bearing", "elevation", "distance"], *np.abs(20 * POINTS)], "angle or a height"),
        ([["Point", "x", "y", "z"], *np.c_[8:0:-1, POINTS]], "out of order"),
        ([["ch", "x", "y", "z"], *np.c_[[1, 2, 2, 4, 5, 6, 7, 8], POINTS]], "number of its own"),
        ([["x", "y", "z", "group"], *([*p, "ab"[k // 4] * (k % 4 == 0)] for k, p in enumerate(POINTS))], "merged"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(save(tmp_path, rows))


@pytest.mark.parametrize(
    ("rows", "points"),
    [
        ([["Point", "N", "E", "Z"], *np.c_[101:109, POINTS[:, [1, 0, 2]]]], POINTS),
        ([["X (Northing)", "Y (Easting)", "H"], *POINTS[:, [1, 0, 2]]], POINTS),
        (
            [["a", 1, 2, 3], ["b", 5, 1, 1], ["c", 0, 4, 2], ["d", 2, 2, 0]],
            [[1, 2, 3], [5, 1, 1], [0, 4, 2], [2, 2, 0]],
        ),
        ([[1, 1, 2, 3], [2, 5, 1, 1], [3, 0, 4, 2], [4, 2, 2, 0]], [[1, 2, 3], [5, 1, 1], [0, 4, 2], [2, 2, 0]]),
        ([[f"mic{k + 1}", *POINTS[k]] for k in (3, 0, 7, 1, 2, 6, 5, 4)], POINTS),
        ([["x", "y", "z"], *POINTS, ["All in cm"]], POINTS / 100),
        ([["Survey (dm)", "", 2024], ["Spacing (mm)", 42], ["x", "y", "z"], *POINTS], POINTS / 10),
        ([["y", *POINTS[:, 1]], ["x", *POINTS[:, 0]], ["z (cm)", *POINTS[:, 2]]], POINTS / 100),
        ([["bearing", "range", "height"], [0, 2, 1], [90, 3, 1], [180, 4, 0]], [[0, 2, 1], [3, 0, 1], [0, -4, 0]]),
    ],
)
def test_axes(tmp_path, rows, points):
    assert read_positions(save(tmp_path, rows)).microphones == pytest.approx(np.array(points))


def test_darwin_core_s_degrees_are_a_map(tmp_path):
    rows = [["decimalLongitude", "decimalLatitude"], [10, 60], [10, 60.001], [10.001, 60]]
    assert read_positions(save(tmp_path, rows)).microphones[1] == pytest.approx([0, 111.41, 0], abs=0.02)


def test_groups_by_serial_number_by_any_case_and_by_merged_cells(tmp_path):
    for names in ([20240101] * 4 + [20240102] * 4, ["Left", "left", "LEFT", "left ", 7, 7, 7.0, 7]):
        groups = read_positions(save(tmp_path, [[*"xyz", "group"], *([*p, g] for p, g in zip(POINTS, names))])).groups
        assert [groups.index(group) for group in groups] == [0] * 4 + [4] * 4
    path = save(tmp_path, [["group", *"xyz"], *(["ab"[k // 4], *p] for k, p in enumerate(POINTS))], "xlsx")
    book = openpyxl.load_workbook(path)
    for cells in ("A2:A5", "A6:A9"):
        book.active.merge_cells(cells)
    book.save(path)
    assert read_positions(path).groups == [*"aaaabbbb"]


def test_raven_keeps_an_unselected_channel_and_passes_over_annotations(tmp_path):
    times = np.arange(20)[:, None] + RANGES / 343
    rows = [[n, k + 1, t, "song", 30, "wild"] for n, ((k, _), t) in enumerate(np.ndenumerate(times.T)) if k != 2]
    header = ["Selection", "Channel", "Begin Time (s)", "Call", "distance", "Source"]
    table = read_table(save(tmp_path, [header, *rows], "\t"))
    np.testing.assert_allclose(table.values, np.where(np.arange(6) == 2, np.nan, times))
    assert table.reading.endswith("ignored: Selection, Call, distance, Source.")


def test_a_stranger_among_numbered_microphones_is_refused_until_it_is_mapped(tmp_path):
    path = save(tmp_path, [["Peak", *(f"mic{k}" for k in range(5))], *RANGES])
    with pytest.raises(InputError, match="'Peak' may or may not be a microphone"):
        read_table(path)
    assert [read_table(path, {"peak": role}).values.shape[1] for role in ("ignore", "microphone")] == [5, 6]


@pytest.mark.parametrize("column", [0, 2, 5])
def test_a_column_of_nothing_but_timeouts_keeps_its_place_without_a_header(tmp_path, column):
    table = read_table(save(tmp_path, [["timeout" if k == column else v for k, v in enumerate(row)] for row in RANGES]))
    np.testing.assert_allclose(table.values, np.where(np.arange(6) == column, np.nan, RANGES))


def test_rows_whose_events_cannot_be_told_are_refused(tmp_path):
    rows = [[k + 1, value] for (k, _), value in np.ndenumerate(RANGES.T)]
    for broken in (rows[1:], RNG.permutation(rows)):
        with pytest.raises(InputError, match="Number the events"):
            read_table(save(tmp_path, [["mic", "range", "rssi"], *([*row, -70] for row in broken)]))


def test_a_logger_that_misses_microphones_keeps_its_rounds(tmp_path):
    values = np.where(np.random.default_rng(1).random(RANGES.shape) < 0.1, np.nan, RANGES)
    rows = [[f"A{k}", value, -70] for (_, k), value in np.ndenumerate(values) if np.isfinite(value)]
    np.testing.assert_allclose(read_table(save(tmp_path, [["anchor", "range", "rssi"], *rows])).values, values)


def test_a_run_says_how_it_read_each_file_and_a_flag_maps_a_column(cli, tmp_path):
    values, points, _ = scattered()
    table = write_table(tmp_path / "a.csv", values, [f"mic{k + 1}" for k in range(8)])
    layout = save(tmp_path, [["N", "E", "Cota", "Notes"], *([y, x, z, "hi"] for x, y, z in points)])
    arguments = "calibrate", table, "--layout", layout, "--out", tmp_path / "out"
    assert "--column 'Cota' 'z'" in cli(*arguments)[1]
    text = cli(*arguments, "--column", "Cota", "z", "--verbose")[1]
    assert "Read t.csv: x = E, y = N, z = Cota, in metres; ignored: Notes." in text
    assert "Read a.csv: 80 events, microphones mic1, mic2" in text
    assert load_result(tmp_path / "out").positions == pytest.approx(points, abs=0.01)
    assert "is no role" in cli(*arguments, "--column", "Cota", "high")[1]


@pytest.mark.parametrize(
    ("headings", "key", "labels", "rows"),
    [
        (range(1, 9), "channel", [8, 1, 2, 3, 5, 7], [7, 0, 1, 2, 4, 6]),
        ([1, 2, 3, 4, 9, 10, 11, 12], "channel", [9, 10, 11, 12, 1, 2, 3, 4], [4, 5, 6, 7, 0, 1, 2, 3]),
        ([2, 1, 3, 4, 5, 6, 7, 8], "channel", range(1, 9), [1, 0, 2, 3, 4, 5, 6, 7]),
        ("abcdefgh", "name", ["Micc", "mica", "micb", "mich", "micd"], [2, 0, 1, 7, 3]),
    ],
)
def test_a_drawing_s_rows_find_their_channels_even_if_some_lack_one(tmp_path, headings, key, labels, rows):
    _, points, sources = scattered()
    table = write_table(tmp_path / "a.csv", arrivals_at(points, sources), [f"mic{k}" for k in headings])
    layout = save(tmp_path, [[key, *"xyz"], *([label, *points[row]] for label, row in zip(labels, rows))])
    result = calibrate(table, layout=layout)
    assert (result.status, len(result.warnings)) == ("ok", list(headings) != sorted(headings))
    assert result.positions == pytest.approx(points, abs=0.01)
    assert error_of(result, points) < 0.005


def test_our_own_positions_are_a_drawing_for_our_own_arrivals_whatever_the_names(tmp_path):
    table = write_table(tmp_path / "a.csv", scattered()[0], [f"mic{k}" for k in (2, 1, 3, 4, 5, 6, 7, 8)])
    first = calibrate(table, out=tmp_path / "out")
    again = calibrate(tmp_path / "out" / "arrivals.csv", layout=tmp_path / "out" / "microphones.csv")
    assert max(move.distance for move in again.layout.moves) < 0.005
    assert again.positions == pytest.approx(first.positions, abs=0.005)
