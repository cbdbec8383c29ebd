from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS, arrivals_at, fit_from, scattered, smooth_path
from hypothesis import given, settings
from hypothesis import strategies as st

from micsurvey.stages import Arrivals
from micsurvey.stages.change_points import ChangePoint, EchoWitness, find_change_points, needs_both_orders
from micsurvey.stages.change_points.channel_order import _mended
from micsurvey.stages.fitting import Model, as_nodes, settle
from micsurvey.stages.synchronisation import select_delays

TIMES, DEVICES = np.linspace(0, 40, 600), np.arange(9)


def changes_of(values, points, **model):
    return find_change_points(fit_from(points, values, times=TIMES, **model), None, np.random.default_rng(0))


def walked(points, seed=0):
    return arrivals_at(points, smooth_path(600), seed=seed)


def changes_in(change, seed):
    _, points, _ = scattered(9, seed=seed)
    fit = fit_from(points, arrivals_at(points, smooth_path(600), seed=seed) + change, times=TIMES, devices=DEVICES)
    return find_change_points(fit, DEVICES, np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(12))
def test_a_step_is_found_with_its_device_time_and_size(seed):
    column, time, delay = seed % 9, 10 + 1.7 * seed, [-0.05, -0.5, 0.1][seed % 3]
    step = changes_in(delay * np.outer(time < TIMES, column == DEVICES), seed)[0]
    assert (step.kind, step.columns, step.confirmed) == ("delay", (column,), True)
    assert step.time == pytest.approx(time, abs=0.5)
    assert step.size == pytest.approx(delay, abs=0.01)


@pytest.mark.parametrize("drifting", [False, True])
def test_an_unconfirmed_step_is_offered_only_where_drift_may_hide_it(monkeypatch, drifting):
    monkeypatch.setattr("micsurvey.stages.change_points.delay_steps.rules_out", lambda fit, other: False)
    _, points, _ = scattered(9)
    values = walked(points) - 0.05 * np.outer(TIMES > 20, DEVICES == 2)
    fit = fit_from(points, values, times=TIMES, devices=DEVICES if drifting else None)
    steps = [step for step in find_change_points(fit, DEVICES, np.random.default_rng(0)) if step.kind == "delay"]
    assert [(step.columns, step.confirmed) for step in steps] == [((2,), False)] * drifting


def test_a_step_of_a_drifting_clock_goes_before_a_move_that_echoes_show():
    _, points, _ = scattered(9)
    fit = fit_from(points, walked(points) - 0.5 * np.outer(TIMES > 20, DEVICES == 2), times=TIMES, devices=DEVICES)
    move = ChangePoint("move", (2,), 33.0, 0.25, echo_gain=100.0)
    found = find_change_points(fit, DEVICES, np.random.default_rng(0), late_move=move)
    assert [(change.kind, change.columns) for change in found] == [("delay", (2,)), ("move", (2,))]


@given(SEEDS)
@settings(max_examples=8)
def test_a_steady_take_has_none(seed):
    assert changes_in(0, seed) == []


@pytest.mark.parametrize(("kind", "silent"), [("vanish", TIMES > 25), ("appear", TIMES < 25)])
def test_a_channel_that_has_arrivals_for_a_part_of_the_take(kind, silent):
    found = changes_in(np.where(np.outer(silent, DEVICES == 2), np.nan, 0), 0)
    (change,) = (change for change in found if change.confirmed)
    assert (change.kind, change.columns, change.time) == (kind, (2,), pytest.approx(25, abs=0.5))


@given(SEEDS, st.sampled_from([[], [3], [0, 1], [1, 3, 5, 7, 9]]))
@settings(max_examples=12)
def test_only_the_late_channels_get_a_delay(seed, late):
    values, points, _ = scattered(10, 200, seed=seed)
    delays = 0.04 * np.isin(np.arange(10), late)
    fit = select_delays(fit_from(points, values + delays), None)[0]
    assert fit.model.delays is None if not late else fit.model.delays.shape[1] == 1
    assert fit.nodes[:, 3] - fit.nodes[:, 3].min() == pytest.approx(delays, abs=0.004)


def test_a_last_delay_that_the_fit_does_not_bear_out_is_dropped(monkeypatch):
    values, points, _ = scattered(10, 200, seed=1)
    patterns = np.column_stack([np.arange(10) >= 6, np.arange(10) == 2]).astype(float)
    selected = patterns, np.zeros((10, 3))
    monkeypatch.setattr("micsurvey.stages.synchronisation.channel_delays._select_patterns", lambda *_: selected)
    for delays, count in (([0.1, 0], 1), ([0.1, 0.05], 2)):
        assert select_delays(fit_from(points, values + patterns @ delays), None)[0].model.delays.shape[1] == count


