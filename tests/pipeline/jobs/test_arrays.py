"""Small, regular and drawn arrays, on simulated tables."""

import numpy as np
import pytest
from helpers import arrivals_at, codes, directions, error_of, finding_in, fit_from, scattered, smooth_path, write_table

from micsurvey.pipeline import calibrate, locate
from micsurvey.pipeline.results import source_records
from micsurvey.stages import InputError
from micsurvey.stages.bundle_adjustment.models.wiring import rewired
from micsurvey.stages.core.alignment import Motion, aligned_error, best_motion
from micsurvey.stages.fitting import Sphere

ANGLES = np.arange(8) * np.pi / 4
RING = np.column_stack([2.5 + np.cos(ANGLES), 2 + np.sin(ANGLES), np.full(8, -0.3)])
ROWS = np.column_stack([1.5 + 0.6 * (np.arange(8) // 2), 1.6 + 0.8 * (np.arange(8) % 2), np.full(8, -0.3)])
VALUES, POINTS, SOURCES = scattered(8, 150)


def with_layout(tmp_path, drawing, header="xyz", values=VALUES, **options):
    return calibrate(values, kind="tdoa", layout=write_table(tmp_path / "layout.csv", drawing, list(header)), **options)


def test_a_small_array_is_noticed_and_its_sources_get_directions_only(tmp_path):
    points, ways = 0.1 * directions(6, 1) * [1, 0.9, 0.7], directions(200)
    values = arrivals_at(points, 30 * ways, noise=0.001)
    values[::9, 2] += 0.08
    result = calibrate(values, kind="tdoa", out=tmp_path)
    assert (result.status, result.estimator) == ("ok", "far-field")
    assert error_of(result, points) < 0.002
    assert len(result.directions) > 150 > 10 * len(result.sources)
    assert "Directions" in (tmp_path / "report.html").read_text("utf-8")
    found = locate(values, kind="tdoa", array=points).directions
    errors = np.linalg.norm([source.direction for source in found] - ways[[source.event for source in found]], axis=1)
    assert 0.3 < np.median(errors / [source.sigma for source in found]) < 2
    assert calibrate(values, kind="tdoa", estimator="multistart").estimator == "multistart"


def test_near_and_distant_sources_are_carried_together():
    points, ways = 0.1 * directions(8, 1), directions(200)
    values = arrivals_at(points, ways * np.where(np.arange(200) < 30, 0.25, 40)[:, None], noise=0.0005)
    result = calibrate(values, kind="tdoa")
    assert error_of(result, points) < 0.001
    assert 25 <= len(result.sources) <= 35
    assert np.linalg.norm(result.source_positions - result.positions.mean(0), axis=1) == pytest.approx(0.25, abs=0.08)


def test_a_flat_array_heard_from_afar_needs_a_layout(tmp_path):
    points, ways = 0.1 * directions(9, 1) * [1, 1, 0], directions(200)
    values = arrivals_at(points, 30 * ways * np.sign(ways[:, 2:]), noise=0.0005)
    assert {"give_layout", "layout_also_does"} & set(calibrate(values, kind="tdoa").findings[0].remedies)
    drawn = with_layout(tmp_path, points + np.random.default_rng(0).normal(0, 0.002, (9, 3)) * [1, 1, 0], values=values)
    assert error_of(drawn, points) < 0.002


@pytest.mark.parametrize(
    ("points", "code", "pairs"), [(RING, "ring_array", [(0, 4)]), (ROWS, "two_row_array", [(0, 1), (0, 6)])]
)
def test_a_degenerate_array_is_named_and_a_tape_fixes_it(points, code, pairs):
    values = arrivals_at(points, SOURCES)
    blind = calibrate(values, kind="tdoa")
    assert blind.status != "ok"
    assert (blind.findings[0].code, blind.findings[0].remedies[0]) == (code, "tape_between")
    tapes = [[a + 1, b + 1, np.linalg.norm(points[a] - points[b])] for a, b in pairs]
    taped = calibrate(values, kind="tdoa", settings={"scale.distances": tapes})
    assert taped.status == "ok"
    assert error_of(taped, points) < 0.01


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_rough_layout_gives_the_frame_and_its_own_error(tmp_path, mirror):
    truth = POINTS * [1, mirror, 1] + 100
    result = with_layout(tmp_path, truth + np.random.default_rng(0).normal(0, 0.1, (8, 3)))
    assert (result.status, result.mirror_ambiguous, result.layout.estimated) == ("ok", False, True)
    assert np.abs(result.positions - truth).max() < 0.2
    assert error_of(result, truth) < 0.005
    assert 0.05 < result.layout.sigma < 0.2
    assert all(move.significant for move in result.layout.moves)


def test_crossed_cables_are_placed_as_wired(tmp_path):
    result = with_layout(tmp_path, np.c_[POINTS[[0, 5, 2, 3, 4, 1, 6, 7]], np.full(8, 0.01)], [*"xyz", "sigma"])
    assert finding_in(result, "swapped_channels").channels == [2, 6]
    assert result.positions == pytest.approx(POINTS, abs=0.01)
    assert [move.row for move in result.layout.moves] == [1, 6, 3, 4, 5, 2, 7, 8]


def test_a_ring_s_swap_has_a_twin():
    hexagon = np.column_stack([np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3), np.zeros(6)])
    orders = rewired(hexagon, hexagon[[0, 3, 2, 1, 4, 5]], 0.01)
    assert {tuple(np.flatnonzero(order != np.arange(6))) for order in orders} == {(1, 3), (0, 4)}


@pytest.mark.parametrize(
    ("drawing", "status", "code", "channels", "unit"),
    [
        (1000 * POINTS, "weak", "layout_size", [], "millimetres"),
        (scattered(seed=3)[1], "weak", "layout_shape", [], None),
        (POINTS + 0.3 * np.eye(8)[:, 2, None], "ok", "layout_overruled_at", [3], None),
    ],
)
@pytest.mark.parametrize("stated", [False, True])
def test_a_wrong_layout_is_named_and_not_averaged_in(tmp_path, drawing, status, code, channels, unit, stated):
    result = with_layout(tmp_path, np.c_[drawing, np.full(8, 0.003)][:, : 3 + stated], [*"xyz", "sigma"][: 3 + stated])
    finding = finding_in(result, code)
    assert (result.status, finding.channels, finding.values.get("likely_unit")) == (status, channels, unit)
    assert error_of(result, POINTS) < 0.005


def test_a_layout_that_the_sound_cannot_better_is_said_to_be_so(tmp_path):
    values = arrivals_at(POINTS, SOURCES, noise=0.03)
    result = with_layout(tmp_path, np.c_[POINTS, np.full(8, 0.0002)], [*"xyz", "sigma"], values)
    assert "layout_not_refined" in codes(result)


def test_a_group_keeps_its_shape_in_any_turn(tmp_path):
    corners = 0.1 * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0.5], [0, -1, 0]])
    points = (POINTS[:3, None] + corners).reshape(-1, 3)
    drawn = (POINTS[:3, None] + 0.1 + corners[:, [1, 0, 2]] * [1, -1, 1]).reshape(-1, 3)
    table = np.c_[drawn, np.full(12, 0.2), np.arange(12) // 4]
    result = with_layout(tmp_path, table, [*"xyz", "sigma", "group"], arrivals_at(points, SOURCES, noise=0.001))
    assert aligned_error(result.positions[:4], corners) < 1e-6
    assert error_of(result, points) < 0.01


@pytest.mark.parametrize(
    ("table", "cause"),
    [(np.c_[POINTS[:7], np.ones(7)], "lists 7 microphones"), (np.c_[POINTS, np.arange(8)], "sigma of mic1 is 0")],
)
def test_a_bad_layout_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=f"layout.csv.*{cause}"):
        with_layout(tmp_path, table, [*"xyz", "sigma"])


