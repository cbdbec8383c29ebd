"""The upgrade solver, and minimal solvers in general."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SEEDS, error_of, said, scattered, write_table
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from micsurvey.pipeline import calibrate
from micsurvey.plugins.cayley_menger import solve_4s6r
from micsurvey.plugins.upgrade import solve_upgrade
from micsurvey.plugins.upgrade.roots import ROOT_COUNTS, _generic_instance
from micsurvey.stages import Arrivals, Distances, InputError, MicsurveyError, Problem, Solution
from micsurvey.stages.core import aligned_error
from micsurvey.stages.geometry import load_solver, solver_names
from micsurvey.stages.toolkit import Ransac

EXAMPLES = Path(__file__).parents[2] / "examples"
SHAPES = st.sampled_from([(4, 6), (6, 4), (5, 5), (4, 7), (4, 8), (4, 9), (4, 10), (9, 4), (6, 7), (12, 15)])


def scene(shape, seed):
    rng = np.random.default_rng(seed)
    return rng.random((shape[0], 3)), rng.random((shape[1], 3))


def shapes_of(solutions):
    return np.array([pdist(np.vstack([solution.senders, solution.receivers])) for solution in solutions])


def miss(solutions, truth):
    return np.abs(shapes_of(solutions) - pdist(np.vstack(truth))).max(1).min()


@given(SHAPES, SEEDS, st.sampled_from([1e-3, 1, 1e4]))
def test_the_truth_is_among_distinct_solutions_that_all_fit(shape, seed, unit):
    truth = [unit * side for side in scene(shape, seed)]
    solutions = solve_upgrade(distances := cdist(*truth))
    assert miss(solutions, truth) < 1e-7 * unit
    assert all(np.abs(cdist(s.senders, s.receivers) - distances).max() < 1e-8 * unit for s in solutions)
    assert (pdist(shapes_of(solutions)) > 1e-6 * unit).all()


@pytest.mark.parametrize("seed", range(20))
def test_two_methods_find_the_same_solutions_in_the_same_frame(seed):
    ours, theirs = (
        sorted(np.vstack([s.senders, s.receivers]).ravel().tolist()[3:] for s in solve(cdist(*scene((4, 6), seed))))
        for solve in (solve_upgrade, solve_4s6r)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


@pytest.mark.parametrize("count", ROOT_COUNTS)
def test_a_generic_instance_has_its_number_of_true_roots(count):
    (space, senders), found = _generic_instance(count, 0)
    unknowns = found @ space[:-1] + space[-1]
    shifted = senders[:, :3] + unknowns[:, None, 6:]
    values = (shifted @ np.linalg.inv(unknowns[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]) * shifted).sum(2)
    assert len(found) == ROOT_COUNTS[count]
    np.testing.assert_allclose(values - senders[:, 3], 0, atol=1e-7)


@pytest.mark.parametrize("shape", [(5, 5), (4, 8), (6, 11)])
def test_noisy_distances_with_some_to_spare_solve(shape):
    noise = 1e-5 * np.random.default_rng(9).normal(size=shape)
    truths = [scene(shape, seed) for seed in range(9)]
    assert np.median([miss(solve_upgrade(cdist(*truth) + noise), truth) for truth in truths]) < 1e-3


@pytest.mark.parametrize("distances", [np.zeros((5, 5)), np.ones((4, 7)), np.eye(6), 1e300 * np.eye(5) + 1])
def test_degenerate_distances_raise_nothing_and_give_nothing_false(distances):
    assert all(np.allclose(cdist(s.senders, s.receivers), distances, atol=0.03) for s in solve_upgrade(distances))


@pytest.mark.parametrize(
    ("distances", "cause"),
    [(np.ones((4, 5)), "shape"), (np.ones((3, 9)), "shape"), (np.full((5, 5), np.nan), "finite"), ("x", "numbers")],
)
def test_bad_distances_are_named(distances, cause):
    with pytest.raises(InputError, match=cause):
        solve_upgrade(distances)


@pytest.mark.parametrize("seed", range(3))
def test_five_by_five_is_weak_for_its_second_solution_and_a_drawing_chooses(tmp_path, seed):
    values, points, _ = scattered(5, 5, noise=1e-4, offsets=False, seed=seed)
    result = calibrate(values, kind="toa", estimator="upgrade")
    assert (result.status, "Another geometry" in said(result), "too short" in said(result)) == ("weak", True, False)
    assert error_of(result, points) < 3 * np.sqrt(np.mean(result.sigmas**2))
    rough = np.c_[points + np.random.default_rng(1).normal(0, 0.05, points.shape), [0.05] * 5]
    drawn = calibrate(values, kind="toa", layout=write_table(tmp_path / "l.csv", rough, [*"xyz", "sigma"]))
    assert error_of(drawn, points) < 0.05


@pytest.mark.parametrize("name", solver_names())
def test_every_installed_solver_keeps_the_contract(name):
    solver = load_solver(name)
    truths = [scene(solver.shape, seed) for seed in range(5)]
    assert np.median([miss(solver.solve(cdist(*truth)), truth) for truth in truths]) < 1e-4


class Exchanged:
    name, shape = "exchanged", (6, 4)

    def solve(self, distances):
        return [Solution(s.receivers, s.senders) for s in solve_4s6r(distances.T, tolerance=0.05)]


@pytest.mark.parametrize(("microphones", "events"), [(4, 14), (14, 4), (9, 30)])
def test_ransac_gives_a_solver_its_own_shape(microphones, events):
    values, points, _ = scattered(microphones, events, noise=1e-5, offsets=False)
    problem = Problem(Arrivals(values, "toa"), [Distances(values, np.zeros(events))])
    best = Ransac(Exchanged()).estimate(problem, np.random.default_rng(0))[0]
    assert aligned_error(best.microphones, points) < 0.01


def test_a_solver_that_returns_another_shape_is_named():
    class Muddled(Exchanged):
        def solve(self, distances):
            return solve_4s6r(distances.T, tolerance=0.05)

    with pytest.raises(MicsurveyError, match=r"'exchanged' failed.*senders \(4, 3\)"):
        calibrate(scattered()[0], kind="tdoa", estimator=Muddled())


def test_the_example_s_solver_calibrates_as_an_object_and_by_name(tmp_path, monkeypatch):
    values, points, _ = scattered()
    solver = runpy.run_path(str(EXAMPLES / "own_solver.py"))["Descent"]()
    (info := tmp_path / "own-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: own\nVersion: 1\n", encoding="utf-8")
    (info / "entry_points.txt").write_text("[micsurvey.solvers]\ndescent = own_solver:Descent\n", encoding="utf-8")
    monkeypatch.setattr(sys, "path", [str(tmp_path), str(EXAMPLES), *sys.path])
    for estimator in (solver, "descent"):
        result = calibrate(values, kind="tdoa", estimator=estimator)
        assert (result.status, result.estimator) == ("ok", "descent")
        assert error_of(result, points) < 0.005
