"""A result that is used again, as a layout or as the array of `locate`, keeps its doubts."""

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, error_of, scattered

from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline import calibrate, load_result, locate
from micsurvey.pipeline.cli import main
from micsurvey.pipeline.records import positions_of

FILES = ["", "result.json", "microphones.csv", "acoular.xml", "odas.cfg", "pyroomacoustics.npy"]
COLD = 340.4  # m/s, at 15 degrees Celsius
SOURCES = ROOM * np.random.default_rng(7).random((60, 3))
POINTS = scattered(10)[1]
ANGLES = np.arange(12) * np.pi / 6
RING = np.column_stack([2.5 + 1.5 * np.cos(ANGLES), 2 + 1.5 * np.sin(ANGLES), np.full(12, 0.3)])


def seconds(points, seed=0):
    return arrivals_at(points, SOURCES, seed=seed) / COLD


def run(points, seed=0, **options):
    return calibrate(seconds(points, seed), kind="tdoa", units="s", **options)


def saved(folder, points):
    run(points, out=folder)
    for form in ("acoular", "odas", "pyroomacoustics"):
        assert main(["export", str(folder), "--format", form]) == 0
    return folder


@pytest.fixture(scope="module")
def guessed(tmp_path_factory):
    """An `ok` result that assumed 343 m/s, and may be a mirror image."""
    return saved(tmp_path_factory.mktemp("guessed"), POINTS)


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    folder = saved(tmp_path_factory.mktemp("weak"), RING)
    assert load_result(folder).status == "weak"
    return folder


@pytest.mark.parametrize("name", FILES[1:])
def test_every_file_of_a_result_holds_its_positions_and_doubts(guessed, name):
    read, result = read_positions(guessed / name), load_result(guessed)
    assert vars(read.doubts) == pytest.approx(vars(positions_of(result).doubts))
    assert read.microphones == pytest.approx(result.positions, abs=1e-6)
    assert np.trace(read.covariances, axis1=1, axis2=2) == pytest.approx(result.sigmas**2, rel=1e-5)


@pytest.mark.parametrize("name", ["", "odas.cfg"])
def test_a_guessed_scale_gives_way_to_the_thermometer(guessed, name):
    result = run(POINTS, 1, speed_of_sound=COLD, layout=guessed / name)
    assert (result.status, result.mirror_ambiguous) == ("ok", True)
    assert error_of(result, POINTS) < 0.003
    assert not any(move.significant for move in result.layout.moves)


def test_errors_do_not_shrink_when_a_result_is_fed_back(guessed):
    first, again = load_result(guessed), run(POINTS, layout=guessed)
    assert again.scale_sigma >= first.scale_sigma
    assert again.sigmas.mean() > 0.9 * first.sigmas.mean()


def test_a_taped_scale_and_a_settled_handedness_carry_over(tmp_path):
    tape = {"scale.distances": [[1, 2, float(np.linalg.norm(POINTS[0] - POINTS[1]))]]}
    first = run(POINTS, out=tmp_path, settings=tape | {"frame.axes": [1, 2, 3], "frame.up": 4})
    again = run(POINTS, 1, layout=tmp_path / "microphones.csv")
    assert not again.mirror_ambiguous
    assert again.speed_of_sound == pytest.approx(COLD, abs=1)
    assert again.scale_sigma >= first.scale_sigma


def test_a_temperature_does_not_vouch_for_a_table_in_metres(guessed):
    assert calibrate(guessed / "arrivals.csv", temperature=15).scale_sigma == load_result(guessed).scale_sigma


@pytest.mark.parametrize("name", FILES)
def test_a_weak_array_locates_weakly(weak, name):
    result, first = locate(seconds(RING), array=weak / name, kind="tdoa", units="s"), load_result(weak)
    assert (result.status, result.mirror_ambiguous) == ("weak", first.mirror_ambiguous)
    assert result.scale_sigma == pytest.approx(first.scale_sigma)
    np.testing.assert_allclose(result.sigmas, first.sigmas, rtol=1e-6)


def test_a_weak_layout_does_not_fix_a_ring(weak):
    result = run(RING, layout=weak / "acoular.xml")
    assert (result.status, result.layout.used) == ("weak", False)


def test_a_weak_layout_does_not_spoil_a_good_take(guessed, tmp_path):
    (tmp_path / "old.csv").write_text(
        (guessed / "microphones.csv").read_text("utf-8").replace(",ok,", ",weak,"), encoding="utf-8"
    )
    result = run(POINTS, 1, layout=tmp_path / "old.csv")
    assert (result.status, result.layout.used) == ("ok", False)
    np.testing.assert_allclose(result.positions, load_result(guessed).positions, atol=0.01)


@pytest.mark.parametrize(("rows", "metres"), [([4], 0.1), ([0], 1.5), ([2, 7], 0.05)])
def test_moved_microphones_are_named_and_placed_anew(guessed, rows, metres):
    now = POINTS.copy()
    now[rows] += metres * np.array([0.6, -0.8, 0])
    result = run(now, 1, speed_of_sound=COLD, layout=guessed / "microphones.csv")
    assert [move.row - 1 for move in result.layout.moves if move.significant] == rows
    assert (result.status, result.layout.used) == ("ok", True)
    assert error_of(result, now) < 0.004