def test_a_few_perches_in_a_wide_array_do_not_pass_for_plane_waves():
    rng = np.random.default_rng([8399, 2])
    count, places = rng.choice([6, 8, 10]), rng.integers(5, 30)
    points, perches = (rng.random((number, 3)) * [12, 10, 3] for number in (count, places))
    values = arrivals_at(points, perches, noise=0, offsets=False) + rng.normal(0, 0.02, (places, count))
    values = values[rng.geometric(2 / places, 600) % places]
    result = calibrate(values + rng.normal(0, 0.005, values.shape), kind="tdoa")
    assert not result.directions
    assert error_of(result, points) < 3 * result.sigmas.mean() < 0.5


def test_a_wide_array_that_is_really_heard_from_afar_is_placed():
    points = 1.5 * directions(8, 1) * [1, 0.9, 0.7]
    result = calibrate(arrivals_at(points, 400 * directions(200), noise=0.003), kind="tdoa")
    assert result.status == "ok"
    assert error_of(result, points) < 0.005
    assert len(result.directions) > 150


BOARD = np.column_stack([np.zeros(16), *(0.05 * np.array(np.divmod(np.arange(16), 4)) - 0.075)])
IN_FRONT = np.abs(directions(150)[:, :1]) * [1, 0, 0] + directions(150) * [0, 0.6, 0.6] + [0.2, 0, 0]