@pytest.mark.parametrize("seed", range(12))
def test_a_move_is_found_with_its_microphone_time_and_size(seed):
    column, time, size = seed % 9, 6 + 2.5 * seed, [0.05, 0.3, 1.0][seed % 3]
    _, points, _ = scattered(9, seed=seed)
    way, moved = np.random.default_rng(seed).normal(size=3), points.copy()
    moved[column] += size * way / np.linalg.norm(way)
    (move,) = changes_of(np.where((time < TIMES)[:, None], walked(moved, seed), walked(points, seed)), points)
    assert (move.kind, move.columns) == ("move", (column,))
    assert (move.time, move.size) == (pytest.approx(time, abs=0.7), pytest.approx(size, abs=0.015))


@given(SEEDS, st.floats(3, 37), st.sampled_from([np.roll(range(8), -2), np.arange(8) ^ 1, [0, 5, 2, 3, 4, 1, 6, 7]]))
@settings(max_examples=12)
def test_a_change_of_order_is_found_whichever_part_the_fit_follows(seed, time, carriers):
    _, points, _ = scattered(8, seed=seed)
    values, changed = walked(points, seed), np.flatnonzero(np.arange(8) != carriers)
    values[time < TIMES] = values[time < TIMES][:, np.argsort(carriers)]
    change = changes_of(values, points if time > 20 else points[np.argsort(carriers)])[0]
    assert (change.kind, change.time) == ("order", pytest.approx(time, abs=0.3))
    assert (change.columns, change.carriers) == (tuple(changed), tuple(np.array(carriers)[changed]))


@given(SEEDS, st.sampled_from([1.0, 39.0]), st.sampled_from([np.roll(range(8), 3), [0, 5, 2, 3, 4, 1, 6, 7]]))
@settings(max_examples=8)
def test_a_change_of_order_stands_only_if_its_own_geometry_needs_it(seed, time, order):
    _, points, _ = scattered(8, seed=seed)
    values, later, order = walked(points, seed), time < TIMES, np.array(order)
    assert needs_both_orders(fit_from(points, values), later, order, np.random.default_rng(0))
    # A change that never happened is undone: the geometry suits the longer part, in that part's order.
    undone = fit_from(points[order] if time < 20 else points, np.where(later[:, None], values[:, order], values))
    assert not needs_both_orders(undone, later, order, np.random.default_rng(0))


@pytest.mark.parametrize("detour", [0.03, 0.1])
def test_a_shadow_that_sets_in_by_degrees_seldom_passes_for_a_move(detour):
    shadow = np.outer(detour * np.clip((TIMES - 36) / 3, 0, 1) ** 2, DEVICES == 4)
    arrays = (scattered(9, seed=seed)[1] for seed in range(12))
    kinds = [change.kind for points in arrays for change in changes_of(walked(points) + shadow, points)]
    assert kinds.count("move") <= 2


def test_an_echo_that_takes_over_is_no_move():
    _, points, _ = scattered(9)
    imaged = points.copy()
    imaged[4, 2] = -2 - points[4, 2]
    found = changes_of(np.where((TIMES > 30)[:, None], walked(imaged), walked(points)), points)
    assert [(change.kind, change.columns, change.size) for change in found] == [("vanish", (4,), 1.0)]


@pytest.mark.parametrize("seed", range(2))
def test_a_slip_halfway_is_found_from_a_fit_that_is_far_off(seed):
    values = walked(scattered(9, seed=seed)[1], seed)
    values[TIMES > 19] = np.roll(values[TIMES > 19], 2, axis=1)
    astray = fit_from(np.random.default_rng(seed).normal(0, 20, (9, 3)), values, times=TIMES)
    step = find_change_points(astray, None, np.random.default_rng(0))[0]
    assert (step.kind, step.carriers) == ("order", tuple((DEVICES + 2) % 9))
    assert step.time == pytest.approx(19, abs=0.2)


def test_an_early_slip_is_also_told_as_a_start_that_does_not_fit():
    _, points, _ = scattered(8)
    values = walked(points)
    values[TIMES < 8] = np.roll(values[TIMES < 8], 2, axis=1)
    assert [change.kind for change in changes_of(values, points)] == ["order", "appear"]


