"""The coordinate frame of a result, and what settles its mirror image."""

import numpy as np
import pytest
from helpers import SEEDS, arrivals_at, scattered
from hypothesis import given
from scipy.spatial.transform import Rotation

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.pipeline.inputs import open_input
from micsurvey.pipeline.results.placement.frames import Frame, choose_frame, clockwise_frame
from micsurvey.pipeline.settings import load_config
from micsurvey.stages import InputError
from micsurvey.stages.core import Motion

POINTS = np.array([[0, 0, 0], [3, 0, 0], [1, 3, 0], [2, 1, 2], [4, 3, 1], [0, 2, 1.5], [4, 1, -0.7], [2, 4, 2.2]])
SOURCES = scattered()[2]
VALUES = arrivals_at(POINTS, SOURCES, noise=0.0005)
TABLE = open_input(VALUES, load_config(None, {"input.kind": "tdoa"}), array_is_table=True)
UPRIGHT = Frame(Motion(np.eye(3), np.zeros(3)), "", True, [], upright=True)


def in_frame(settings, seed=0, points=POINTS, one_sided=False):
    """Turn, shift and perhaps mirror the scene. Return the chosen frame, and the points and sources in it."""
    fit = Motion(Rotation.random(random_state=seed).as_matrix() * (-1) ** seed, np.array([5.0, -2, 1]))
    frame = choose_frame(fit(points), fit(SOURCES), 0.001, load_config(None, settings).frame, TABLE, one_sided)
    return frame, frame.motion(fit(points)), frame.motion(fit(SOURCES))


def test_a_result_is_in_the_default_frame_and_says_so():
    result = calibrate(VALUES, kind="tdoa")
    assert result.positions == pytest.approx(POINTS, abs=0.01)
    assert result.mirror_ambiguous
    assert in_frame({})[0].description in result.notes
    assert np.trace(result.microphones[3].covariance) == pytest.approx(result.sigmas[3] ** 2)


@given(SEEDS)
def test_the_default_frame_does_not_depend_on_the_frame_of_the_fit(seed):
    assert in_frame({}, seed)[1] == pytest.approx(POINTS, abs=1e-9)


def test_a_result_is_in_the_frame_that_was_asked_for():
    result = calibrate(VALUES, kind="tdoa", settings={"frame.axes": [1, "mic2", 3], "frame.up": 7})
    assert result.positions == pytest.approx(POINTS * [1, 1, -1], abs=0.01)
    assert not result.mirror_ambiguous


@pytest.mark.parametrize(
    ("side", "sign"),
    [({"frame.up": 4}, 1), ({"frame.down": "mic7"}, 1), ({"frame.up": "source"}, 1), ({"frame.up": 7}, -1)],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_named_microphones_define_the_frame(side, sign, seed):
    frame, points, _ = in_frame({"frame.axes": [1, "mic2", 3], **side}, seed)
    assert points == pytest.approx(POINTS * [1, 1, sign], abs=1e-9)
    assert not frame.mirror_ambiguous


@pytest.mark.parametrize(("count", "more", "ambiguous"), [(4, {}, False), (3, {"frame.down": 4}, False), (3, {}, True)])
@pytest.mark.parametrize("seed", [0, 1])
def test_known_positions_define_the_frame(count, more, ambiguous, seed):
    targets = POINTS[:, [1, 0, 2]] * [1, 1, 1 if ambiguous else -1] + 10
    frame, points, _ = in_frame({"frame.known": {k + 1: targets[k].tolist() for k in range(count)}, **more}, seed)
    assert points == pytest.approx(targets, abs=1e-9)
    assert frame.mirror_ambiguous == ambiguous


@pytest.mark.parametrize(("side", "sign"), [({}, 1), ({"frame.up": "source"}, 1), ({"frame.down": "source"}, -1)])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_sources_of_a_one_sided_array_go_to_the_side_that_is_chosen(side, sign, seed):
    frame, _, sources = in_frame(side, seed, POINTS * [1, 1, -0.001] - [0, 0, 0.1], one_sided=True)
    assert (sign * sources[:, 2] > 0).all()
    assert frame.mirror_ambiguous == (not side)


@pytest.mark.parametrize("settings", [{"frame.axes": [1, 2, 99]}, {"scale.distances": [[1, 99, 2]]}])
def test_an_unknown_microphone_is_refused(settings):
    with pytest.raises(InputError, match="no microphone '99'"):
        calibrate(VALUES, kind="tdoa", settings=settings)


@pytest.mark.parametrize(("chosen", "sign"), [([0, 2, 1], 1), ([0, 1, 2], -1)])
def test_three_microphones_that_run_clockwise_settle_the_mirror_image(chosen, sign):
    frame = clockwise_frame(UPRIGHT, POINTS, chosen, 0.003)
    assert (frame.mirror_ambiguous, frame.motion(POINTS).tolist()) == (False, (POINTS * [1, sign, 1]).tolist())


def test_three_that_are_in_a_line_from_above_settle_nothing():
    frame = clockwise_frame(UPRIGHT, POINTS * [1, 0, 1], [0, 3, 6], 0.003)
    assert (frame.mirror_ambiguous, [finding.code for finding in frame.findings]) == (True, ["clockwise_degenerate"])


def test_the_advice_that_follows_upright_can_be_followed():
    assert UPRIGHT.notes(load_config(None, {"frame.upright": 1}).frame)[1].remedies == ("add_clockwise",)
    walk = simulate(Scene())
    truth = walk.microphones
    order = [1, 2, 3] if np.cross(truth[1] - truth[0], truth[2] - truth[0])[2] < 0 else [3, 2, 1]
    highest = int(truth[:, 2].argmax()) + 1
    result = calibrate(walk.audio, sample_rate=16000, upright=highest, settings={"frame.clockwise": order})
    volumes = [np.linalg.det(np.cov(points.T, truth.T)[:3, 3:]) for points in (result.positions, truth)]
    assert (result.mirror_ambiguous, volumes[0]) == (False, pytest.approx(volumes[1], rel=0.02))
    with pytest.raises(InputError, match="add --clockwise"):
        load_config(None, {"frame.upright": 1, "frame.up": 2})
