"""When the search by echoes begins afresh, and which outcome it keeps."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import arrivals_at, fit_from
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.room import sharpening
from micsurvey.stages.room.sharpening import Sharpened, planes_to_fit, sharpened


@pytest.mark.parametrize(
    ("outcomes", "kept", "searches"),
    [
        pytest.param([(0.01, 100), (0.2, 200)], 0, 1, id="the start was right"),
        pytest.param([(0.1, 100), (0.105, 110)], 0, 2, id="the same place again"),
        pytest.param([(0.1, 100), (0.2, 90)], 0, 2, id="elsewhere but worse"),
        pytest.param([(0.1, 100), (0.2, 120), (0.2, 121)], 1, 3, id="held halfway"),
        pytest.param([(0.1, 100), (0.2, 120), (0.3, 140), (0.4, 160)], 2, 3, id="it ends"),
    ],
)
def test_a_search_that_moved_begins_afresh_and_keeps_what_explains_more(monkeypatch, outcomes, kept, searches):
    """outcomes: for each search, how far it leaves one microphone from the start, and how many echoes then fit."""
    rng = np.random.default_rng(0)
    points = rng.uniform(-2, 2, (6, 3))
    start = fit_from(points, arrivals_at(points, rng.uniform(-2, 2, (40, 3))))
    ends = [replace(start, nodes=start.nodes.copy()) for _ in outcomes]
    for end, (shift, _) in zip(ends, outcomes):
        end.nodes[0, 2] += shift
    counts, given_planes = {id(end): count for end, (_, count) in zip(ends, outcomes)}, []

    def search(fit, echoes, planes, *_):
        given_planes.append(planes)
        return Sharpened(fit, ends[len(given_planes) - 1], planes, None, None)

    monkeypatch.setattr(sharpening, "_in_rounds", search)
    monkeypatch.setattr(sharpening, "find_planes", lambda fit, echoes: ["fresh"])
    monkeypatch.setattr(sharpening, "fitting_echoes", lambda echoed: np.ones(counts[id(echoed)], bool))
    assert sharpened(start, None, ["rough"], False, rng).echoed is ends[kept]
    assert given_planes == [["rough"]] + [["fresh"]] * (searches - 1)


@given(st.integers(4, 255))
def test_every_array_fits_some_planes_and_a_larger_one_no_more(microphones):
    assert 2 <= planes_to_fit(microphones + 1) <= planes_to_fit(microphones) <= 6
