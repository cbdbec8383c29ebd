import numpy as np
from helpers import ROOM, fit_from

from micsurvey.stages.core import aligned_error, ranges
from micsurvey.stages.verdict import NextMove, next_move
from micsurvey.stages.verdict.walk_planning import _possible_moves

EVEN = np.full(8, 0.01)


def scene(seed):
    rng = np.random.default_rng(seed)
    return ROOM * rng.random((8, 3)), ROOM * rng.random((60, 3))


def test_an_unplaced_microphone_keeps_its_row():
    points, sources = scene(0)
    move = next_move(points, EVEN, 0.3 * sources)
    shifted = next_move(np.vstack([[np.nan] * 3, points]), np.r_[np.nan, EVEN], 0.3 * sources)
    assert shifted == NextMove("near", move.microphone + 1)


def test_a_level_walk_is_to_change_height_and_low_and_high_need_a_floor():
    points, sources = scene(0)
    sources[:, 2] = 1.2 + 0.02 * sources[:, 2]
    assert next_move(points, EVEN, sources, level=True).kind == "high and low"
    assert next_move(points, EVEN, sources, level=True, upright=True).kind in ("lower", "higher")


def test_an_instruction_stands_while_it_is_nearly_the_best():
    points, sources = scene(1)
    kept = [next_move(points, EVEN, sources, current=NextMove("near", k)) == NextMove("near", k) for k in range(8)]
    assert 1 < sum(kept) < 8


def error_after(points, path):
    """Of fits to arrivals whose noise grows with range."""
    gaps = ranges(path, points)
    noises = 0.001 * np.hypot(1, gaps / 2) * np.random.default_rng(0).normal(size=(16, *gaps.shape))
    return np.mean([aligned_error(fit_from(points, gaps + noise).microphones, points) for noise in noises])


def test_following_the_advice_does_better_than_the_usual_other_move():
    ratios = []
    for seed in range(6):
        points, sources = scene(seed)
        sources = 0.4 * sources[:30] + [0.5, 0.5, 0.7]
        errors = {
            move: error_after(points, np.vstack([sources, new])) for move, new in _possible_moves(points, sources, True)
        }
        ratios.append(errors[next_move(points, EVEN, sources, upright=True)] / np.median(list(errors.values())))
    assert np.median(ratios) < 0.9
