"""Several rigid devices with a drawing, on simulated tables."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import arrivals_at, devices, error_of, finding_in, fit_from, smooth_path, write_table

from micsurvey.pipeline import calibrate
from micsurvey.pipeline.search.vetoes import fits_on_both_sides
from micsurvey.stages.bundle_adjustment import LayoutComparison
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.core import aligned_error
from micsurvey.stages.fitting import ShapePrior, advantage, score_fit
from micsurvey.stages.geometry import Layout

POINTS, DRAWN = devices(0)
GROUPS, PATH = np.arange(16) // 4, smooth_path(240)


def calibrated(tmp_path, values):
    layout = write_table(tmp_path / "layout.csv", np.c_[DRAWN, np.full(16, 0.2), GROUPS], [*"xyz", "sigma", "group"])
    return calibrate(values, kind="tdoa", layout=layout, settings={"search.trials": 1})


def with_echoes(share):
    """In this share of the events, one device hears its image in a wall."""
    images = POINTS * [-1, 1, 1] - [0.6, 0, 0]
    rng = np.random.default_rng(0)
    misled = (rng.random((len(PATH), 1)) < share) & (rng.integers(4, size=(len(PATH), 1)) == GROUPS)
    return np.where(misled, *(arrivals_at(points, PATH, noise=0.001) for points in (images, POINTS))), misled


def rigid_fit(values):
    fit = fit_from(POINTS, values, times=np.arange(len(values), dtype=float))
    rigid = tuple(ShapePrior.rigid(members, POINTS[members]) for members in np.arange(16).reshape(4, 4))
    return replace(fit, model=replace(fit.model, node_priors=rigid))


def test_echoes_that_mislead_whole_devices_do_not_bend_the_array(tmp_path):
    assert error_of(calibrated(tmp_path, with_echoes(0.4)[0]), POINTS) < 0.02


def test_an_event_that_fits_only_in_part_has_no_weight_among_devices():
    values, misled = with_echoes(0.2)
    fit = rigid_fit(values)
    weights = fit.trusted.weights
    assert weights[misled.any(1)].mean() < 0.1 < 0.9 < weights[~misled.any(1)].mean()
    assert replace(fit, model=replace(fit.model, node_priors=())).trusted.weights.min() == 1


def test_agreement_within_a_device_is_no_merit_of_either_fit():
    fit = rigid_fit(with_echoes(0)[0])
    plain = replace(fit, model=replace(fit.model, node_priors=()))
    assert score_fit(fit).savings.sum() < 0.6 * score_fit(plain).savings.sum()
    assert 0 < advantage(fit, plain).nats < 0.1 * score_fit(fit).savings.sum()


def test_where_the_sound_is_too_rough_the_drawing_stands(tmp_path):
    result = calibrated(tmp_path, arrivals_at(POINTS, PATH[::8], noise=0.02))
    assert (result.status, finding_in(result, "placed_by_layout").severity) == ("weak", "weak")
    assert result.positions.reshape(4, 4, 3).mean(1) == pytest.approx(DRAWN.reshape(4, 4, 3).mean(1), abs=1e-4)
    assert aligned_error(result.positions[:4], POINTS[:4]) < 1e-4


@pytest.mark.parametrize(
    ("stated", "stretch", "error", "echoed", "stands"),
    [
        (True, 1, 0.02, False, False),
        (True, 1, 0.1, True, True),
        (True, 1.4, 0.02, False, True),
        (True, 1.4, 0.02, True, False),
        (False, 1.4, 0.1, False, False),
    ],
)
def test_when_a_drawing_outweighs_the_sound(stated, stretch, error, echoed, stands):
    sigmas = np.full(16, 0.2)
    layout = Layout(DRAWN, sigmas if stated else None, GROUPS)
    comparison = LayoutComparison(layout, np.arange(16), None, sigmas, np.zeros(16, bool), True, None, 1.0)
    assert comparison.outweighs(stretch * POINTS, np.full(16, error), echoed=echoed) == stands


def test_a_splice_after_which_a_recorder_fits_on_one_side_only_is_false():
    values, splice = with_echoes(0)[0], ChangePoint("delay", (0, 1, 2, 3), 80.0)
    assert fits_on_both_sides(rigid_fit(values), splice)
    values[:80, :4] = np.nan
    assert not fits_on_both_sides(rigid_fit(values), splice)
