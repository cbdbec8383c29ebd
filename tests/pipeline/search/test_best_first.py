"""The search by itself, with passes that are only fits of a table; and then in whole runs."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from helpers import codes, error_of, finding_in, fit_from, scattered, write_table

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, load_result
from micsurvey.pipeline.front_end.setup import Move, Setup, Splice
from micsurvey.pipeline.search import best_first as module
from micsurvey.pipeline.search.outcome import Outcome
from micsurvey.pipeline.search.proposal import Proposal, Reason
from micsurvey.pipeline.settings import Config
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.core import ChannelLabel, Finding
from micsurvey.stages.room import EchoSupport

TABLE = SimpleNamespace(peaks=None)


@pytest.fixture
def searched(monkeypatch):
    """Searches set-ups whose passes have these noises, or no fit for None. Each is proposed by every outcome."""

    def search(noises, *, favoured=False, gravities=None, trials=4, change=None, reasons=None, moved=None):
        reasons = reasons or [Reason("static_segments", values={"places": k}) for k in range(len(noises))]
        setups = [Setup(excluded=frozenset(range(k))) for k in range(len(noises))]

        def run(front_end, setup, estimators, best):
            k = setups.index(setup)
            if noises[k] is None:
                return Outcome(setup, TABLE, [Finding("no_geometry", "failed")])
            values, points, _ = scattered(noise=noises[k])
            findings = [Finding("large_error", gravities[k])] if gravities else []
            direct, echoes = fit_from(points, values), EchoSupport(moved=moved)
            return Outcome(setup, TABLE, findings, SimpleNamespace(fit=None), direct=direct, echoes=echoes)

        def propose(outcome, front_end):
            return (Proposal(setup, reason, favoured, change) for setup, reason in zip(setups, reasons))

        monkeypatch.setattr(module, "run_pass", run)
        monkeypatch.setattr(module, "PROPOSERS", (propose,))
        best, record = module.search(SimpleNamespace(config=Config(search={"trials": trials}), held=None), None)
        assert [trial.chosen for trial in record] == [setup == best.setup for setup in setups[: len(record)]]
        return setups.index(best.setup), record

    monkeypatch.setattr(module, "geometries_differ", lambda trial, best: False)
    return search


def test_the_best_fit_wins_whatever_the_verdict_says(searched):
    chosen, trials = searched([0.01, 0.002, 0.005], gravities=["ok", "weak", "ok"])
    assert chosen == 1 == np.argmax([trial.score for trial in trials])
    assert [trial.reason for trial in trials[1:]] == [f"the source rested in {k} places" for k in (1, 2)]


@pytest.mark.parametrize(("channel", "time", "passes"), [(4, 3.0, 2), (8, 3.0, 3), (4, 9.0, 3)])
def test_a_move_is_tried_once_for_each_channel_and_time(searched, channel, time, passes):
    def move(number, time):
        return Reason("move", (ChannelLabel(number, f"mic{number}"),), {"time": time})

    _, trials = searched([0.002, 0.004, 0.004], reasons=[Reason("as_given"), move(4, 3.0), move(channel, time)])
    assert len(trials) == passes
    assert (trials[1].change, trials[1].reason) == ("two places for mic4", "its position steps at 3.0 s")


def test_a_tie_goes_to_the_earlier_set_up_unless_the_later_is_favoured(searched):
    assert searched([0.002, 0.00199])[0] == 0
    assert searched([0.002, 0.00201], favoured=True)[0] == 1


@pytest.mark.parametrize(("noise", "chosen", "cleared"), [(0.001, 1, False), (0.00199, 0, False), (0.004, 0, True)])
def test_another_order_is_taken_or_ruled_out_only_by_a_clear_margin(searched, monkeypatch, noise, chosen, cleared):
    calls, change = [], ChangePoint("order", (1, 2), 2.0, carriers=(2, 1))
    monkeypatch.setattr(module, "clear_suspicion", lambda best, lost: calls.append(lost))
    assert searched([0.002, noise], favoured=True, change=change)[0] == chosen
    assert bool(calls) == cleared


@pytest.mark.parametrize(
    ("noise", "elsewhere", "cleared"), [(0.001, True, False), (0.001, False, True), (0.004, True, True)]
)
def test_a_suspicion_stays_if_its_trial_scores_higher_elsewhere(searched, monkeypatch, noise, elsewhere, cleared):
    calls = []
    monkeypatch.setattr(module, "clear_suspicion", lambda best, lost: calls.append(lost))
    monkeypatch.setattr(module, "is_change_significant", lambda *_: False)
    monkeypatch.setattr(module, "geometries_differ", lambda trial, best: elsewhere)
    assert searched([0.002, noise], change=ChangePoint("delay", (1,), 2.0))[0] == 0
    assert bool(calls) == cleared


def test_a_move_that_echoes_refute_is_no_longer_suspected_however_well_its_trial_scores(searched, monkeypatch):
    calls, move = [], ChangePoint("move", (1,), 2.0)
    monkeypatch.setattr(module, "clear_suspicion", lambda best, lost: calls.append(lost))
    monkeypatch.setattr(module, "is_change_significant", lambda *_: False)
    monkeypatch.setattr(module, "geometries_differ", lambda trial, best: True)
    assert (searched([0.002, 0.001], change=move, moved=np.zeros(9, bool))[0], calls) == (0, [move])


@pytest.mark.parametrize(("shift", "elsewhere"), [(0.002, False), (0.3, True)])
def test_a_geometry_lies_elsewhere_only_if_no_rigid_motion_brings_it_near(shift, elsewhere):
    points, same = scattered()[1], SimpleNamespace(channels=SimpleNamespace(taken_from=lambda other, rows: rows))
    mirrored = SimpleNamespace(microphones=5 - points + np.outer(np.arange(8) == 2, [shift, 0, 0]))
    adjustment = SimpleNamespace(microphones=points, allows=lambda shifts: np.abs(shifts).max() < 0.01)
    trial, best = Outcome(Setup(), same, [], SimpleNamespace(fit=mirrored)), Outcome(Setup(), same, [], adjustment)
    assert module.geometries_differ(trial, best) == elsewhere


def test_a_change_that_lost_is_carried_on_only_by_one_of_its_kind():
    rough, move, best = Setup(splices=(Splice(1, 800, 40),)), (Move(1, 3.0),), Outcome(Setup(), TABLE, [])
    finer = Setup(splices=(Splice(1, 800, 44),))

    def steps(lost, *setups):
        def propose(outcome, front_end):
            return (Proposal(setup, Reason("splice")) for setup in setups)

        return [step.setup for _, step in module._second_steps(propose, Outcome(lost, TABLE, []), best, None)]

    assert steps(rough, replace(rough, moves=move), finer) == [finer]
    assert not steps(Setup(moves=move), Setup(moves=(*move, Move(2, 4.0))))


def test_what_the_echoes_gain_by_a_move_counts_towards_its_score(searched):
    moves = (ChangePoint("move", (1,), 3.0, echo_gain=gain) for gain in (0.0, 300.0))
    (plain, without), (echoed, with_gain) = (searched([0.002, 0.0022], favoured=True, change=move) for move in moves)
    assert (plain, echoed) == (0, 1)
    assert with_gain[1].score - without[1].score == pytest.approx(300)


def test_any_fit_beats_none(searched):
    chosen, trials = searched([None, 0.002, None])
    assert (chosen, [trial.score is None for trial in trials]) == (1, [True, False, True])


def test_the_budget_counts_passes_and_no_clock_decides(searched, monkeypatch):
    noises = [0.02, 0.01, 0.005, 0.002]
    quick = searched(noises, trials=3)
    ticks = iter(range(0, 10**6, 1000))
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    assert searched(noises, trials=3) == quick
    assert (quick[0], len(quick[1])) == (2, 3)


def test_an_easy_walk_takes_one_trial_which_is_saved(walk_out):
    (trial,) = load_result(walk_out).trials
    assert (trial.change, trial.chosen, trial.score > 0, trial.seconds > 0) == ("as given", True, True, True)


def test_a_column_of_junk_loses_its_position_unless_only_one_trial_is_allowed():
    values, points, _ = scattered(9, 120, offsets=False)
    values[:, 0] = np.random.default_rng(1).uniform(0, 5, 120)
    plain, mended = (calibrate(values, kind="tdoa", settings={"search.trials": count}) for count in (1, 4))
    assert (plain.status != "ok", len(plain.trials)) == (True, 1)
    assert [(trial.change, trial.chosen) for trial in mended.trials] == [("as given", False), ("without mic1", True)]
    assert (mended.microphones[0].position, finding_in(mended, "unplaceable_channel").channels) == (None, [1])
    assert error_of(mended, points) < 0.005


def test_a_wrong_layout_or_tape_does_not_spoil_the_result(tmp_path):
    values, points, _ = scattered(8, 200)
    layout = write_table(tmp_path / "layout.csv", scattered(8, seed=5)[1], ["x", "y", "z"])
    tapes = [[1, k, factor * float(np.linalg.norm(points[0] - points[k - 1]))] for k, factor in ((2, 1.4), (3, 0.7))]
    cases = {"layout_shape": {"layout": layout}, "tape_contradicted": {"settings": {"scale.distances": tapes}}}
    for code, options in cases.items():
        result = calibrate(values, kind="tdoa", **options)
        assert error_of(result, points) < 0.005
        assert code in codes(result)


def test_a_played_file_that_was_not_played_is_done_without(walk, walk_folder, tmp_path):
    # Not the scene's seed, whose random numbers its drums really play.
    soundfile.write(tmp_path / "other.wav", 0.1 * np.random.default_rng(1).normal(size=160000), 16000)
    result = calibrate(walk_folder, played=tmp_path / "other.wav")
    assert [trial.change for trial in result.trials if trial.chosen] == ["without the played sound"]
    assert (result.status, finding_in(result, "played_not_matched").values) == ("ok", {"played": "other.wav"})
    assert error_of(result, walk.microphones) < 0.003


def test_crosstalk_is_taken_out_and_told():
    room = simulate(Scene(seconds=15, seed=2))
    result = calibrate(room.audio + 0.25 * room.audio.sum(1, keepdims=True), sample_rate=16000)
    assert (result.status, "crosstalk" in codes(result)) == ("ok", True)
    assert error_of(result, room.microphones) < 0.005


def test_set_ups_that_keep_the_events_say_so():
    frames, sounds = (SimpleNamespace(peaks=SimpleNamespace(separate=cut, pooled=False)) for cut in (False, True))
    first, other = Outcome(Setup(), frames, []), Setup(excluded=frozenset([1]), segmentation="continuous")
    assert first.event_set == replace(first, setup=other).event_set
    assert first.event_set != replace(first, measured=sounds).event_set
