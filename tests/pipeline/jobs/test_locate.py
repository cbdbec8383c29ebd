"""The source's path, with known microphones."""

import numpy as np
import pytest
import soundfile
from helpers import arrivals_at, codes, path_at, scattered

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import load_result, locate
from micsurvey.stages.core import evenly


def errors_of(result, simulation):
    times = [source.time for source in result.sources]
    return np.linalg.norm(result.source_positions - path_at(simulation, times), axis=1)


def test_the_path_is_found_in_the_array_s_frame_across_chunks(walk):
    result = locate(walk.audio, sample_rate=16000, array=walk.microphones, settings={"signal.max_frames": 200})
    errors = errors_of(result, walk)
    assert (result.status, result.task) == ("ok", "locate")
    assert np.median(errors) < 0.015
    assert len(result.sources) > 0.5 * result.events > 200
    assert 0.3 < np.median(errors / [source.sigma for source in result.sources]) < 3


@pytest.mark.parametrize("sound", ["music", "noise"])
def test_a_still_source_is_located_and_not_its_echoes(sound):
    simulation = simulate(Scene(path="still", seconds=3, rt60=0.2, sound=sound))
    result = locate(simulation.audio, sample_rate=16000, array=simulation.microphones)
    assert np.median(errors_of(result, simulation)) < 0.02


def test_from_a_saved_result(cli, walk_folder, walk_out, tmp_path):
    arguments = ("--array", walk_out / "result.json", "--truth", walk_folder / "truth.json", "--out", tmp_path)
    assert cli("locate", walk_folder, *arguments)[0] == 0
    result = load_result(tmp_path)
    assert np.array_equal(result.positions, load_result(walk_out).positions)
    assert result.truth.source_median < 0.02


def test_a_table_over_a_flat_array_with_an_unplaced_microphone():
    _, points, sources = scattered()
    points[:, 2] = -0.5
    values = arrivals_at(points, sources, noise=0.0005)
    points[2] = np.nan
    result = locate(values, kind="tdoa", array=points)
    assert result.planar
    assert np.median(np.abs(result.source_positions - sources[[s.event for s in result.sources]])) < 0.005


def test_a_long_table_is_fitted_on_its_usable_rows_and_located_whole():
    values, points, sources = scattered(8, 2000)
    values[evenly(2000, 100)] = np.nan  # the very rows that plain thinning would take
    result = locate(values, kind="tdoa", array=points, settings={"bundle_adjustment.max_events": 100})
    assert (result.status, result.noise) == ("ok", pytest.approx(0.002, rel=0.3))
    assert len(result.sources) > 1850
    errors = np.linalg.norm(result.source_positions - sources[[source.event for source in result.sources]], axis=1)
    assert 0.3 < np.median(errors / [source.sigma for source in result.sources]) < 3


def test_a_played_file_that_was_not_played_is_done_without(walk, tmp_path):
    soundfile.write(tmp_path / "other.wav", 0.1 * np.random.default_rng(1).normal(size=160000), 16000)
    result = locate(walk.audio[:80000], sample_rate=16000, array=walk.microphones, played=tmp_path / "other.wav")
    assert (result.status, codes(result)) == ("ok", ["played_not_matched"])
    assert np.median(errors_of(result, walk)) < 0.015


@pytest.mark.parametrize("order", [[3, 0, 6, 1, 7, 2, 5, 4], [1, 0, 2, 3, 4, 5, 6, 7]])
def test_channels_in_another_order_are_not_ok(walk, order):
    assert locate(walk.audio, sample_rate=16000, array=walk.microphones[order]).status != "ok"


def test_another_channel_count_is_a_clear_error(cli, walk_folder, tmp_path):
    np.savetxt(tmp_path / "array.txt", scattered(7)[1])
    status, text = cli("locate", walk_folder, "--array", tmp_path / "array.txt", "--out", tmp_path)
    assert status == 2
    assert "array.txt: it lists 7 microphones" in text
    assert "8 channels" in text
