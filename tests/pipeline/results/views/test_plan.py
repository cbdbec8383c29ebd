"""The plan view of a result, and its display in a notebook."""

from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import ROOM, SEEDS
from hypothesis import given
from made_results import BOX, result_of
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from micsurvey.pipeline import Result, load_result
from micsurvey.pipeline.results import merged_labels, plan_view

BOARD = np.array([[2, y, z] for y in range(4) for z in range(4)]) * 0.04


def test_surfaces_end_at_each_other():
    outlines = plan_view(result_of(planes=BOX, task="locate"), 10).outlines()
    assert sorted(pdist(corners).max() for corners in outlines) == pytest.approx(sorted([*pdist(np.diag(ROOM))] * 2))


@given(SEEDS)
def test_a_flat_array_is_seen_face_on_in_any_frame(seed):
    plan = plan_view(result_of(Rotation.random(random_state=seed).apply(BOARD), task="locate"), 10)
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
