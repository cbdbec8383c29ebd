"""Verdicts and error bars, on simulated tables."""

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, codes, error_of, finding_in, scattered, smooth_path

from micsurvey.pipeline import calibrate
from micsurvey.stages.core.alignment import ranges
from micsurvey.stages.diagnostics.path_shape import path_shape


def test_claimed_errors_match_true_ones():
    ratios = []
    for seed in range(12):
        values, points, _ = scattered(8, 100, noise=0.005, outliers=0.05, seed=seed)
        result = calibrate(values, kind="tdoa")
        ratios.append(error_of(result, points) / np.sqrt(np.mean(result.sigmas**2)))
    assert 0.5 < np.median(ratios) < 2
    assert max(ratios) < 3


@pytest.mark.parametrize("seed", range(4))
def test_a_small_table_does_not_pass_for_noise_free(seed):
    values, points, _ = scattered(6, 9, noise=0.003, offsets=False, seed=seed)
    result = calibrate(values, kind="toa", estimator="cayley-menger")
    assert 0.001 < result.noise < 0.006
    assert error_of(result, points) < 0.05


def test_errors_that_neighbours_share_widen_the_bars():
    _, points, _ = scattered()
    exact, rng = arrivals_at(points, smooth_path(600), noise=0), np.random.default_rng(0)
    shared, separate = rng.normal(0, 0.005, (20, 8)).repeat(30, axis=0), rng.normal(0, 0.005, (600, 8))
    wide, narrow = (calibrate(exact + errors, kind="tdoa") for errors in (shared, separate))
    assert wide.sigmas.mean() > 2.5 * narrow.sigmas.mean()
    assert error_of(wide, points) < 3 * wide.sigmas.mean()


@pytest.mark.parametrize(("kind", "noise"), [("tdoa", 0.001), ("tdoa", 0.05), ("toa", 0.2)])
def test_a_quarter_of_outliers_with_gaps_and_wild_values(kind, noise):
    values, points, _ = scattered(12, 300, noise=noise, outliers=0.25, gaps=0.05, offsets=kind == "tdoa")
    values[[3, 50, 90], [0, 4, 7]] = -2, 1e9, np.inf
    result = calibrate(values, kind=kind)
    assert error_of(result, points) < 1.5 * noise
    assert result.noise == pytest.approx(noise, rel=0.5)


@pytest.mark.parametrize(
    ("name", "code"), [("still", "still_source"), ("straight", "undetermined"), ("distant", "still_or_distant_source")]
)
def test_a_path_that_determines_nothing_is_never_ok(name, code):
    _, points, _ = scattered()
    path = smooth_path(120)
    sources = {"still": path * 0 + 1, "straight": path[:, :1] * [1, 0.3, 0.1], "distant": path + 30 * ROOM}[name]
    result = calibrate(arrivals_at(points, sources, noise=0.003), kind="tdoa")
    assert result.status != "ok"
    assert codes(result)[0] == code


def helix(events):
    turns = np.linspace(0, 1, events)
    return ROOM * np.column_stack([0.5 + 0.4 * np.cos(25 * turns), 0.5 + 0.4 * np.sin(25 * turns), 0.3 + 0.6 * turns])


@pytest.mark.parametrize(("seed", "trials"), [(0, 4), (1, 1), (2, 1)])
def test_a_level_path_is_named_as_the_problem(seed, trials):
    _, points, _ = scattered(8, seed=seed)
    values = arrivals_at(points, smooth_path(120) * [1, 1, 0] + [0, 0, 1.2])
    result = calibrate(values, kind="tdoa", settings={"search.trials": trials})
    assert result.status == "weak"
    assert "level_path" in codes(result)


def test_a_level_path_that_mimics_a_flat_array_is_not_ok():
    """Flat microphones with sources on an ellipsoid give the very distances of the reverse (Ivory's theorem)."""
    rng, axes = np.random.default_rng(0), np.array([3.0, 2.5, 1.5])
    disc = np.append(np.sqrt(axes[:2] ** 2 - axes[2] ** 2), 0)

    def on_dome(flat):
        return np.column_stack([flat, np.sqrt(1 - (flat**2).sum(1))])

    points, sources = on_dome(rng.uniform(-0.7, 0.7, (10, 2))), on_dome(1.4 * (smooth_path(200) / ROOM - 0.5)[:, :2])
    assert np.allclose(ranges(sources * disc, points * axes), ranges(sources * axes, points * disc))
    values = arrivals_at(points * disc, sources * axes)
    doubted, told = calibrate(values, kind="tdoa"), calibrate(values, kind="tdoa", planar=True)
    assert doubted.status == "weak"
    assert "doubtful_plane" in codes(doubted)
    assert told.status == "ok"
    assert error_of(told, points * disc) < 0.03


