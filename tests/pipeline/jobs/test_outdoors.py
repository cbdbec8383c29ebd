"""Flat problems, wind, maps and sparse tables, through whole runs on tables."""

import numpy as np
import pytest
from helpers import arrivals_at, codes, error_of, field, finding_in, scattered, write_table

from micsurvey.pipeline import calibrate, load_result
from micsurvey.stages.core import aligned_error

FLAT = np.array([1, 1, 0])


def map_of(points, folder, sigma=2.0, heights=False):
    drawn = points + np.random.default_rng(1).normal(0, sigma, points.shape)
    columns = [*drawn.T[: 2 + heights], np.full(len(points), sigma)]
    return write_table(folder / "map.csv", np.transpose(columns), [*"xyz"[: 2 + heights], "sigma"])


def parts(result, name):
    return np.array([getattr(microphone, f"sigma_{name}") for microphone in result.microphones])


def test_a_flat_problem_is_ok_as_a_plan_and_says_that_heights_are_unknown(tmp_path):
    values, points, _ = field()
    result = calibrate(values, kind="tdoa", out=tmp_path)
    assert (result.status, result.heights_known, result.wind) == ("ok", False, None)
    assert [(finding.code, finding.remedies) for finding in result.findings] == [
        ("heights_unknown", ["layout_with_heights"])
    ]
    horizontal, vertical = parts(result, "horizontal"), parts(result, "vertical")
    assert aligned_error(result.positions, points * FLAT) < 2 * horizontal.mean() < 0.15
    assert vertical.min() > points[:, 2].std()
    assert np.hypot(horizontal, vertical) == pytest.approx(result.sigmas)
    assert load_result(tmp_path) == result
    assert "horizontal" in (tmp_path / "report.html").read_text("utf-8")


def test_a_room_is_not_taken_for_a_plan_even_if_that_is_tried():
    values, points, _ = scattered()
    # A plan is tried only for a result that is weak or lacks heights, so the limit makes this one weak.
    result = calibrate(values, kind="tdoa", settings={"outdoors": True, "verdict.weak_share": 1e-5})
    assert [(trial.change, trial.chosen) for trial in result.trials] == [("as given", True), ("a plan", False)]
    assert (result.heights_known, result.microphones[0].sigma_horizontal) == (True, None)
    assert error_of(result, points) < 0.01


def test_a_nearly_flat_path_among_tall_stands_keeps_its_heights():
    _, points, sources = scattered(12, 200)
    result = calibrate(arrivals_at(points, sources * [1, 1, 0.1] + [0, 0, 1], noise=0.02), kind="tdoa")
    assert (result.heights_known, result.planar) == (True, False)


def test_a_plan_that_is_forced_on_a_room_is_not_ok():
    assert calibrate(scattered()[0], kind="tdoa", settings={"geometry.flat": True}).status != "ok"


def test_wind_is_reported_as_wind_in_the_frame_of_the_map(tmp_path):
    values, points, _ = field(wind=np.array([3, -4]) / 343)
    result = calibrate(values / 343, kind="tdoa", units="s", layout=map_of(points, tmp_path, 0.5))
    assert (result.status, result.delays) == ("ok", [])
    assert result.wind == pytest.approx([3, -4, 0], abs=0.6)
    assert ("wind" in codes(result), "channel_delays" in codes(result)) == (True, False)


def test_no_wind_is_reported_under_water():
    values, _, _ = field(wind=np.array([0.001, -0.002]))
    in_air, in_water = (
        calibrate(values / speed, kind="tdoa", units="s", speed_of_sound=speed) for speed in (343, 1500)
    )
    assert "wind" in codes(in_air)
    assert in_water.wind is None
    assert "wind" not in codes(in_water)


def test_a_map_without_heights_leaves_those_of_the_sound_alone(tmp_path):
    values, points, _ = field(noise=0.0003)
    result = calibrate(values, kind="tdoa", layout=map_of(points, tmp_path, 0.02))
    assert (result.status, result.heights_known, result.layout.used) == ("ok", True, True)
    assert error_of(result, points) < 0.03


def test_a_map_with_heights_supplies_them(tmp_path):
    values, points, _ = field(noise=0.05)
    result = calibrate(values, kind="tdoa", layout=map_of(points, tmp_path, 0.05, heights=True))
    assert (result.heights_known, "heights_from_layout" in codes(result)) == (True, True)
    assert np.abs(result.positions - points).max() < 0.2
    assert parts(result, "vertical") == pytest.approx(0.05, rel=0.05)


def test_a_good_map_gives_the_speed_of_sound_in_cold_air(tmp_path):
    values, points, _ = field()
    blind, mapped = (
        calibrate(values / 329, kind="tdoa", units="s", layout=layout)
        for layout in (None, map_of(points, tmp_path, 0.2))
    )
    assert 3 * blind.scale_sigma > 343 / 329 - 1
    assert (mapped.status, mapped.scale_sigma < blind.scale_sigma / 4) == ("ok", True)
    assert mapped.speed_of_sound == pytest.approx(329, abs=3 * mapped.speed_of_sound_sigma)


def test_a_sparse_table_is_grown_without_a_map():
    values, points, _ = field(25, 200, reach=34)
    result = calibrate(values, kind="tdoa")
    assert (result.status, result.estimator) == ("ok", "growth")
    assert aligned_error(result.positions, points * FLAT) < 0.1


def test_a_recorder_that_nothing_reaches_keeps_its_map_position_and_is_marked(tmp_path):
    values, points, _ = field(25, 200, reach=34)
    values[:, 7] = np.nan
    layout = map_of(points, tmp_path)
    result, drawn = calibrate(values, kind="tdoa", layout=layout), np.loadtxt(layout, delimiter=",", skiprows=1)
    assert finding_in(result, "placed_by_layout").channels == [8]
    assert [microphone.channel for microphone in result.microphones if microphone.remarks] == [8]
    assert result.positions[7, :2] == pytest.approx(drawn[7, :2])
    assert result.microphones[7].sigma_horizontal == pytest.approx(2 * 2**0.5)
    others = np.arange(25) != 7
    assert aligned_error(result.positions[others], (points * FLAT)[others]) < 0.3
