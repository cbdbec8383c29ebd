"""What a result leads with, and its plan."""

from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import ROOM, SEEDS
from hypothesis import given
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import Result, calibrate, load_result
from micsurvey.pipeline.results import Frame, answer_lines, headline, merged_labels, plan_of, turned_clockwise
from micsurvey.pipeline.settings import load_config
from micsurvey.stages import InputError
from micsurvey.stages.core import Motion

POINTS = np.array([[1, 1, 1], [4, 1, 1], [4, 3.5, 2], [1.5, 3, 0.5], [2, 2, 2]])
BOX = [(*axis, 0) for axis in np.eye(3)] + [(*-axis, -size) for axis, size in zip(np.eye(3), ROOM)]
BOARD = np.array([[2, y, z] for y in range(4) for z in range(4)]) * 0.04


def result_of(points=POINTS, planes=(), **fields):
    errors = {"sigma": 0.003, "covariance": (3e-6 * np.eye(3)).tolist()}
    return Result(
        microphones=[
            {"name": f"<{k}>", "channel": k, "position": p, **errors} for k, p in enumerate(points.tolist(), 1)
        ],
        surfaces=[
            {"normal": plane[:3], "distance": plane[3], "sigma": 0, "normal_sigma": 0, "support": 9, "microphones": 5}
            for plane in planes
        ],
        **{"status": "ok", "scale_sigma": 0.01, **fields},
    )


def test_the_answer_gives_accuracy_scale_room_and_a_tape_check():
    result = result_of(planes=[(0, 0, 1, 0.4), *BOX])
    assert headline(result) == "5 of 5 microphones placed to 3.0 mm"
    assert answer_lines(result) == [
        "The scale may add 4 cm over the array's width.",
        "The room is 5.0 x 4.0 x 2.5 m.",
        "Check: a tape from 1 to 3 should read 4.031 m, give or take 8 cm.",
    ]


def test_no_more_is_claimed_than_is_known():
    assert headline(result_of(status="weak")).endswith("at best")
    assert answer_lines(result_of(planes=BOX[:4]))[1] == "Opposite surfaces of the room are 5.0 m apart."
    assert not any("room" in line for line in answer_lines(result_of(planes=BOX[:3])))
    assert "1 to 3" not in answer_lines(result_of(config={"scale": {"distances": [["<3>", 1, 4.0]]}}))[-1]


def test_surfaces_end_at_each_other():
    outlines = plan_of(result_of(planes=BOX, task="locate"), 10).outlines()
    assert sorted(pdist(corners).max() for corners in outlines) == pytest.approx(sorted([*pdist(np.diag(ROOM))] * 2))


@given(SEEDS)
def test_a_flat_array_is_seen_face_on_in_any_frame(seed):
    plan = plan_of(result_of(Rotation.random(random_state=seed).apply(BOARD), task="locate"), 10)
    assert plan.face_on
    assert pdist(plan.points[:, :2]) == pytest.approx(pdist(BOARD), rel=0.06)


def test_labels_that_would_pile_up_are_merged():
    assert list(filter(None, merged_labels(BOARD[:, :2], np.arange(1, 17), 0.01))) == ["1-4", "5-8", "9-12", "13-16"]
    assert all(merged_labels(BOARD[:, 1:], np.arange(1, 17), 0.01))


def test_a_notebook_gets_the_summary_and_a_plan_with_names_as_text(walk_out):
    page = ElementTree.fromstring(result_of(planes=BOX)._repr_html_())
    assert "<3>" in [cell.text for cell in page.iter("td")]
    assert page.find("p/b").text.startswith("ok: 5 of 5")
    assert load_result(walk_out)._repr_html_().count("<circle") > 100
    assert "<svg" not in Result(status="failed", microphones=[], warnings=["why"])._repr_html_()


@pytest.mark.parametrize(("chosen", "sign"), [([0, 2, 1], 1), ([0, 1, 2], -1)])
def test_three_microphones_that_run_clockwise_settle_the_mirror_image(chosen, sign):
    frame = turned_clockwise(Frame(Motion(np.eye(3), np.zeros(3)), "", True, []), POINTS, chosen, 0.003)
    assert (frame.mirror_ambiguous, frame.motion(POINTS).tolist()) == (False, (POINTS * [1, sign, 1]).tolist())


def test_three_in_a_line_settle_nothing():
    frame = turned_clockwise(Frame(Motion(np.eye(3), np.zeros(3)), "", True, []), BOARD, [0, 5, 10], 0.003)
    assert (frame.mirror_ambiguous, "one line" in frame.findings[0].message) == (True, True)


def test_the_advice_that_follows_upright_can_be_followed():
    walk = simulate(Scene())
    truth = walk.microphones
    upright = {"sample_rate": 16000, "upright": int(truth[:, 2].argmax()) + 1}
    assert "add --clockwise" in " ".join(calibrate(walk.audio, **upright).notes)
    order = [1, 2, 3] if np.cross(truth[1] - truth[0], truth[2] - truth[0])[2] < 0 else [3, 2, 1]
    result = calibrate(walk.audio, settings={"frame.clockwise": order}, **upright)
    volumes = [np.linalg.det(np.cov(points.T, truth.T)[:3, 3:]) for points in (result.positions, truth)]
    assert (result.mirror_ambiguous, volumes[0]) == (False, pytest.approx(volumes[1], rel=0.02))
    with pytest.raises(InputError, match="add --clockwise"):
        load_config(None, {"frame.upright": 1, "frame.up": 2})