def test_a_helix_round_uneven_microphones_is_ok():
    _, points, _ = scattered(10)
    result = calibrate(arrivals_at(points, helix(300)), kind="tdoa")
    assert result.status == "ok"
    assert error_of(result, points) < 0.02


def test_thickness_tells_a_sheet_from_a_volume():
    errors = np.tile(1e-6 * np.eye(3), (300, 1, 1))
    sheet, volume = (path_shape(path, errors, ROOM / 2) for path in (helix(300), smooth_path(300)))
    assert sheet.thickness < 1e-4
    assert sheet.thickness_blur == pytest.approx(1e-3)
    assert volume.thickness > 0.1 * volume.extent[0]


@pytest.mark.parametrize("microphones", [6, 10])
def test_random_numbers_fail(microphones):
    assert calibrate(np.random.default_rng(0).uniform(0, 5, (80, microphones)), kind="tdoa").status == "failed"


def test_a_wrong_claim_of_flatness_is_not_ok():
    _, points, sources = scattered(10)
    result = calibrate(arrivals_at(points * [1, 1, 0.1], sources + 0.5), kind="tdoa", planar=True)
    assert result.status != "ok"
    assert "not_planar" in codes(result)


@pytest.mark.parametrize("late", [np.linspace(0, 0.3, 10), 0.03 * (np.arange(10) % 2), 0.05 * (np.arange(10) == 3)])
def test_unequal_channel_delays_are_fitted_and_told(late):
    values, points, _ = scattered(10, 200)
    result = calibrate(values + late, kind="tdoa")
    assert "channel_delays" in codes(result)
    assert 343 * np.array(result.delays) == pytest.approx(late, abs=0.01)
    assert error_of(result, points) < min(0.01, 3 * result.sigmas.mean())


@pytest.mark.parametrize("seed", range(2))
def test_a_late_channel_is_found_in_a_long_noisy_table(seed):
    values, points, _ = scattered(8, 3000, noise=0.01, seed=seed)
    late = 0.05 * (np.arange(8) == 3)
    result = calibrate(values + late, kind="tdoa")
    finding = finding_in(result, "channel_delays")
    assert (finding.channels, finding.values["metres"]) == ([4], pytest.approx([0.05], abs=0.005))
    assert 343 * np.array(result.delays) == pytest.approx(late, abs=0.004)
    assert error_of(result, points) < min(0.004, 3 * result.sigmas.mean())


def test_unsynchronized_gives_each_column_of_a_table_a_delay():
    values, points, _ = scattered(9, 200)
    result = calibrate(values + 2.5 * (np.arange(9) > 4), kind="tdoa", unsynchronized=True)
    assert (result.status, result.devices) == ("ok", [])
    finding = finding_in(result, "channel_delays")
    assert (finding.channels, finding.values["metres"]) == ([6, 7, 8, 9], pytest.approx([2.5] * 4, abs=0.05))
    assert error_of(result, points) < 0.005


def test_repeats_from_one_place_are_one_piece_of_evidence():
    _, points, places = scattered(8, 14)
    once, rng = arrivals_at(points, places, noise=0.01), np.random.default_rng(0)
    result = calibrate(once[rng.integers(14, size=600)] + rng.normal(0, 0.001, (600, 8)), kind="tdoa")
    # Counted as 600 independent events, they would claim a millimetre or two.
    assert (result.status, result.sigmas.mean() > 0.01) == ("ok", True)
    assert error_of(result, points) < 3 * result.sigmas.mean()


def test_a_long_table_is_adjusted_on_a_part_and_located_whole():
    values, points, _ = scattered(8, 3000)
    result = calibrate(values, kind="tdoa", settings={"bundle_adjustment.max_events": 300})
    assert error_of(result, points) < 0.003
    assert len(result.sources) > 2950
