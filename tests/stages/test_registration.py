import numpy as np
import pytest
from helpers import ROOM, SEEDS
from hypothesis import given

from micsurvey.stages.core import aligned_error, radius
from micsurvey.stages.fitting import sigmas
from micsurvey.stages.registration import PointSet, Similarity, find_moves, join_point_sets
from micsurvey.stages.registration.similarity import similarity_jacobians

CORNERS = np.array([[0.5, 0.5, 0.2], [4.5, 0.6, 2.3], [4.4, 3.5, 0.3], [0.6, 3.6, 2.2]])


def measured(points, rng, rows=slice(None), errors=(0.002,) * 3, mirror=None, handed=False):
    """The points with errors, in any frame and in air of their own."""
    noisy = np.full_like(points, np.nan)
    noisy[rows] = (points + rng.normal(0, errors, points.shape))[rows]
    rotation = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    rotation[:, 0] *= np.linalg.det(rotation) * (-1 if (rng.random() < 0.5 if mirror is None else mirror) else 1)
    covariances = np.tile(np.diag(np.square(errors)), (len(points), 1, 1))
    frame = Similarity(rng.normal(1, 0.004), rotation, rng.normal(0, 5, 3))
    return frame.of(PointSet(noisy, covariances, handed=handed))


def error_of(merged, points):
    return aligned_error(merged.points * radius(points) / radius(merged.points), points)


def test_the_jacobians_are_those_of_a_step():
    points, step = ROOM * np.random.default_rng(0).random((5, 3)), 1e-6 * np.arange(1, 8)
    moved = Similarity(1, np.eye(3), np.zeros(3)).stepped(step, points[0])(points)
    assert moved - points == pytest.approx(similarity_jacobians(points - points[0]) @ step, abs=1e-9)


@given(SEEDS)
def test_those_that_moved_are_named_in_any_frame(seed):
    rng = np.random.default_rng(seed)
    points = np.vstack([CORNERS, ROOM * rng.random((6, 3))])
    later = points.copy()
    later[4:7] += [[0.06, 0, 0], [0, 0.3, 0.1], [0, -1, 0]]
    moves = find_moves(measured(points, rng), measured(later, rng))
    assert (np.flatnonzero(moves.moved).tolist(), moves.is_clear) == ([4, 5, 6], True)
    assert np.linalg.norm(moves.shifts[4:7], axis=1) == pytest.approx([0.06, 0.316, 1], abs=0.025)


def test_unchanged_arrays_raise_no_alarm_even_if_their_errors_are_half_as_large_again_as_stated():
    rng = np.random.default_rng(0)
    alarms = 0
    for count in np.repeat([4, 6, 8, 12], 25):
        points = ROOM * rng.random((count, 3))
        old, new = (measured(points, rng, errors=(0.003,) * 3) for _ in range(2))
        alarms += find_moves(*(PointSet(each.points, each.covariances / 1.5**2) for each in (old, new))).moved.any()
    assert alarms <= 1


def test_unknown_heights_hide_no_move_in_plan_and_cause_none():
    rng = np.random.default_rng(1)
    points = rng.uniform(0, [60, 60, 0], (9, 3))
    later = points.copy()
    later[2, 0] += 1
    moves = find_moves(*(measured(each, rng, errors=(0.03, 0.03, 1)) for each in (points, later)))
    assert np.flatnonzero(moves.moved).tolist() == [2]


@given(SEEDS)
def test_takes_are_joined_within_their_claim(seed):
    rng = np.random.default_rng(seed)
    points = np.vstack([CORNERS, ROOM * rng.random((8, 3))])
    joined = join_point_sets([measured(points, rng, [0, 1, 2, 3, *more]) for more in (range(4, 8), range(8, 12))])
    claim = np.sqrt(np.mean(sigmas(joined.merged.covariances) ** 2))
    assert not any(join.disagreeing.any() or join.flip is not None for join in joined.joins)
    assert error_of(joined.merged, points) < 1.6 * claim < 0.008


def test_the_surer_take_counts_most_and_a_repeat_makes_nothing_surer():
    rng = np.random.default_rng(2)
    points = ROOM * rng.random((8, 3))
    rough, fine = measured(points, rng, errors=(0.03,) * 3), measured(points, rng)
    assert error_of(join_point_sets([rough, fine]).merged, points) < 0.005
    assert sigmas(join_point_sets([fine] * 4).merged.covariances) == pytest.approx(sigmas(fine.covariances), rel=0.1)


@pytest.mark.parametrize("shared", [3, 4])
def test_shared_microphones_in_a_plane_leave_a_flip_open_unless_both_takes_know_their_handedness(shared):
    rng = np.random.default_rng(3)
    points = np.vstack([CORNERS * [1, 1, 0], ROOM * rng.random((8, 3))])
    rows = [np.r_[:shared, 4:8], np.r_[:shared, 8:12]]
    joined = join_point_sets([measured(points, rng, each) for each in rows])
    assert joined.joins[1].flip is not None
    assert (sigmas(joined.merged.covariances)[8:] > points[8:, 2]).all()

    joined = join_point_sets([measured(points, rng, each, mirror=False, handed=True) for each in rows])
    known = joined.merged.known
    assert (joined.joins[1].flip, joined.merged.handed) == (None, True)
    assert error_of(joined.merged.only(known), points[known]) < 0.01


def test_a_shared_microphone_that_moved_is_named_and_bends_nothing():
    rng = np.random.default_rng(4)
    points = np.vstack([CORNERS, ROOM * rng.random((6, 3))])
    later = points + np.outer(np.arange(10) == 4, [0.2, 0, 0])
    joined = join_point_sets([measured(points, rng, np.r_[:8]), measured(later, rng, np.r_[:6, 8:10])])
    assert np.flatnonzero(joined.joins[1].disagreeing).tolist() == [4]
    assert error_of(joined.merged, points) < 0.005
    assert sigmas(joined.merged.covariances)[4] == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("height", [0.002, 0.005, 1])
def test_a_flip_is_never_settled_wrongly_and_errors_above_their_bars_do_not_open_one(height):
    rng = np.random.default_rng(5)
    for _ in range(15):
        points = np.vstack([CORNERS * [1, 1, height], ROOM * rng.random((8, 3))])
        sets = [measured(points, rng, np.r_[:4, more]) for more in (np.r_[4:8], np.r_[8:12])]
        joined = join_point_sets([PointSet(each.points, each.covariances / 4) for each in sets])
        is_open = joined.joins[1].flip is not None
        assert (is_open and height < 1) or (not is_open and error_of(joined.merged, points) < 0.02)
