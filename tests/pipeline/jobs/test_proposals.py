"""Each remedy by itself: what it proposes, and when it keeps quiet."""

from types import SimpleNamespace

import numpy as np
import pytest

from micsurvey.pipeline.front_end.setup import Setup, Splice
from micsurvey.pipeline.search import proposals
from micsurvey.pipeline.search.outcome import Outcome
from micsurvey.pipeline.settings import Config
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.core import Arrivals, Finding

CONFIG = Config()
FRONT_END = SimpleNamespace(
    config=CONFIG, source=SimpleNamespace(channels=range(8), cabled=None, played=1, layout_prior=1)
)


def outcome(status="weak", setup=None, *, devices=None, separate=False, change_points=(), **verdict):
    tracks = [SimpleNamespace(name=f"file{k}", start=0.0, stretch=1.0, rate=16000) for k in range(8)]
    channels = SimpleNamespace(
        names=[f"mic{k}" for k in range(8)],
        live=np.arange(8),
        files=np.arange(8),
        tracks=tracks,
        has_several_clocks=True,
        input=SimpleNamespace(fewest=6),
    )
    peaks = SimpleNamespace(separate=separate, pooled=False, runs=None)
    measured = SimpleNamespace(channels=channels, peaks=peaks, arrivals=SimpleNamespace(devices=devices))
    verdict = {"explained": False, "degenerate": False, "unfitted": np.zeros(8, bool)} | verdict
    adjustment = SimpleNamespace(distance_prior=None)
    return Outcome(
        setup or Setup(),
        measured,
        [Finding(status, "A cause.")],
        adjustment,
        SimpleNamespace(**verdict),
        change_points=change_points,
    )


def setups(proposer, outcome):
    return [proposal.setup for proposal in proposer(outcome, FRONT_END)]


def step(samples, time=5.0, *, confirmed=True):
    return ChangePoint(kind="delay", columns=(3,), time=time, size=-samples / 16000 * CONFIG.speed, confirmed=confirmed)


def test_more_starts_are_tried_once_and_only_where_much_is_unexplained():
    assert setups(proposals.more_starts, outcome()) == [Setup(restarts=1)]
    for quiet in (outcome("ok"), outcome(explained=True), outcome(setup=Setup(restarts=1))):
        assert not setups(proposals.more_starts, quiet)


@pytest.mark.parametrize(("lost", "excluded"), [(0, []), (2, [{0, 1}]), (3, [])])
def test_misfits_are_left_out_while_enough_microphones_remain(lost, excluded):
    found = setups(proposals.without_misfits, outcome(unfitted=np.arange(8) < lost))
    assert [setup.excluded for setup in found] == excluded


@pytest.mark.parametrize(
    ("microphones", "status", "proposed"), [(6, "weak", True), (5, "weak", False), (6, "ok", False)]
)
def test_a_player_is_doubted_only_where_differences_could_do(microphones, status, proposed):
    given = outcome(status)
    given.measured.arrivals = Arrivals(np.ones((9, microphones)), "toa", runs=np.zeros(9, int))
    assert setups(proposals.unsteady_player, given) == [Setup(unsteady_player=True)] * proposed


def test_knowledge_is_done_without_only_where_it_may_be_the_cause():
    assert [setup.ignored for setup in setups(proposals.without_knowledge, outcome())] == [{"played"}, {"layout"}]
    assert [setup.ignored for setup in setups(proposals.without_knowledge, outcome(explained=True))] == [{"played"}]
    assert not setups(proposals.without_knowledge, outcome("ok"))
    assert not setups(proposals.without_knowledge, outcome(explained=True, degenerate=True))


@pytest.mark.parametrize(("separate", "segmentation"), [(False, "continuous"), (True, "separate")])
def test_a_splice_keeps_the_events_that_showed_it(separate, segmentation):
    found = setups(proposals.change_allowed_for, outcome(separate=separate, change_points=[step(256)]))
    assert found == [Setup(segmentation, splices=(Splice(3, 80000, 256),))]


def test_a_second_step_nearby_corrects_a_splice_and_a_distant_one_adds_another():
    spliced = Setup(splices=(Splice(3, 80000, 256),))
    near, far = (
        setups(proposals.change_allowed_for, outcome(setup=spliced, change_points=[step(4, time)]))[0].splices
        for time in (5.5, 10.0)
    )
    assert near == (Splice(3, 80000, 260),)
    assert far == (Splice(3, 80000, 256), Splice(3, 160000, 4))


@pytest.mark.parametrize("samples", [-256, -250, -270])
def test_a_second_step_that_takes_a_splice_back_is_not_tried(samples):
    spliced = outcome(setup=Setup(splices=(Splice(3, 80000, 256),)), change_points=[step(samples, 5.2)])
    assert not setups(proposals.change_allowed_for, spliced)


def test_an_unconfirmed_step_is_spliced_only_where_clocks_are_separate():
    doubtful = [step(256, confirmed=False)]
    assert not setups(proposals.change_allowed_for, outcome(change_points=doubtful))
    assert setups(proposals.change_allowed_for, outcome(devices=np.arange(8), change_points=doubtful))