@pytest.mark.parametrize("seed", range(4))
def test_an_order_is_judged_after_a_refit_since_the_geometry_may_be_rough(seed):
    rng, (_, points, _) = np.random.default_rng(seed), scattered(8, seed=seed)
    path, order = smooth_path(600), np.roll(range(8), 2)
    path[TIMES > 10, 2] = 1.25
    values = arrivals_at(points, path, seed=seed)
    values[TIMES < 10] = values[TIMES < 10][:, np.argsort(order)]
    rough = as_nodes(points + rng.normal(0, 0.1, (8, 1)) * [0, 0, 1])
    fit = replace(settle(Model.of(Arrivals(values, times=TIMES)), rough, rng), noise=0.002)
    (candidate,) = _mended(fit, order, False, rng)
    assert (candidate.change.kind, candidate.change.time) == ("order", pytest.approx(10, abs=1))


def test_a_start_in_an_unknown_order_is_noticed():
    _, points, _ = scattered(9)
    values = walked(points)
    values[TIMES < 8] = values[TIMES < 8][:, [3, 7, 0, 8, 1, 6, 2, 5, 4]]
    (change,) = changes_of(values, points)
    assert (change.kind, change.columns, change.time) == ("appear", tuple(range(9)), pytest.approx(8, abs=0.3))


@pytest.mark.parametrize(("later_hits", "usual", "found"), [(0.4, 0.4, 0), (0.05, 0.4, 1), (0.05, 0.05, 1)])
def test_echoes_that_stay_on_time_overrule_a_brief_move(later_hits, usual, found):
    _, points, _ = scattered(9)
    moved, hits = points + np.outer(DEVICES == 4, [0.2, 0.1, 0]), np.full((600, 9), usual)
    hits[TIMES > 37.5, 4] = later_hits
    fit = fit_from(points, np.where((TIMES > 37.5)[:, None], walked(moved), walked(points)), times=TIMES)
    changes = find_change_points(fit, None, np.random.default_rng(0), hits)
    assert [change.kind for change in changes] == ["move"] * found


def test_a_move_that_echoes_show_goes_first_and_replaces_that_microphone_s_other_steps():
    _, points, _ = scattered(9)
    moved = points + np.outer(DEVICES == 4, [0.2, 0.1, 0])
    fit = fit_from(points, np.where((TIMES > 30)[:, None], walked(moved), walked(points)), times=TIMES)
    for column, named in ((4, [(4,)]), (2, [(2,), (4,)])):
        late = ChangePoint("move", (column,), 31.0, 0.2, echo_gain=100)
        changes = find_change_points(fit, None, np.random.default_rng(0), None, late)
        assert (changes[0], [change.columns for change in changes]) == (late, named)
    sign = ChangePoint("move", (4,), 31.0, 0.7, confirmed=False, echo_gain=100)
    assert sign not in find_change_points(fit, None, np.random.default_rng(0), None, sign)


def test_a_mere_sign_of_a_move_hides_no_lapse():
    _, points, _ = scattered(9)
    fit = fit_from(points, np.where(np.outer(TIMES > 25, DEVICES == 2), np.nan, walked(points)), times=TIMES)
    sign = ChangePoint("move", (4,), 31.0, 0.7, confirmed=False, echo_gain=100)
    changes = find_change_points(fit, None, np.random.default_rng(0), None, sign)
    assert [(change.kind, change.columns) for change in changes] == [("move", (4,)), ("vanish", (2,))]


def test_echoes_are_judged_against_the_other_microphones_and_only_where_those_have_some():
    hits = np.where((TIMES > 20)[:, None], [0.1, 0.4, 0.4, np.nan], [0.1, 0.1, 0.1, 0.1])
    echoes = EchoWitness(hits, TIMES)
    assert echoes.shares([0], 20) == pytest.approx([np.nan, 0.25], nan_ok=True)
    assert (echoes.lapsed([0], 20), echoes.lapsed([1], 20), echoes.stayed([1], 20)) == (True, False, False)


def test_exchanged_cables_are_tried_before_the_moves_that_they_mimic():
    _, points, _ = scattered(9)
    values = walked(points)
    values[TIMES > 30] = values[TIMES > 30][:, [0, 1, 5, 3, 4, 2, 6, 7, 8]]
    seeming = ChangePoint("move", (5,), 33.0, 0.5, echo_gain=100.0)
    found = find_change_points(fit_from(points, values, times=TIMES), None, np.random.default_rng(0), late_move=seeming)
    assert (found[0].kind, found[0].columns) == ("order", (2, 5))
    assert seeming in found
