import sys

import numpy as np
import pytest
from helpers import arrivals_at, error_of, scattered, write_table

from micsurvey.pipeline import calibrate
from micsurvey.plugins.cayley_menger import CayleyMenger
from micsurvey.plugins.stratified import Stratified
from micsurvey.stages import Arrivals, Distances, Estimator, Hypothesis, InputError, Needs, Problem, estimate_offsets
from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.geometry.protocol import checked_hypotheses
from micsurvey.stages.geometry.ransac import _with_strays_placed
from micsurvey.stages.geometry.registry import estimator_names, load_estimator
from micsurvey.stages.toolkit import Model, as_nodes, place_events

BROKEN = """
import numpy as np
from micsurvey.stages import Hypothesis, Needs

class Raises:
    name, needs = "raises", Needs(distances=False)
    def estimate(self, problem, rng):
        problem.arrivals.values[:] = 0
        raise ZeroDivisionError("oops")

class Misshapen:
    name, needs = "misshapen", Needs(distances=False)
    def estimate(self, problem, rng):
        return [Hypothesis(np.zeros((3, 8)))]
"""


@pytest.fixture
def broken_plugins(tmp_path, monkeypatch):
    (tmp_path / "broken_plugins.py").write_text(BROKEN, encoding="utf-8")
    info = tmp_path / "broken_plugins-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: broken-plugins\nVersion: 1\n", encoding="utf-8")
    (info / "entry_points.txt").write_text(
        "[micsurvey.estimators]\nraises = broken_plugins:Raises\nmisshapen = broken_plugins:Misshapen\n"
        "absent = no_such_module:Thing\nmultistart = broken_plugins:Raises\n",
        encoding="utf-8",
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("broken_plugins", None)


def distance_problem(values):
    return Problem(Arrivals(values, "toa"), [Distances(values, np.zeros(len(values)))])


@pytest.mark.parametrize("name", estimator_names())
def test_contract(name):
    estimator = load_estimator(name)
    _, points, sources = scattered(9)
    if estimator.needs.planar:
        points[:, 2] = -0.5
    values = arrivals_at(points, sources)
    values[::7, 3] = np.nan
    arrivals, planar = Arrivals(values), estimator.needs.planar
    problem = Problem(arrivals, estimate_offsets(arrivals, np.random.default_rng(0), planar=planar), planar)
    first, again = (checked_hypotheses(problem, estimator, np.random.default_rng(5)) for _ in range(2))
    assert isinstance(estimator, Estimator)
    assert np.array_equal(first[0].microphones, again[0].microphones)
    result = calibrate(values, kind="tdoa", estimator=name)
    assert (result.status, result.estimator) == ("ok", name)
    assert error_of(result, points) < 0.01


@pytest.mark.parametrize(("microphones", "events", "outliers"), [(4, 14, 0), (14, 4, 0), (6, 12, 0.03), (10, 30, 0.1)])
def test_ransac_works_either_way_round(microphones, events, outliers):
    values, points, _ = scattered(microphones, events, noise=1e-5, outliers=outliers, gaps=outliers, offsets=False)
    best = CayleyMenger().estimate(distance_problem(values), np.random.default_rng(0))[0]
    assert aligned_error(best.microphones, points) < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_ransac_brings_a_stray_microphone_back(seed):
    values, points, _ = scattered(10, 30, noise=1e-5, outliers=0.1, offsets=False, seed=seed)
    rng, guess = np.random.default_rng(0), points + np.eye(10, 3, -2) * [1.5, 0, 0]
    astray = place_events(Model.of(Arrivals(values, "toa")), as_nodes(guess), rng, 0.001)
    assert aligned_error(_with_strays_placed(astray, rng).microphones, points) < 0.001


def test_cayley_menger_has_no_hypothesis_but_its_solver_s(monkeypatch):
    monkeypatch.setattr("micsurvey.plugins.cayley_menger.estimator.solve_4s6r", lambda *args, **options: [])
    values, points, _ = scattered()
    assert calibrate(values, kind="tdoa", estimator="cayley-menger").status == "failed"
    fallback = calibrate(values, kind="tdoa")
    assert fallback.estimator != "cayley-menger"
    assert error_of(fallback, points) < 0.01


@pytest.mark.parametrize(("microphones", "events"), [(12, 6), (6, 12), (7, 7)])
def test_stratified_upgrades_from_either_side_or_from_neither(microphones, events):
    values, points, _ = scattered(microphones, events, noise=0, offsets=False)
    best = Stratified().estimate(distance_problem(values), np.random.default_rng(0))[0]
    assert aligned_error(best.microphones, points) < 1e-5


def test_an_estimator_object_is_used():
    values, points, _ = scattered()

    class Nearby:
        name, needs = "nearby", Needs(distances=False)

        def estimate(self, problem, rng):
            return [Hypothesis(points + rng.normal(0, 0.1, points.shape))]

    result = calibrate(values, kind="tdoa", estimator=Nearby())
    assert result.estimator == "nearby"
    assert error_of(result, points) < 0.005 < aligned_error(np.array(result.initial_microphones), points)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"estimator": "nope"}, "nope.*cayley-menger, far-field, multistart"),
        ({"settings": {"geometry.options.multistart.stars": 3}}, "multistart.stars.*starts"),
        ({"settings": {"geometry.options.multistart.starts": -3}}, "-3.*multistart.starts"),
    ],
)
def test_wrong_names_and_options_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(scattered()[0], kind="tdoa", **arguments)


def test_options_reach_the_estimator():
    assert load_estimator("multistart", {"starts": 7}).starts == 7


@pytest.mark.usefixtures("broken_plugins")
def test_broken_plugins_are_named_and_break_nothing_else(cli, tmp_path):
    values, points, _ = scattered()
    table, truth = write_table(tmp_path / "z.csv", values), write_table(tmp_path / "truth.csv", points)
    status, text = cli("estimators")
    assert status == 0
    assert "'absent' could not be loaded" in text
    assert "starts=60" in text
    status, text = cli("compare", table, "--truth", truth)
    assert status == 0
    assert all(part in text for part in ("'raises' failed", "'misshapen' returned", "'absent' could", "error after"))
    assert [line.split()[1] for line in text.splitlines() if line.startswith("stratified ")] == ["ok"]
    status, text = cli("calibrate", table, "--estimator", "raises", "--out", tmp_path / "out")
    assert (status, "'raises' failed: ZeroDivisionError" in text) == (2, True)


@pytest.mark.parametrize("junk", [False, True], ids=["a rough fit", "no fit"])
def test_auto_neither_runs_nor_imports_a_plugin_even_under_a_built_in_name(request, junk):
    values = np.random.default_rng(0).uniform(0, 5, (30, 8)) if junk else scattered(noise=0.02)[0]
    without = calibrate(values, kind="tdoa")
    request.getfixturevalue("broken_plugins")
    assert "raises" in estimator_names()
    assert calibrate(values, kind="tdoa") == without
    assert "broken_plugins" not in sys.modules
