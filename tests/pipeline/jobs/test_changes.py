"""What changes during a take, in whole runs."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, error_of, said, scattered, smooth_path, write_table

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, load_result
from micsurvey.pipeline.front_end.routing import _measured_moves
from micsurvey.pipeline.front_end.setup import Move, Setup
from micsurvey.pipeline.search.change_proposals import is_true_move
from micsurvey.pipeline.search.outcome import Outcome
from micsurvey.stages import find_peaks, whitened_frames
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.room import EchoSupport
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
    assert result.warnings[0].startswith(f"mic{column + 1} moved by")
    assert load_result(tmp_path) == result
    assert calibrate(tmp_path / "arrivals.csv").microphones[column].earlier


def test_slipped_slots_give_the_order_of_the_start(walk, tmp_path):
    audio = np.vstack([walk.audio[:48000], np.roll(walk.audio[48000:], 2, axis=1)])
    result = calibrate(audio, sample_rate=16000, out=tmp_path)
    assert (result.status, error_of(result, walk.microphones) < 0.003) == ("ok", True)
    assert re.search(r"changed order at (2\.[789]|3\.[0-3]) s: each went 2 slot", said(result))
    assert result.sources[0].time < 1 < 11 < result.sources[-1].time


def test_a_table_without_times_names_the_event():
    result = calibrate(knocked(scattered(events=100)[2], 60), kind="tdoa")
    assert (result.status, error_of(result, MOVED) < 0.004) == ("ok", True)
    assert "mic4 moved by 30 cm at event 61" in said(result)


def test_a_later_part_that_cannot_fix_the_place_is_weak():
    line = ROOM * np.linspace([0.2, 0.3, 0.5], [0.8, 0.6, 0.5], 100)
    result = calibrate(knocked(np.vstack([smooth_path(300), line]), 300), kind="tdoa")
    assert (result.status, "mic4" in result.warnings[0], "moved" in said(result)) == ("weak", True, True)


def test_a_move_that_the_search_has_no_trial_for_is_weak():
    result = calibrate(knocked(smooth_path(300), 200), kind="tdoa", settings={"search.trials": 1})
    assert (result.status, result.warnings[0].startswith("mic4 seems to have moved by 30 cm")) == ("weak", True)


def test_a_tape_to_a_moved_microphone_is_not_used_and_a_layout_still_is(tmp_path):
    layout = write_table(tmp_path / "layout.csv", np.c_[POINTS, np.full(8, 0.02)], ["x", "y", "z", "sigma"])
    tapes = {"scale.distances": [[1, 4, np.linalg.norm(POINTS[0] - POINTS[3])]]}
    result = calibrate(knocked(smooth_path(300), 150), kind="tdoa", settings=tapes, layout=layout)
    assert (result.status, "was not used" in said(result), "contradicts" in said(result)) == ("ok", True, False)
    assert result.positions == pytest.approx(MOVED, abs=0.01)
    assert result.microphones[3].earlier[0].position == pytest.approx(POINTS[3], abs=0.01)


def test_routed_peaks_are_those_of_the_routed_frames(walk):
    frames = whitened_frames(Excerpts.of(walk.audio[:16000, :4], 16000))
    routes = np.where((frames.times > 0.5)[:, None], [2, -1, 0, 3, 1], [0, 1, -1, 2, 3])
    routed, found = find_peaks(frames).routed(routes), find_peaks(frames.routed(routes))
    assert routed.strengths[..., 0] == pytest.approx(found.strengths[..., 0], abs=0.01)
    assert routed.differences[..., 0] == pytest.approx(found.differences[..., 0], abs=1e-4)


@pytest.mark.parametrize(
    ("step", "confirmed", "new_hits", "vague", "true"),
    [
        (0.2, True, 0.0, None, True),
        (0.002, True, 0.4, None, False),
        (0.2, False, 0.4, None, True),
        (0.2, False, 0.1, None, False),
        (0.2, True, 0.0, 0, False),
        (0.2, True, 0.0, 1, True),
    ],
)
def test_a_move_needs_two_places_apart_and_if_unconfirmed_echoes_at_both(step, confirmed, new_hits, vague, true):
    times, hits = np.arange(100.0), np.full((100, 4), 0.4)
    hits[times > 60, :2], hits[times <= 60, 1] = [np.nan, new_hits], np.nan
    fit = SimpleNamespace(noise=0.002, model=SimpleNamespace(arrivals=SimpleNamespace(times=times)))
    places, errors = np.outer([0, step, 1, 2], [1, 0, 0]), np.where(np.arange(4) == vague, 0.1, 0.002)
    adjustment = SimpleNamespace(microphones=places, sigmas=errors, fit=fit, blind_fit=fit)
    measured = SimpleNamespace(channels=SimpleNamespace(live=np.array([0, 0, 1, 2])))
    trial = Outcome(Setup(moves=(Move(0, 60),)), measured, [], adjustment, echoes=EchoSupport(hits=hits))
    assert is_true_move(trial, ChangePoint("move", (0,), 60, 0.2, confirmed)) == true


@pytest.mark.parametrize(("doubtful", "status"), [(False, "ok"), (True, "weak")])
def test_a_move_that_may_be_a_shadow_is_allowed_for_but_not_vouched_for(doubtful, status, monkeypatch):
    found = [ChangePoint("move", (3,), 59.5, 0.3, doubtful=doubtful)]
    monkeypatch.setattr(
        "micsurvey.pipeline.search.one_pass.find_change_points", lambda fit, *_: found * (len(fit.nodes) == 8)
    )
    result = calibrate(knocked(smooth_path(120), 60), kind="tdoa")
    assert (result.status, len(result.microphones[3].earlier)) == (status, 1)
    assert ("or only lost its view" in result.warnings[0]) == doubtful


@pytest.mark.parametrize(("way", "measured"), [(0.001, []), (0.1, [0])])
def test_two_places_that_lie_within_their_errors_are_told_as_no_move(way, measured):
    channels, points = SimpleNamespace(left=np.array([True, False])), np.array([[0, 0, 0], [way, 0, 0]])
    assert [column for column, _, _ in _measured_moves(channels, points, np.array([0.002, 0.008]))] == measured