@pytest.mark.parametrize(
    ("frame", "sign", "drawn"),
    [
        ({}, 1, True),
        ({"frame.up": "source"}, 1, True),
        ({"frame.down": "source"}, -1, True),
        ({"frame.down": "source"}, -1, False),
    ],
)
def test_the_sources_of_a_nearly_flat_array_are_on_the_side_that_is_chosen(tmp_path, frame, sign, drawn):
    rng = np.random.default_rng(1)
    points = BOARD + rng.normal(0, 0.0006, (16, 3))
    values, drawing = arrivals_at(points, IN_FRONT, noise=0.0004), BOARD + rng.normal(0, 0.002, (16, 3))
    options = {"settings": frame | {"search.trials": 1}}
    result = (
        with_layout(tmp_path, drawing, values=values, **options) if drawn else calibrate(values, kind="tdoa", **options)
    )
    assert (result.planar, result.one_sided, "one_sided" in codes(result)) == (False, True, True)
    assert not result.mirror_ambiguous
    for found in (result, locate(values, kind="tdoa", array=result)):
        assert (sign * found.source_positions[:, 0 if drawn else 2] > 0).mean() == 1


def test_an_array_that_can_tell_its_sides_apart_keeps_both():
    points = BOARD + np.random.default_rng(1).normal(0, 0.004, (16, 3))
    sources = IN_FRONT * np.where(np.arange(150) % 3, 1, -1)[:, None]
    result = calibrate(arrivals_at(points, sources, noise=0.0003), kind="tdoa")
    behind = best_motion(result.positions, points)(result.source_positions)[:, 0] < 0
    assert (result.one_sided, behind.mean()) == (False, pytest.approx(1 / 3, abs=0.05))


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_drawing_of_a_ring_gives_only_the_size_that_sound_cannot(tmp_path, seed):
    drawing = np.c_[RING + np.random.default_rng(seed).normal(0, 0.04, (8, 3)), np.full(8, 0.04)]
    result = with_layout(tmp_path, drawing, [*"xyz", "sigma"], arrivals_at(RING, SOURCES, noise=0.0005))
    assert (result.layout.used, "ring_array" in codes(result)) == (True, False)
    size = np.linalg.norm(result.positions - result.positions.mean(0), axis=1)
    assert (size.mean(), size.std()) == (pytest.approx(1, abs=0.04), pytest.approx(0, abs=0.003))


def test_a_source_that_leaps_off_its_path_gets_the_leap_as_its_error():
    path = smooth_path(400)
    path[200] += 0.3
    fit = fit_from(POINTS, arrivals_at(POINTS, path), times=np.arange(400) / 40)
    found = source_records(fit, Motion(np.eye(3), np.zeros(3)), 1.0, 0.001, None)
    errors = {source.event: source.sigma for source in found["sources"]}
    assert errors[200] > 0.4 > 20 * np.median(list(errors.values()))


@pytest.mark.parametrize("columns", [4, 5])
def test_a_drawing_of_a_hard_sphere_agrees_with_the_sound_also_as_one_device(tmp_path, columns):
    points, sources = 0.05 * directions(12, 0), 3 * directions(60, 1)
    values = arrivals_at(points, sources, noise=0.0003) + Sphere(np.zeros(3), 6.0).detours(points, sources)
    table = np.c_[points, np.full(12, 0.001), np.ones(12)][:, :columns]
    result = with_layout(tmp_path, table, [*"xyz", "sigma", "group"][:columns], values)
    assert (result.status, result.layout.used) == ("ok", True)
    assert (*result.sphere.centre, result.sphere.radius) == pytest.approx([0, 0, 0, 0.05], abs=0.001)


@pytest.mark.parametrize(
    ("points", "sources"),
    [(RING, SOURCES), (0.05 * RING, 30 * directions(150))],
)
def test_a_ring_drawn_in_millimetres_is_not_believed(tmp_path, points, sources):
    result = with_layout(tmp_path, 1000 * points, values=arrivals_at(points, sources, noise=0.0005))
    assert result.status != "ok"
    assert {"layout_size", "layout_shape"} & set(codes(result))
