"""The extra tests that a change point must pass, and what its failure clears."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import fit_from, scattered

from micsurvey.pipeline.front_end import Move, Reordering, Setup, Splice
from micsurvey.pipeline.search.outcome import Outcome
from micsurvey.pipeline.search.proposal import Proposal, Reason
from micsurvey.pipeline.search.vetoes import clear_suspicion, is_change_significant, is_move_confirmed
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.core import ChannelLabel, Finding
from micsurvey.stages.room import EchoSupport

TABLE = SimpleNamespace(peaks=None)


def test_a_change_that_did_not_help_is_no_longer_suspected():
    change, suspicion, other = ChangePoint("move", (1,), 3.0), Finding("suspected_move", "weak"), Finding("one_sided")
    best = Outcome(Setup(), TABLE, [suspicion, other], verdict=SimpleNamespace(change_findings={change: suspicion}))
    assert clear_suspicion(best, change).findings == [other]
    assert clear_suspicion(best, None) is None


def test_a_change_of_order_stays_suspected_while_the_start_does_not_fit():
    order, start = ChangePoint("order", (0, 1), 3.0, carriers=(1, 0)), ChangePoint("appear", tuple(range(8)), 3.0)
    suspicion = Finding("suspected_reordering", "weak")

    def cleared(*changes):
        verdict = SimpleNamespace(change_findings=dict.fromkeys(changes, suspicion))
        return clear_suspicion(Outcome(Setup(), TABLE, [suspicion], verdict=verdict), order)

    assert (cleared(order).findings, cleared(order, start)) == ([], None)


def test_two_places_that_did_not_help_clear_only_that_microphone_s_lapse():
    changes = [ChangePoint("vanish", (1,), 4.0), ChangePoint("vanish", (2,), 4.0), ChangePoint("delay", (1,), 4.0)]
    findings = [Finding("stops_fitting", "weak", (ChannelLabel(k, f"mic{k}"),)) for k in range(3)]
    best = Outcome(Setup(), TABLE, findings, verdict=SimpleNamespace(change_findings=dict(zip(changes, findings))))
    tried = ChangePoint("move", (1,), 3.0, confirmed=False)
    assert clear_suspicion(best, tried).findings == findings[1:]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("gap", "owed"), [(0.0, False), (0.5, True)])
def test_a_splice_is_credited_with_the_few_arrivals_that_it_wins_back(seed, gap, owed):
    values, points, _ = scattered(8, 80, seed=seed)
    same = SimpleNamespace(channels=SimpleNamespace(taken_from=lambda other, rows: rows))
    damaged = values - gap * np.outer(np.arange(80) >= 68, np.arange(8) == 3)
    best = Outcome(Setup(), same, [], direct=fit_from(points, damaged))
    trial = Outcome(Setup(splices=(Splice(3, 800, 23),)), same, [], direct=fit_from(points, values))
    proposal = Proposal(trial.setup, Reason("as_given"))
    assert is_change_significant(proposal, trial, best, np.random.default_rng(0)) == owed


@pytest.mark.parametrize("exchanged", [True, False])
def test_a_change_of_order_gets_no_credit_for_a_better_geometry(exchanged):
    values, points, _ = scattered(noise=0.002)
    order, measured = [0, 2, 1, 3, 4, 5, 6, 7], SimpleNamespace(channels=SimpleNamespace(live=np.arange(8)))
    undone = values if exchanged else np.vstack([values[:4], values[4:, order]])
    fit = fit_from(points if exchanged else points[order], undone)
    trial = Outcome(Setup(reorderings=(Reordering(3.5, (1, 2), (2, 1)),)), measured, [], direct=fit)
    best = Outcome(Setup(), measured, [], direct=fit_from(points, scattered(noise=0.02)[0]))
    proposal = Proposal(trial.setup, Reason("as_given"))
    assert is_change_significant(proposal, trial, best, np.random.default_rng(0)) == exchanged


@pytest.mark.parametrize("shown", [True, False])
@pytest.mark.parametrize("confirmed", [True, False])
def test_echoes_alone_decide_on_a_move_where_there_are_any(confirmed, shown):
    trial = moved(0.2, 0.002, np.array([False, shown, False, False]))
    assert is_move_confirmed(trial, ChangePoint("move", (0,), 60, 0.2, confirmed)) == shown


@pytest.mark.parametrize(
    ("step", "sigma", "confirmed", "true"),
    [(0.2, 0.002, True, True), (0.002, 0.0001, True, False), (0.2, 0.1, True, False), (0.2, 0.002, False, False)],
)
def test_without_echoes_a_move_needs_two_places_clearly_apart(step, sigma, confirmed, true):
    assert is_move_confirmed(moved(step, sigma, None), ChangePoint("move", (0,), 60, 0.2, confirmed)) == true


def moved(step, sigma, shown_by_echoes):
    """A trial in which the first microphone has two places, `step` apart."""
    places, fit = np.outer([0, step, 1, 2], [1, 0, 0]), SimpleNamespace(noise=0.002)
    adjustment = SimpleNamespace(microphones=places, sigmas=np.full(4, sigma), blind_fit=fit)
    measured = SimpleNamespace(channels=SimpleNamespace(live=np.array([0, 0, 1, 2])))
    return Outcome(Setup(moves=(Move(0, 60),)), measured, [], adjustment, echoes=EchoSupport(moved=shown_by_echoes))
