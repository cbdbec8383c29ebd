"""Maps in degrees or UTM give results on the Earth."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import field, finding_in
from pyproj import Geod, Transformer

from micsurvey.datasets.positions import geodesy
from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline import calibrate, load_result
from micsurvey.pipeline.results import positions_of
from micsurvey.stages import InputError

VALUES, POINTS, _ = field()
UTM = POINTS[:, :2] + [386_000, 6_175_000]
DEGREES = np.column_stack(Transformer.from_crs(32633, 4326, always_xy=True).transform(*UTM.T))
MAPS = {
    "degrees": ["longitude,latitude,sigma", *(f"{east:.9f},{north:.9f},1" for east, north in DEGREES)],
    "utm": ["easting,northing,zone,sigma", *(f"{east:.3f},{north:.3f},33U,1" for east, north in UTM)],
}


def run(folder, lines, **options):
    (folder / "map.csv").write_text("\n".join(lines), encoding="utf-8")
    return calibrate(VALUES, kind="tdoa", layout=folder / "map.csv", out=folder / "out", **options)


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """For each form of map, a result and the folder that it was written to."""
    folders = {form: tmp_path_factory.mktemp(form) for form in MAPS}
    return {form: (run(folder, MAPS[form]), folder / "out") for form, folder in folders.items()}


def degrees_of(result):
    return np.array([(microphone.longitude, microphone.latitude) for microphone in result.microphones])


@pytest.mark.parametrize("form", MAPS)
def test_results_come_in_degrees_in_every_file(form, mapped):
    result, out = mapped[form]
    degrees = degrees_of(result)
    assert Geod(ellps="WGS84").inv(*degrees.T, *DEGREES.T)[2].max() < 0.15
    assert result.positions[0, :2] == pytest.approx(UTM[0] * (form == "utm"), abs=0.15)
    assert load_result(out) == result
    features = json.loads((out / "microphones.geojson").read_text("utf-8"))["features"]
    assert [feature["geometry"]["coordinates"] for feature in features[:9]] == degrees.tolist()
    assert len(features) == 9 + len(result.sources)
    rows = csv.DictReader((out / "microphones.csv").read_text("utf-8").splitlines())
    assert [[float(row["longitude"]), float(row["latitude"])] for row in rows] == degrees.tolist()


@pytest.mark.parametrize("form", MAPS)
@pytest.mark.parametrize("name", ["result.json", "microphones.csv", "microphones.geojson"])
def test_a_mapped_result_is_a_map_with_its_doubts(form, name, mapped):
    result, out = mapped[form]
    read = read_positions(out / name)
    assert vars(read.doubts) == pytest.approx(vars(positions_of(result).doubts))
    degrees = geodesy.longitudes_and_latitudes(read.microphones, read.crs)
    np.testing.assert_allclose(degrees, degrees_of(result), rtol=0, atol=1e-7)


def test_a_calibration_that_builds_on_a_mapped_result_gives_the_same_degrees(mapped):
    first, out = mapped["utm"]
    again = calibrate(VALUES, kind="tdoa", layout=out / "microphones.geojson")
    np.testing.assert_allclose(degrees_of(again), degrees_of(first), rtol=0, atol=1e-6)


def test_another_frame_has_no_degrees_and_outdates_the_earlier_geojson(mapped, tmp_path):
    shutil.copytree(mapped["utm"][1], tmp_path / "out")
    result = run(tmp_path, MAPS["utm"], settings={"frame.axes": [1, 2, 4]})
    assert (result.crs, result.microphones[0].latitude) == (None, None)
    assert [path.name for path in (tmp_path / "out").glob("*geojson*")] == ["microphones.geojson.outdated"]


def test_without_a_hemisphere_the_map_is_still_used_and_the_lack_is_told(tmp_path):
    result = run(tmp_path, [line.replace("33U", "33") for line in MAPS["utm"]])
    assert (result.layout.used, result.crs) == (True, None)
    assert "zone" in finding_in(result, "input_note").values["text"]


def test_distances_are_geodesic_over_kilometres():
    longitudes, latitudes = np.array([13.2, 13.25, 13.2]), np.array([65.7, 65.7, 65.73])
    points = geodesy.local_map(np.c_[longitudes, latitudes], Path("map.csv"))[0]
    true = Geod(ellps="WGS84").inv(longitudes[1], latitudes[1], longitudes[2], latitudes[2])[2]
    assert np.linalg.norm(points[1] - points[2]) == pytest.approx(true, abs=0.001)


@pytest.mark.parametrize(
    ("zone", "northing", "system"),
    [
        ("33U", 6.1e6, "EPSG:32633"),
        ("33 N", 6.1e6, "EPSG:32633"),
        ("56H", 6.2e6, "EPSG:32756"),
        ("56S", 6.2e6, "EPSG:32756"),
        ("19 south", 4e6, "EPSG:32719"),
        ("11S", 4e6, None),
        ("meadow", 4e6, None),
    ],
)
def test_a_zone_s_hemisphere_is_never_guessed(zone, northing, system):
    assert geodesy.utm_system([zone] * 3, np.full(3, northing), Path("map.csv")) == system


def test_mixed_zones_and_impossible_degrees_are_refused():
    with pytest.raises(InputError, match="different UTM zones"):
        geodesy.utm_system(["32U", "33U"], np.full(2, 6e6), Path("map.csv"))
    with pytest.raises(InputError, match="decimal degrees"):
        geodesy.local_map(np.full((3, 2), [1312.1, 5542.6]), Path("map.csv"))


def test_a_users_geojson_is_refused_if_there_is_a_map(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "microphones.geojson").write_text("{}", encoding="utf-8")
    with pytest.raises(InputError, match=r"microphones\.geojson: would be overwritten"):
        run(tmp_path, MAPS["utm"])
