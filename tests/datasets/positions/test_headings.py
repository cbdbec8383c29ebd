"""Every word of a heading, and every column beside a coordinate, is understood, harmless, or a reason to ask."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from micsurvey.datasets.positions.degrees import parse_angle
from micsurvey.datasets.positions.files import read_positions
from micsurvey.datasets.positions.geodesy import longitudes_and_latitudes
from micsurvey.stages import InputError

POINTS = np.r_[[[0, 0, 1.5]], np.random.default_rng(0).uniform([-40, -40, 0.5], [40, 40, 4], (5, 3))].round(3)
X, Y, Z = POINTS.T
LON, LAT = longitudes_and_latitudes(POINTS, "+proj=aeqd +lat_0=-33.51 +lon_0=-70.61 +datum=WGS84").round(9).T
AZIMUTH, BEARING = np.degrees(np.arctan2(Y, X)), np.degrees(np.arctan2(X, Y)) % 360
ACROSS, RANGE = np.hypot(X, Y), np.linalg.norm(POINTS, axis=1)
TILT = np.degrees(np.arcsin(Z / RANGE))
VARYING = np.array([1.2, 2.0, 0.4, 1.7, 0.9, 1.5])
XYZ, DEGREES = {"x": X, "y": Y, "z": Z}, {"lat": LAT, "lon": LON, "height": Z}


def grid(code):
    return np.array(Transformer.from_crs(4326, code, always_xy=True).transform(LON, LAT)).round(4)


EAST, NORTH = grid(32719)


def save(folder, columns, title=None, delimiter=","):
    """Write columns by heading, of which a single value fills all rows. A list of columns has no header."""
    values = columns.values() if isinstance(columns, dict) else columns
    rows = [[title]] if title else []
    rows += [list(columns)] if isinstance(columns, dict) else []
    rows += zip(*(np.broadcast_to(column, len(POINTS)).tolist() for column in values))
    with (folder / "p.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return folder / "p.csv"


def sexagesimal(form, degrees):
    return [form.format(int(d), int(d * 60 % 60), d * 3600 % 60, m=d * 60 % 60, d=d) for d in np.abs(degrees)]


def headings(columns):
    return ",".join(columns) if isinstance(columns, dict) else None


def assert_on_earth(positions, tolerance=1e-7):
    found = longitudes_and_latitudes(positions.microphones, positions.crs)
    np.testing.assert_allclose(found, np.c_[LON, LAT], rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    "columns",
    [
        {"Westing": -X, "Southing": -Y, "z": Z},
        {"X (west) [m]": -X, "Y (north) [m]": Y, "Z (up) [m]": Z},
        {"x (m, north)": Y, "y (m, east)": X, "z (m, down)": -Z},
        {"x (+E/-W)": X, "y (south positive)": -Y, "z (negative down)": Z},
        {"x (forward)": X, "y (left)": Y, "z (up)": Z},
        {"x": X, "y": Y, "Height (m) below ceiling": -Z},
        {"x": X, "y": Y, "height (down)": -Z},
        {"x": X, "y": Y, "Depth (positive up)": Z},
        {"x": X, "y": Y, "Elevation (m a.s.l.)": Z},
        {"x (approx. mm)": 1000 * X, "y (in mm, measured)": 1000 * Y, "z_mm_approx": 1000 * Z},
        {"Position (x)": X, "Position (y)": Y, "Height above floor (m)": Z},
        {"Azimuth (deg from north)": BEARING, "Distance (m)": ACROSS, "Height (m)": Z},
        {"Azimuth from true north": BEARING, "Distance": ACROSS, "Height": Z},
        {"Azimuth (\u00b0N)": BEARING, "Distance": ACROSS, "Height": Z},
        {"Azimuth (degrees east of north)": BEARING, "r": ACROSS, "z": Z},
        {"Azimuth (0=N, 90=E)": BEARING, "r": ACROSS, "z": Z},
        {"Angle (clockwise from +x)": -AZIMUTH, "r": ACROSS, "z": Z},
        {"Bearing (counter-clockwise from north)": -BEARING, "r": ACROSS, "z": Z},
        {"Azimuth (CCW, 0-360)": AZIMUTH % 360, "r": ACROSS, "z": Z},
        {"azimuth": AZIMUTH, "Elevation (deg from zenith)": 90 - TILT, "Distance (slope)": RANGE},
        {"azimuth": AZIMUTH, "Inclination (from horizontal)": TILT, "Distance": RANGE},
        {"bearing": sexagesimal("{}:{:02}:{:07.4f}", BEARING), "range": ACROSS, "z": Z},
        XYZ | {"Habitat": "wood", "Battery": VARYING, "Facing": "W", "Canopy height": VARYING, "x error": VARYING},
        XYZ | {"Antenna height": 2.0, "Ellipsoid height": Z + 41, "Offset": 0, "Time offset": VARYING},
        XYZ | {"azimuth": BEARING, "elevation": TILT, "zone": "2N", "Datum": "local", "Height unit": "m"},
        {"POINT_X": X, "POINT_Y": Y, "POINT_Z": Z, "Datum": "03.05.2024", "Stand": [1, 1, 2, 2, 3, 3]},
        {"x (E/W)": X, "y (N/S)": Y, "z": Z, "Hemisphere": "upper"},
        {"Grid azimuth": BEARING, "Distance": ACROSS, "z": Z},
        XYZ | {"lat": 51.5, "lon": -0.1},
    ],
    ids=headings,
)
def test_what_a_heading_says_is_applied(tmp_path, columns):
    positions = read_positions(save(tmp_path, columns))
    np.testing.assert_allclose(positions.microphones, POINTS, atol=1e-5)
    assert positions.crs is None


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "columns",
    [
        {"LATITUDE": -LAT, "N/S": "S", "LONGITUDE": -LON, "E/W": "W", "HEIGHT": Z},
        {"Latitude (S)": -LAT, "Longitude (W)": -LON, "Height": Z},
        {"Latitude (\u00b0S)": LAT, "Longitude (deg W)": LON, "Height": Z},
        {"Latitude (\u00b0N)": LAT, "Longitude (+E, -W)": LON, "Height": Z},
        {"lat_south": -LAT, "Longitude W": -LON, "Height": Z},
        {"Lat (WGS 84)": LAT, "Long (positive west)": -LON, "Alt (m MSL)": Z},
        {"lat (rad)": np.radians(LAT), "lon (rad)": np.radians(LON), "z": Z},
        {"lat": -LAT, "lon": -LON, "Hemisphere": "SW", "z": Z},
        {"GPSLatitude": -LAT, "GPSLatitudeRef": "South", "GPSLongitude": LON, "GPSLongitudeRef": "West", "z": Z},
        {"lat": sexagesimal("{}{m:08.5f}", LAT), "NS": "S", "lon": sexagesimal("0{}{m:08.5f}", LON), "EW": "W", "z": Z},
        {"lat": sexagesimal("{} {} {:.4f} S", LAT), "lon": sexagesimal("{} {} {:.4f} W", LON), "z": Z},
        {"lat": sexagesimal("S{}\u00b0 {m:.6f}'", LAT), "lon": sexagesimal("{d:.9f}W", LON), "z": Z},
        {
            "GPSLatitude": sexagesimal("{} deg {}' {:.4f}\" S", LAT),
            "GPSLongitude": sexagesimal("{} deg {}' {:.4f}\" W", LON),
            "GPSAltitude": [f"{z} m Above Sea Level" for z in Z],
        },
        {"LATITUDE N/S": sexagesimal("{d:.9f}S", LAT), "LONGITUDE E/W": sexagesimal("{d:.9f}W", LON), "HEIGHT": Z},
        {"Latitude": -LAT, "Latitude (N/S)": "S", "West longitude": -LON, "z": Z, "Datum": "D_WGS_1984"},
        {"X (lon)": LON, "Y (lat)": LAT, "Z": Z},
        {"X": LON, "Y": LAT, "Z": Z, "EPSG": 4326},
        {"X": LON, "Y": LAT} | DEGREES,
        dict(zip("xy", grid(3857))) | {"z": Z, "crs": "EPSG:3857"},
    ],
    ids=headings,
)
def test_a_map_lies_in_its_hemisphere(tmp_path, columns, delimiter):
    positions = read_positions(save(tmp_path, columns, delimiter=delimiter))
    np.testing.assert_allclose(positions.microphones, POINTS, atol=0.01)
    assert_on_earth(positions)


@pytest.mark.parametrize(
    "columns",
    [
        {"E": EAST, "N": NORTH, "zone": 19, "hemisphere": "S"},
        {"Easting (UTM 19S)": EAST, "Northing (UTM 19S)": NORTH},
        {"x (EPSG:32719)": EAST, "y (EPSG:32719)": NORTH},
        {"E": EAST, "N": NORTH, "Coordinate system": "WGS 84 / UTM zone 19S"},
        {"E": EAST, "N": NORTH, "zone": "19H", "datum": "WGS84"},
        {"x": EAST, "y": NORTH, "lat": LAT, "lon": LON},
    ],
    ids=headings,
)
def test_a_grid_is_kept(tmp_path, columns):
    positions = read_positions(save(tmp_path, columns))
    assert (positions.crs, positions.microphones[:, 0].tolist()) == ("EPSG:32719", EAST.tolist())


@pytest.mark.parametrize("turn", [0, 1, 45, 90, 135, 180, 225, -45, -70])
def test_x_and_y_that_agree_with_degrees_keep_the_map(tmp_path, turn):
    plan = (X + 1j * Y) * np.exp(1j * np.radians(turn)) + (1000 + 5000j)
    positions = read_positions(save(tmp_path, {"x": plan.real, "y": plan.imag} | DEGREES))
    assert positions.microphones[:, 0].tolist() == plan.real.tolist()
    assert_on_earth(positions, 1e-8)


def test_another_datum_and_a_grid_in_feet_are_converted(tmp_path):
    degrees = np.c_[-106.6 + X / 1e5, 35 + Y / 1e5]
    for code, axes in ((4267, ("lon", "lat")), (2258, "xy")):
        given = Transformer.from_crs(4326, code, always_xy=True).transform(*degrees.T)
        positions = read_positions(save(tmp_path, dict(zip(axes, given)) | {"epsg": code}))
        np.testing.assert_allclose(longitudes_and_latitudes(positions.microphones, positions.crs), degrees, 0, 1e-7)
        assert np.ptp(positions.microphones[:, 1]) == pytest.approx(1.109 * np.ptp(Y), rel=1e-3)


def test_a_horizontal_distance_is_not_shortened_by_the_tilt(tmp_path):
    columns = {"azimuth": AZIMUTH, "elevation": TILT, "Distance (horizontal)": ACROSS}
    np.testing.assert_allclose(read_positions(save(tmp_path, columns)).microphones[1:], POINTS[1:])


def test_exif_s_altitude_reference_gives_the_sign(tmp_path):
    columns = {"GPSLatitude": LAT, "GPSLongitude": LON, "GPSAltitude": np.abs(Z - 2), "GPSAltitudeRef": 1 * (Z < 2)}
    assert read_positions(save(tmp_path, columns)).microphones[:, 2] == pytest.approx(Z - 2)


def test_brackets_belong_to_their_heading_between_spaces(tmp_path):
    np.savetxt(tmp_path / "p.txt", POINTS * [1000, 1000, -1000], header="x (mm) y (mm) z (mm, down)")
    np.testing.assert_allclose(read_positions(tmp_path / "p.txt").microphones, POINTS)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"x": X, "y (up)": Z, "z": Y}, "'up' in the heading"),
        ({"x (from west wall) [m]": X, "y": Y}, "not understood"),
        ({"x (in room frame)": X, "y": Y}, "'in' in the heading"),
        ({"x": X, "y": Y, "z (m) \u2193": Z}, "not understood"),
        ({"lat": LAT, "lon": -LON, "z": Z, "is_west": True}, "may say that 'lon' is west"),
        ({"lat": LAT, "lon": -LON, "E/O": "O"}, "none of N, S, E and W"),
        ({"x (mm x 10)": X, "y": Y}, "'10' in the heading"),
        ({"x": X, "y": Y, "z (from ceiling) (m)": Z}, "'ceiling' in the heading"),
        ({"x (forward)": X, "y (right)": Y, "z": Z}, "left-handed"),
        ({"x": X, "y": Y, "depth": -Z}, "may count upward"),
        ({"x": X, "y": Y, "azimuth": BEARING, "elevation": TILT}, "angle or a height"),
        ({"Azimuth (clockwise)": BEARING, "r": ACROSS}, "where its angles start"),
        ({"Azimuth (from south)": BEARING, "r": ACROSS}, "which way they turn"),
        ({"Azimuth (gon)": BEARING, "r": ACROSS}, "'gon' in the heading"),
        ({"azimuth": AZIMUTH, "elevation": Z + 157.5, "distance": ACROSS}, "159 degrees"),
        ({"bearing": BEARING, "inclination": TILT, "distance": RANGE}, "horizon or from the zenith"),
        ({"lat (dd.mmss)": LAT, "lon (dd.mmss)": LON}, "'mmss' in the heading"),
        ({"lat (DMS)": LAT, "lon (DMS)": LON}, "plain numbers"),
        ({"lat deg": 33, "lat min": VARYING, "lon deg": 70, "lon min": Z, "z": Z}, "minutes or seconds"),
        (DEGREES | {"E/W": "E"}, "both as east and as west"),
        ({"lat": LAT, "lon": -LON, "E/W": ["W"] * 5 + [""]}, "no hemisphere"),
        ({"lat": LAT, "lon": -LON, "Richtung": "W"}, "may say that 'lon' is west"),
        ({"lat": sexagesimal("{d}W", LON), "lon": sexagesimal("{d}S", LAT)}, "is no longitude"),
        ({"lat": [*LAT[:5], 0], "lon": [*LON[:5], 0]}, "position 6 lies"),
        (DEGREES | {"datum": "Bob's"}, "no known coordinate reference system"),
        (DEGREES | {"datum": ["WGS84"] * 5 + ["NAD27"]}, "names both"),
        (DEGREES | {"Ground elevation": VARYING}, "added to it"),
        (XYZ | {"Antenna height": VARYING}, "added to it"),
        (XYZ | {"Pole (m)": VARYING}, "added to it"),
        (XYZ | {"Offset E": VARYING}, "added to the coordinates"),
        (XYZ | {"scale": 0.001}, "may scale"),
        (XYZ | {"z unit": "ft"}, "holds units"),
        (XYZ | {"Relative to": [*"aaabbb"]}, "one origin"),
        (XYZ | {"Handedness": "left-handed"}, "which way"),
        ({"X": LON, "Y": LAT, "Z": Z}, "look like degrees"),
        ({"X": NORTH, "Y": EAST}, "size of a northing"),
        ({"X": Y, "Y": X, "Easting": EAST, "Northing": NORTH}, "mirror image"),
        ({"Easting": NORTH, "Northing": EAST, "zone": "19H"}, "outside UTM's range"),
        ({"Easting": EAST / 10, "Northing": NORTH, "zone": "19H"}, "outside UTM's range"),
        ({"x": EAST, "y": NORTH, "epsg": 27700}, "outside the region"),
        ({"x": Y, "y": X} | DEGREES, "disagree"),
        ({"x": X / 0.3048, "y": Y / 0.3048} | DEGREES, "disagree"),
        ({"x": EAST + 100, "y": NORTH, "zone": "19H"} | DEGREES, "disagree"),
        ([LAT, LON, Z], "look like degrees"),
        ([np.arange(1, 7), Y, X, Z, "MIC"], "surveyor's point file"),
        ([np.arange(101, 107), Y + 5000, X + 1000, Z], "surveyor's point file"),
        ([NORTH, EAST, Z], "surveyor's point file"),
        ([X, Y, Z, "mm"], "what 'mm' means"),
    ],
    ids=headings,
)
def test_what_may_change_the_meaning_is_refused(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(save(tmp_path, columns))


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("z is positive down", XYZ),
        ("X = north", XYZ),
        ("Angles clockwise from north", {"azimuth": BEARING, "r": ACROSS}),
        ("Longitudes are west", {"lat": LAT, "lon": -LON}),
    ],
)
def test_a_title_that_changes_the_meaning_is_refused(tmp_path, title, columns):
    with pytest.raises(InputError, match="a title says"):
        read_positions(save(tmp_path, columns, title))


@pytest.mark.parametrize(
    ("columns", "mapping"),
    [
        (XYZ | {"Antenna height": VARYING}, {"Antenna height": "ignore"}),
        ({"x": X, "y": Y, "z (from ceiling)": -Z}, {"z (from ceiling)": "depth"}),
        ({"x (forward)": X, "y (right)": -Y, "z": Z}, {"y (right)": "southing"}),
        ({"X": LON, "Y": LAT, "Z": Z}, {"X": "longitude", "Y": "latitude"}),
        ({"lat": LAT, "lon": -LON, "z": Z, "Richtung": "W"}, {"Richtung": "hemisphere"}),
        ({"x": Y, "y": X} | DEGREES, {"x": "ignore"}),
        ({"Azimuth (clockwise)": BEARING, "r": ACROSS, "z": Z}, {"Azimuth (clockwise)": "bearing"}),
    ],
    ids=headings,
)
def test_the_user_s_word_settles_it(tmp_path, columns, mapping):
    np.testing.assert_allclose(read_positions(save(tmp_path, columns), mapping).microphones, POINTS, atol=1e-3)


def test_a_small_array_in_a_room_is_not_in_degrees(tmp_path):
    points = POINTS / 1500 + [4, 3, 1]
    np.testing.assert_allclose(read_positions(save(tmp_path, dict(zip("xyz", points.T)))).microphones, points)


@given(
    st.floats(0, 179.9),
    st.sampled_from(
        [
            "{}\u00b0{}\u2032{:.4f}\u2033",
            "{}\u00ba {}' {:.4f}''",
            "{}d {}m {:.4f}s",
            "{}:{}:{:.4f}",
            "{}-{}-{:.4f}",
            "{} {m:.6f}",
            "{d:.8f}\u00b0",
        ]
    ),
    st.sampled_from([("{}", ""), ("{}S", "south"), ("{} west", "west"), ("N {}", "north")]),
)
def test_degrees_in_any_notation(degrees, form, hemisphere):
    degrees = (round(degrees * 3600, 2) + 0.001) / 3600
    angle = parse_angle(hemisphere[0].format(*sexagesimal(form, [degrees])))
    assert (angle.value, angle.hemisphere) == (pytest.approx(degrees, abs=1e-7), hemisphere[1])


@pytest.mark.parametrize("cell", ["51 75 00", "51.5 30", "N 51 S", "51 apples", "51:75:00"])
def test_malformed_degrees_are_not_guessed(cell):
    assert parse_angle(cell) is None


def test_a_line_of_punctuation_is_no_microphone(tmp_path):
    path = save(tmp_path, XYZ)
    path.write_text(f"```\n{path.read_text('utf-8')}```\n", encoding="utf-8")
    np.testing.assert_allclose(read_positions(path).microphones, POINTS)
