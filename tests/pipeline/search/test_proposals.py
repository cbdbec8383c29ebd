"""Each proposer by itself: what it proposes, and when it keeps quiet."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import arrivals_at, directions

from micsurvey.pipeline.front_end.setup import Setup, Splice
from micsurvey.pipeline.search import proposals
from micsurvey.pipeline.search.outcome import Outcome
from micsurvey.pipeline.search.trials import WORDING
from micsurvey.pipeline.settings import Config
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.core import Arrivals, ChannelLabel, Finding

CONFIG = Config()
FRONT_END = SimpleNamespace(
    config=CONFIG, source=SimpleNamespace(channels=range(8), cabled_index=None, played=1, layout_prior=1, recording=1)
)


def outcome(status="weak", setup=None, *, devices=None, separate=False, change_points=(), **verdict):
    tracks = [SimpleNamespace(name=f"file{k}", start=0.0, stretch=1.0, rate=16000) for k in range(8)]
    channels = SimpleNamespace(
        live=np.arange(8),
        files=np.arange(8),
        tracks=tracks,
        has_several_clocks=True,
        timed=True,
        labels_of=lambda columns: tuple(ChannelLabel(k + 1, f"mic{k + 1}") for k in columns),
        moves=(),
        input=SimpleNamespace(fewest=6),
    )
    peaks = SimpleNamespace(separate=separate, pooled=False, runs=None)
    measured = SimpleNamespace(channels=channels, peaks=peaks, arrivals=SimpleNamespace(devices=devices))
    verdict = {"explained": False, "degenerate": False, "unfitted": np.zeros(8, bool)} | verdict
    adjustment = SimpleNamespace(distance_prior=None)
    return Outcome(
        setup or Setup(),
        measured,
        [Finding("large_error", status)],
        adjustment,
        SimpleNamespace(**verdict),
        change_points=change_points,
    )


def setups(proposer, outcome):
    return [proposal.setup for proposal in proposer(outcome, FRONT_END)]


def step(samples, time=5.0, *, confirmed=True):
    return ChangePoint(kind="delay", columns=(3,), time=time, size=-samples / 16000 * CONFIG.speed, confirmed=confirmed)


@pytest.mark.parametrize(("lost", "excluded"), [(0, []), (2, [{0, 1}]), (3, [])])
def test_misfits_are_left_out_while_enough_microphones_remain(lost, excluded):
    found = setups(proposals.without_misfits, outcome(unfitted=np.arange(8) < lost))
    assert [setup.excluded for setup in found] == excluded


def test_knowledge_is_done_without_only_where_it_may_be_the_cause():
    assert [setup.ignored for setup in setups(proposals.without_knowledge, outcome())] == [{"played"}, {"layout"}]
    assert [setup.ignored for setup in setups(proposals.without_knowledge, outcome(explained=True))] == [{"played"}]
    assert not setups(proposals.without_knowledge, outcome("ok"))
    assert not setups(proposals.without_knowledge, outcome(explained=True, degenerate=True))


@pytest.mark.parametrize(("separate", "segmentation"), [(False, "continuous"), (True, "separate")])
def test_a_splice_keeps_the_events_that_showed_it(separate, segmentation):
    found = setups(proposals.allow_for_changes, outcome(separate=separate, change_points=[step(256)]))
    assert found == [Setup(segmentation, splices=(Splice(3, 80000, 256),))]


def test_a_second_step_nearby_corrects_a_splice_and_a_distant_one_adds_another():
    spliced = Setup(splices=(Splice(3, 80000, 256),))
    near, far = (
        setups(proposals.allow_for_changes, outcome(setup=spliced, change_points=[step(4, time)]))[0].splices
        for time in (5.5, 10.0)
    )
    assert near == (Splice(3, 80000, 260),)
    assert far == (Splice(3, 80000, 256), Splice(3, 160000, 4))


@pytest.mark.parametrize("samples", [-256, -250, -270])
def test_a_second_step_that_takes_a_splice_back_is_not_tried(samples):
    spliced = outcome(setup=Setup(splices=(Splice(3, 80000, 256),)), change_points=[step(samples, 5.2)])
    assert not setups(proposals.allow_for_changes, spliced)


def test_changes_at_one_time_have_equal_reasons_only_if_they_are_of_the_same_channels():
    moves = [ChangePoint("move", (column,), time) for column, time in ((3, 5.0), (3, 5.02), (7, 5.0))]
    first, again, other = (p.reason for p in proposals.allow_for_changes(outcome(change_points=moves), FRONT_END))
    assert first == again != other
    assert first.code in WORDING


@pytest.mark.parametrize(("known", "status", "proposed"), [(5, "failed", 1), (4, "failed", 0), (5, "weak", 0)])
def test_a_held_array_does_without_the_played_sound_only_if_it_must_and_can(known, status, proposed):
    front_end = SimpleNamespace(source=FRONT_END.source, held=SimpleNamespace(known=np.arange(8) < known))
    assert len(list(proposals.locate_without_played(outcome(status), front_end))) == proposed


def test_an_unconfirmed_step_is_spliced_only_where_clocks_are_separate():
    doubtful = [step(256, confirmed=False)]
    assert not setups(proposals.allow_for_changes, outcome(change_points=doubtful))
    assert setups(proposals.allow_for_changes, outcome(devices=np.arange(8), change_points=doubtful))


def test_near_sources_are_tried_for_a_flat_array_that_plane_waves_leave_degenerate():
    values = arrivals_at(0.1 * directions(9, 1) * [1, 1, 0], 30 * directions(200), noise=0.0005)
    degenerate = replace(
        outcome(explained=True, degenerate=True),
        measured=SimpleNamespace(arrivals=Arrivals(values)),
        adjustment=SimpleNamespace(fit=SimpleNamespace(model=SimpleNamespace(distant=True))),
    )
    (proposal,) = proposals.other_wavefronts(degenerate, FRONT_END)
    assert (proposal.setup.far_field, proposal.favoured) == (False, False)
