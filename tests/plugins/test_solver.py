import warnings

import numpy as np
import pytest
from helpers import SEEDS
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist, pdist

from micsurvey.plugins.cayley_menger.actions import Actions
from micsurvey.plugins.cayley_menger.constraints import constraints, gram_from_t, receiver_rows, t_from_gram
from micsurvey.plugins.cayley_menger.elimination import solve_for
from micsurvey.plugins.cayley_menger.null_space import plain_basis, whitened_basis
from micsurvey.plugins.cayley_menger.polynomials import expansion
from micsurvey.plugins.cayley_menger.published import candidate_roots, layout, pencil, validated_roots
from micsurvey.plugins.cayley_menger.solver import solve_4s6r
from micsurvey.plugins.cayley_menger.template import roots_from
from micsurvey.stages import InputError


def instance(seed, cube=1.0):
    rng = np.random.default_rng(seed)
    senders, receivers = cube * rng.random((4, 3)), cube * rng.random((6, 3))
    return senders, receivers, cdist(senders, receivers)


def gram_of(senders):
    return (senders[1:] - senders[0]) @ (senders[1:] - senders[0]).T


def miss(solutions, senders, receivers):
    errors = [np.r_[pdist(s.senders) - pdist(senders), pdist(s.receivers) - pdist(receivers)] for s in solutions]
    return min(map(np.linalg.norm, errors), default=np.inf)


@given(arrays(float, (4, 3), elements=st.floats(-1, 1)))
def test_every_t_meets_the_ten_constraints(senders):
    values = constraints(t_from_gram(gram_of(senders)))
    assert len(values) == 10
    assert np.abs(values).max() < 1e-6


def test_rows_times_t_is_the_cayley_menger_determinant():
    senders, _, distances = instance(0)
    squared = (distances[:, 0] + [0.1, 0, 0.2, 0]) ** 2
    matrix = 1 - np.eye(6)
    matrix[1:5, 1:5], matrix[5, 1:5], matrix[1:5, 5] = cdist(senders, senders) ** 2, squared, squared
    t = t_from_gram(gram_of(senders))
    assert receiver_rows((squared[1:] - squared[0])[None], squared[:1]) @ t == pytest.approx(np.linalg.det(matrix))
    assert gram_from_t(t) == pytest.approx(gram_of(senders))


def test_template_has_the_published_size_and_full_rank():
    coefficients = expansion().coefficients(plain_basis(instance(1)[2]))
    template = layout().fill(coefficients)
    assert (coefficients.shape, template.shape) == ((10, 85), (148, 211))
    assert np.linalg.matrix_rank(template) == 148
    assert [matrix.shape for matrix in pencil(template)] == [(63, 63)] * 2


def test_exactly_38_of_the_63_candidates_are_roots():
    candidates = candidate_roots(whitened_basis(np.random.default_rng(3).uniform(0.5, 1.5, (4, 6)))[0])
    errors = np.linalg.norm(candidates - t_from_gram(gram_from_t(candidates)), axis=1)
    errors = np.sort(errors / np.linalg.norm(candidates, axis=1))
    assert len(candidates) == 63
    assert errors[37] < 1e-4 < 1e-2 < errors[38]
    assert len(np.unique(validated_roots(candidates).round(6), axis=0)) == 38


def test_the_small_eigenproblem_keeps_the_true_root():
    errors = []
    for senders, _, distances in map(instance, range(100)):
        basis, truth = whitened_basis(distances)[0], t_from_gram(gram_of(senders))
        roots = roots_from(Actions.of(basis).fewer_vectors()[:6], basis)
        assert len(roots) == 42
        errors.append(np.linalg.norm(roots - truth, axis=1).min() / np.linalg.norm(truth))
    assert np.median(errors) < 1e-6
    assert np.quantile(errors, 0.9) < 1e-2


@given(SEEDS)
def test_no_real_root_lies_at_infinity(seed):
    senders, _, distances = instance(seed)
    shares = np.linalg.lstsq(whitened_basis(distances)[0], t_from_gram(gram_of(senders)))[0]
    assert abs(shares[4]) > 1e-3 * np.linalg.norm(shares)


@given(SEEDS, st.integers(1, 20), st.integers(1, 20), st.booleans())
def test_elimination_solves_relations_of_a_known_rank(seed, rank, free, forced):
    rng = np.random.default_rng(seed)
    relations = rng.normal(size=(rank + 5, rank)) @ rng.normal(size=(rank, rank + free))
    table, gone, kept = solve_for(relations.copy(), rank, forced=forced * rank // 2)
    assert np.abs(relations @ table).max() < 1e-9
    assert (table[kept] == np.eye(free)).all()
    assert set(range(forced * rank // 2)) <= set(gone)


@pytest.mark.parametrize("cube", [0.05, 1, 30])
def test_truth_is_found_with_no_false_or_duplicate_solution(cube):
    misses = []
    for seed in range(300):
        senders, receivers, distances = instance(seed, cube)
        solutions = solve_4s6r(distances)
        misses.append(miss(solutions, senders, receivers) / cube)
        for k, solution in enumerate(solutions):
            assert np.abs(cdist(solution.senders, solution.receivers) - distances).max() < 1e-6 * cube
            assert miss(solutions[:k], solution.senders, solution.receivers) > 1e-6 * cube
            assert not np.triu(solution.senders).any()
            assert (np.diag(solution.senders[1:]) > 0).all()
    assert np.median(misses) < 1e-12
    assert np.mean(np.array(misses) > 0.1) <= 0.01


@pytest.mark.parametrize("method", ["paper", "fast"])
def test_other_methods_mostly_find_the_truth(method):
    cases = map(instance, range(40))
    assert np.median([miss(solve_4s6r(d, method=method), s, r) for s, r, d in cases]) < 1e-4


@given(arrays(float, (10, 3), elements=st.sampled_from([0.0, 1.0, 2.0])), st.sampled_from([1, 2, 3]))
def test_degenerate_geometry_gives_only_solutions_that_fit(points, dimensions):
    distances = cdist(points[:4, :dimensions], points[4:, :dimensions])
    with warnings.catch_warnings(action="error"):
        solutions = solve_4s6r(distances)
    assert all(np.allclose(cdist(s.senders, s.receivers), distances, atol=1e-6) for s in solutions)


@given(arrays(float, (4, 6), elements=st.floats(0, 1e150)))
def test_arbitrary_distances_give_only_solutions_that_fit(distances):
    with warnings.catch_warnings(action="error"):
        solutions = solve_4s6r(distances)
    assert all(np.allclose(cdist(s.senders, s.receivers), distances, atol=1e-6 * distances.max()) for s in solutions)


@pytest.mark.parametrize(
    ("distances", "cause"),
    [(np.ones((6, 4)), "shape"), (np.full((4, 6), np.nan), "NaN"), (-np.ones((4, 6)), "negative"), ("a", "numbers")],
)
def test_bad_distances_are_named(distances, cause):
    with pytest.raises(InputError, match=cause):
        solve_4s6r(distances)


@pytest.mark.parametrize("height", [1e-2, 1e-3])
def test_nearly_coplanar_senders_are_solved(height):
    misses = []
    for seed in range(40):
        senders, receivers, _ = instance(seed)
        senders[:, 2] = 0.5 + np.array([0, 0, 0, height])
        misses.append(miss(solve_4s6r(cdist(senders, receivers)), senders, receivers))
    assert np.mean(np.array(misses) < 0.1) >= 0.8
