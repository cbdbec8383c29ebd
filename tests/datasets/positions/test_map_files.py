"""Positions from JSON, GeoJSON, GPX and KML."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from helpers import field

from micsurvey.datasets.positions.files import read_positions
from micsurvey.datasets.positions.geodesy import longitudes_and_latitudes
from micsurvey.datasets.positions.saved_doubts import UNRECORDED_DOUBTS
from micsurvey.pipeline import calibrate
from micsurvey.stages import InputError

POINTS = np.array([[0, 0, 1.5], [30, 5, 2], [-10, 40, 0.5], [12, -25, 3]])
SYSTEM = "+proj=aeqd +lat_0=51 +lon_0=-106.6 +datum=WGS84"
PLACES = np.c_[longitudes_and_latitudes(POINTS, SYSTEM), POINTS[:, 2]].tolist()
NAMES = ["#1", "Total", "owl & co", "R4"]
ESCAPED = [name.replace("&", "&amp;") for name in NAMES]
GPX = '<gpx xmlns="http://www.topografix.com/GPX/1/1">{}<trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk></gpx>'
WAYPOINTS = "".join(
    f'<wpt lat="{lat}" lon="{lon}"><ele>{z}</ele><name>{name}</name></wpt>'
    for (lon, lat, z), name in zip(PLACES, ESCAPED)
)
KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{}</Folder></Document></kml>'.format(
    "".join(
        f"<Placemark><name>{name}</name><Point><coordinates>\n {lon},{lat},{z} </coordinates></Point></Placemark>"
        for (lon, lat, z), name in zip(PLACES, ESCAPED)
    )
)


def feature(coordinates, shape="Point", **properties):
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}


def collection(features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def read(folder, name, text):
    if name.endswith(".kmz"):
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", text)
    else:
        (folder / name).write_text(text, "utf-8")
    return read_positions(folder / name)


MAPS = {
    "a.gpx": GPX.format(WAYPOINTS),
    "a.kml": KML,
    "a.kmz": KML,
    "a.geojson": collection([*(feature(p, name=n) for p, n in zip(PLACES, NAMES)), feature(PLACES, "LineString")]),
    "a.json": collection([feature([*p[:2], 0], Name=n, ele=p[2], fid=7, X=1, Y=2) for p, n in zip(PLACES, NAMES)]),
    "plain.json": json.dumps([{"name": n, "lat": p[1], "lon": p[0], "alt": p[2]} for p, n in zip(PLACES, NAMES)]),
}


@pytest.mark.parametrize("name", MAPS)
def test_maps_give_named_points_on_the_earth(tmp_path, name):
    positions = read(tmp_path, name, MAPS[name])
    np.testing.assert_allclose(positions.microphones, POINTS, atol=1e-4)
    np.testing.assert_allclose(longitudes_and_latitudes(POINTS, positions.crs), np.array(PLACES)[:, :2], 0, 1e-9)
    assert (positions.names, positions.doubts) == (NAMES, None)


def test_geojson_in_a_grid_stays_in_it(tmp_path):
    points, crs = POINTS + np.array([386_000, 6_175_000, 0]), {"properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    positions = read(tmp_path, "a.geojson", collection([feature(p) for p in points.tolist()], crs=crs))
    assert (positions.crs, positions.microphones.tolist()) == ("EPSG:32633", points.tolist())


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.gpx", GPX.format(""), "no waypoints"),
        ("a.gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "Entities"),
        ("a.kml", KML.replace("<Point>", "<Point><altitudeMode>absolute</altitudeMode>", 1), "altitude mode"),
        ("a.kml", KML[:-9], "not valid XML"),
        ("a.kmz", " " * 2**23, "past the limit"),
        ("a.geojson", collection([feature(PLACES, "LineString")]), "no points"),
        ("a.geojson", collection([feature([lat, lon]) for lon, lat, _ in PLACES]), "swapped"),
        ("a.json", json.dumps({"units": "ell", "microphones": POINTS.tolist()}), "'ell'"),
        ("a.json", json.dumps({"names": ["a"], "microphones": POINTS.tolist()}), "1 names for 4"),
        ("a.json", json.dumps({"microphones": PLACES}), "look like degrees"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_name_the_cause(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, text)


@pytest.mark.parametrize(
    "entry",
    [
        lambda point: {"position": point},
        lambda point: dict(zip("xyz", point)),
        lambda point: {"position": dict(zip("xyz", point))},
        lambda point: {"position": [value / 10 for value in point], "unit": "cm", "sigma": 0.5},
    ],
)
def test_json_honours_units_names_and_channels(tmp_path, entry):
    entries = [
        {"channel": k + 1, "name": NAMES[k], "sigma": 5} | entry((1000 * POINTS[k]).tolist()) for k in (2, 0, 3, 1)
    ]
    content = {"microphones": entries, "units": "mm", "source_t_x_y_z": [[2, 1000, 0, 500]]}
    positions = read(tmp_path, "a.json", json.dumps(content))
    np.testing.assert_allclose(positions.microphones, POINTS)
    assert (positions.names, positions.numbers) == (NAMES, [1, 2, 3, 4])
    assert (positions.sigmas, positions.source_path.tolist()) == (pytest.approx(0.005), [[2, 1, 0, 0.5]])


def test_json_may_key_its_microphones_by_name_and_leave_one_unplaced(tmp_path):
    positions = read(tmp_path, "a.json", json.dumps({"microphones": dict(zip(NAMES, [None, *POINTS[1:].tolist()]))}))
    np.testing.assert_array_equal(positions.microphones, [[np.nan] * 3, *POINTS[1:]])
    assert positions.names == NAMES


def test_our_own_files_keep_their_map_errors_and_doubts(tmp_path):
    values, points, _ = field()
    np.savetxt(tmp_path / "map.csv", longitudes_and_latitudes(points, SYSTEM), "%.9f", ",", header="lon,lat")
    result = calibrate(values, kind="tdoa", layout=tmp_path / "map.csv", out=tmp_path / "out")
    degrees = [(microphone.longitude, microphone.latitude) for microphone in result.microphones]
    for name in ("microphones.csv", "microphones.geojson"):
        positions = read_positions(tmp_path / "out" / name)
        np.testing.assert_allclose(longitudes_and_latitudes(positions.microphones, positions.crs), degrees, 0, 1e-8)
        np.testing.assert_allclose(positions.microphones[:, 2], result.positions[:, 2], atol=1e-6)
        assert positions.sigmas * 3**0.5 == pytest.approx([microphone.sigma for microphone in result.microphones])
        assert (positions.doubts.status, positions.doubts.mirror_ambiguous) == (result.status, result.mirror_ambiguous)
    np.testing.assert_array_equal(read_positions(tmp_path / "out" / "result.json").microphones, result.positions)


def test_our_geojson_without_recorded_doubts_is_doubted(tmp_path):
    ours = {"kind": "microphone", "sigma": 0.1, "remarks": []}
    text = collection([feature(p[:2], z=p[2], channel=k + 1, **ours) for k, p in enumerate(PLACES)])
    assert read(tmp_path, "a.geojson", text).doubts == UNRECORDED_DOUBTS


def test_positions_off_the_map_do_not_import_pyproj(tmp_path):
    np.savetxt(tmp_path / "a.csv", POINTS, delimiter=",", header="x,y,z")
    script = (
        "import pathlib, sys, micsurvey.pipeline.cli; from micsurvey.datasets.positions.files import read_positions; "
        "read_positions(pathlib.Path(sys.argv[1])); sys.exit('pyproj' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a.csv"]).returncode == 0
