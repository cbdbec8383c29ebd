"""What changes during a take, in whole runs."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, codes, error_of, finding_in, scattered, smooth_path, write_table

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, load_result
from micsurvey.pipeline.results.assembly.microphones import _significant_moves
from micsurvey.stages import find_peaks, whitened_frames
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.signal_processing import Excerpts

POINTS = scattered()[1]
MOVED = POINTS + np.outer(np.arange(8) == 3, [0.24, 0.18, 0])


def knocked(sources, at):
    return np.vstack([arrivals_at(POINTS, sources)[:at], arrivals_at(MOVED, sources)[at:]])


def test_a_knocked_stand_is_given_where_it_now_is_and_its_earlier_place_is_kept(tmp_path):
    simulation = simulate(Scene(seconds=14, rt60=0.3, microphones=9, sound="noise"))
    audio, (*others, now) = simulation.audio[:, :8].copy(), simulation.microphones
    column = int(np.linalg.norm(others - now, axis=1).argmin())
    audio[8 * 16000 :, column] = simulation.audio[8 * 16000 :, 8]
    result = calibrate(audio, sample_rate=16000, out=tmp_path)
    (earlier,) = result.microphones[column].earlier
    assert (result.status, earlier.until) == ("ok", pytest.approx(8, abs=0.2))
    assert error_of(result, np.where((np.arange(8) == column)[:, None], now, others)) < 0.003
    way = np.linalg.norm(np.subtract(earlier.position, result.microphones[column].position))
    assert way == pytest.approx(np.linalg.norm(others[column] - now), abs=0.005)
    assert (codes(result)[0], result.findings[0].channels) == ("microphone_moved", [column + 1])
    assert load_result(tmp_path) == result
    assert calibrate(tmp_path / "arrivals.csv").microphones[column].earlier


@pytest.mark.parametrize("seed", [0, 2])
def test_slipped_slots_give_the_order_of_the_start(walk, tmp_path, seed):
    audio = np.vstack([walk.audio[:48000], np.roll(walk.audio[48000:], 2, axis=1)])
    result = calibrate(audio, sample_rate=16000, out=tmp_path, seed=seed)
    assert (result.status, error_of(result, walk.microphones) < 0.003) == ("ok", True)
    values = finding_in(result, "channels_reordered").values
    assert (values["time"], values["slots"]) == (pytest.approx(3, abs=0.35), 2)
    assert result.sources[0].time < 1 < 11 < result.sources[-1].time


def test_a_table_without_times_names_the_event():
    result = calibrate(knocked(scattered(events=100)[2], 60), kind="tdoa")
    assert (result.status, error_of(result, MOVED) < 0.004) == ("ok", True)
    move = finding_in(result, "microphone_moved")
    assert (move.channels, move.values["event"]) == ([4], 61)
    assert move.values["distance"] == pytest.approx(0.3, abs=0.005)


def test_two_stands_that_are_knocked_at_once_are_both_followed():
    _, points, sources = scattered(12, 150)
    now = points.copy()
    now[[3, 7]] += [[0.24, 0.18, 0], [-0.2, 0.2, 0]]
    result = calibrate(np.vstack([arrivals_at(points, sources)[:90], arrivals_at(now, sources)[90:]]), kind="tdoa")
    moves = [finding for finding in result.findings if finding.code == "microphone_moved"]
    assert [(move.channels, move.values["event"]) for move in moves] == [([4], 91), ([8], 91)]
    assert (result.status, error_of(result, now) < 0.002) == ("ok", True)


def test_a_later_part_that_cannot_fix_the_place_is_weak():
    line = ROOM * np.linspace([0.2, 0.3, 0.5], [0.8, 0.6, 0.5], 100)
    result = calibrate(knocked(np.vstack([smooth_path(300), line]), 300), kind="tdoa")
    assert (result.status, codes(result)[0], result.findings[0].channels) == ("weak", "stops_fitting", [4])


def test_a_move_that_the_search_has_no_trial_for_is_weak():
    result = calibrate(knocked(smooth_path(300), 200), kind="tdoa", settings={"search.trials": 1})
    assert (result.status, codes(result)[0], result.findings[0].channels) == ("weak", "suspected_move", [4])
    assert result.findings[0].values["distance"] == pytest.approx(0.3, abs=0.005)


def test_a_tape_to_a_moved_microphone_is_not_used_and_a_layout_still_is(tmp_path):
    layout = write_table(tmp_path / "layout.csv", np.c_[POINTS, np.full(8, 0.02)], ["x", "y", "z", "sigma"])
    tapes = {"scale.distances": [[1, 4, np.linalg.norm(POINTS[0] - POINTS[3])]]}
    result = calibrate(knocked(smooth_path(300), 150), kind="tdoa", settings=tapes, layout=layout)
    assert (result.status, "tape_unused" in codes(result)) == ("ok", True)
    assert not [code for code in codes(result) if code.startswith("layout_") or code == "tape_contradicted"]
    assert result.positions == pytest.approx(MOVED, abs=0.01)
    assert result.microphones[3].earlier[0].position == pytest.approx(POINTS[3], abs=0.01)


def test_routed_peaks_are_those_of_the_routed_frames(walk):
    frames = whitened_frames(Excerpts.of(walk.audio[:16000, :4], 16000))
    routes = np.where((frames.times > 0.5)[:, None], [2, -1, 0, 3, 1], [0, 1, -1, 2, 3])
    routed, found = find_peaks(frames).routed(routes), find_peaks(frames.routed(routes))
    assert routed.strengths[..., 0] == pytest.approx(found.strengths[..., 0], abs=0.01)
    assert routed.differences[..., 0] == pytest.approx(found.differences[..., 0], abs=1e-4)


@pytest.mark.parametrize(("doubtful", "status"), [(False, "ok"), (True, "weak")])
def test_a_move_that_may_be_a_shadow_is_allowed_for_but_not_vouched_for(doubtful, status, monkeypatch):
    found = [ChangePoint("move", (3,), 59.5, 0.3, doubtful=doubtful)]
    monkeypatch.setattr(
        "micsurvey.pipeline.search.one_pass.find_change_points", lambda fit, *_: found if len(fit.nodes) == 8 else []
    )
    result = calibrate(knocked(smooth_path(120), 60), kind="tdoa", settings={"search.trials": 2})
    assert (result.status, len(result.microphones[3].earlier)) == (status, 1)
    assert (codes(result)[0] == "move_or_shadow") == doubtful


@pytest.mark.parametrize(("way", "measured"), [(0.001, []), (0.1, [0])])
def test_two_places_that_lie_within_their_errors_are_told_as_no_move(way, measured):
    channels, points = SimpleNamespace(left=np.array([True, False])), np.array([[0, 0, 0], [way, 0, 0]])
    assert [column for column, _, _ in _significant_moves(channels, points, np.array([0.002, 0.008]))] == measured
