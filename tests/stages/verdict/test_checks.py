"""Each check alone: silent on sound evidence, and of the right severity once its own fault is put in."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import arrivals_at, fit_from, scattered
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.bundle_adjustment import Adjustment
from micsurvey.stages.bundle_adjustment.models.layout_prior import LayoutComparison
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.core.conics import conic_through
from micsurvey.stages.core.findings import STATUSES, Finding, status_of
from micsurvey.stages.fitting import covariances
from micsurvey.stages.geometry.layout import Layout
from micsurvey.stages.verdict import judging
from micsurvey.stages.verdict.array_checks import (
    contradicted_layout,
    crossed_cables,
    degenerate_array,
    far_from_flat_array,
    misdrawn_microphone,
    nothing_learnt,
)
from micsurvey.stages.verdict.change_checks import changed_during_take, shadowed_later_place, unfixed_later_place
from micsurvey.stages.verdict.channel_checks import (
    biased_anchors,
    biased_distances,
    early_microphone,
    late_channels,
    misfitting_microphone,
    shadowed_microphone,
    unshared_clock,
)
from micsurvey.stages.verdict.evidence import Evidence, Labels, _precision, early_ratios
from micsurvey.stages.verdict.fit_checks import (
    chance_fit,
    few_inliers,
    few_sounds,
    halves_disagree,
    large_error,
    loose_fit,
    missing_echoes,
    not_planar,
    rival_geometry,
    seldom_heard,
    undetermined,
    uneven_latency,
)
from micsurvey.stages.verdict.judging import CHECKS
from micsurvey.stages.verdict.options import VerdictOptions
from micsurvey.stages.verdict.path_checks import flat_path, mimicked_plane, still_source, straight_path, uneven_plan
from micsurvey.stages.verdict.path_shape import PathShape
from micsurvey.stages.wording import describe

PATH = PathShape(np.array([4.0, 3.0, 1.5]), np.full(3, 0.01), 1.0, 0.01, 2.0)
SOUND = Evidence(
    labels=Labels([f"mic{k}" for k in range(1, 9)], ["a.wav", "b.wav"], clocks=np.arange(8) // 4),
    limits=VerdictOptions(),
    sigmas=np.full(8, 0.002),
    radius=2.0,
    size=2.0,
    noise=0.003,
    inlier_shares=np.full(8, 0.9),
    surplus=50.0,
    movement=1.0,
    path=PATH,
)
RING = np.column_stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4), np.zeros(8)])
ROWS = np.column_stack([np.arange(8) // 2, np.arange(8) % 2, np.zeros(8)])
DRAWN = LayoutComparison(
    Layout(RING, None, np.full(8, -1)), np.arange(8), None, np.ones(8), np.zeros(8, bool), True, None, 0.9
)
CROSSED = np.array([0, 3, 2, 1, 4, 5, 6, 7])
SELDOM = np.where(np.arange(8) == 3, 4.0, 30.0)
FIVE_IN_TAKES = {"labels": Labels("abcde", takes=True), "sigmas": np.full(5, 0.045), "noise": 0.02}
FAULTS = [
    (uneven_latency, FIVE_IN_TAKES, "weak", "as such only to"),
    (uneven_latency, FIVE_IN_TAKES | {"sigmas": np.ones(5)}, "failed", "one latency"),
    (unfixed_later_place, {"labels": Labels("aabcdefg", left=[0]), "sigmas": np.full(8, 0.03)}, "weak", "a seems to"),
    (shadowed_later_place, {"labels": Labels("aabcdefg", left=[0]), "shadowed": [1]}, "weak", "a may have moved"),
    (shadowed_later_place, {"labels": Labels("aabcdefg", left=[0], doubted=[0, 1])}, "weak", "a may have moved"),
    (seldom_heard, {"places": SELDOM}, "weak", "at mic4 from too few places"),
    (degenerate_array, {"conic": conic_through(RING, 0.001)}, "weak", "on a ring"),
    (degenerate_array, {"conic": conic_through(ROWS, 0.001), "tapes": np.array([[0, 6]])}, "weak", "two rows"),
    (degenerate_array, {"conic": conic_through(ROWS * [1, 0, 0], 0.001), "sigmas": np.ones(8)}, "failed", "one line"),
    (large_error, {"sigmas": np.full(8, 0.035), "rigid": True}, "weak", "expected error"),
    (
        straight_path,
        {"path": replace(PATH, extent=np.array([3.1, 0.07, 0.02]), blur=np.full(3, 0.006))},
        "failed",
        "line",
    ),
    (far_from_flat_array, {"far": True, "flat": True}, "weak", "--layout"),
    (contradicted_layout, {"comparison": replace(DRAWN, agrees=False, ratio=990.0)}, "weak", "millimetres"),
    (contradicted_layout, {"comparison": replace(DRAWN, agrees=False)}, "weak", "another shape"),
    (misdrawn_microphone, {"comparison": replace(DRAWN, moved=np.arange(8) == 4)}, "ok", "mic5"),
    (crossed_cables, {"comparison": replace(DRAWN, order=CROSSED)}, "ok", "swapped: mic2 and mic4"),
    (
        crossed_cables,
        {"comparison": replace(DRAWN, order=CROSSED, twin=np.r_[4, 1:4, 0, 5:8])},
        "weak",
        "mic1 and mic5",
    ),
    (nothing_learnt, {"comparison": replace(DRAWN, learnt=0.02)}, "ok", "next to nothing"),
    (late_channels, {"late": 0.03 * (np.arange(8) == 1)}, "ok", "mic2 is 3 cm late"),
    (loose_fit, {"noise": 0.015, "precision": 0.003}, "weak", "fit only to 15.0 mm"),
    (early_microphone, {"early": 0.05 + 0.6 * (np.arange(8) == 3)}, "weak", "mic4 sooner"),
    (biased_anchors, {"range_biases": np.linspace(-0.4, 0.3, 8)}, "ok", "mic1 40 cm too short"),
    (uneven_plan, {"ground": True, "uneven": True}, "weak", "Only a plan"),
    (shadowed_microphone, {"shadowed": [2]}, "ok", "blocked at mic3"),
    (missing_echoes, {"unechoed": np.arange(8) == 5}, "weak", "not mic6"),
    (flat_path, {"level": True}, "weak", "Crouch"),
    (still_source, {"movement": 0.001}, "failed", "hardly moved"),
    (still_source, {"movement": 0.02, "surplus": 0.2}, "failed", "hardly moved"),
    (still_source, {"movement": 0.02, "sigmas": np.ones(8)}, "failed", "hardly moved"),
    (chance_fit, {"chance_noise": 0.004}, "failed", "No one geometry"),
    (few_sounds, {"surplus": 1.0}, "failed", "Too few"),
    (few_sounds, {"surplus": 2.0}, "weak", "Barely"),
    (undetermined, {"sigmas": np.ones(8)}, "failed", "does not determine"),
    (straight_path, {"path": replace(PATH, extent=np.array([4, 0.03, 0.02]))}, "failed", "straight line"),
    (straight_path, {"straight": True, "seconds": 3.0}, "failed", "lasts only 3 s"),
    (straight_path, {"straight": True}, "failed", "straight line"),
    (large_error, {"sigmas": np.full(8, 0.1)}, "weak", "10 cm"),
    (large_error, {"sigmas": np.r_[np.full(7, 0.002), 0.13]}, "weak", "mic8"),
    (rival_geometry, {"rival": 0.5}, "weak", "50 cm away"),
    (flat_path, {"path": replace(PATH, extent=np.array([4, 3, 0.03]))}, "weak", "raise and lower"),
    (mimicked_plane, {"planar": True, "path": replace(PATH, thickness=0.02)}, "weak", "--planar"),
    (halves_disagree, {"halves": 0.2}, "weak", "two halves"),
    (few_inliers, {"inlier_shares": np.full(8, 0.3)}, "weak", "30%"),
    (misfitting_microphone, {"inlier_shares": np.r_[0.3, np.full(7, 0.9)]}, "weak", "mic1"),
    (not_planar, {"rejected": {"plane": 0.1}}, "weak", "without --planar"),
    (biased_distances, {"rejected": {"unbiased distances": 0.2}, "range_bias": -0.3}, "weak", "30 cm too short"),
    (biased_distances, {"rejected": {"unbiased distances": 0.01}, "range_bias": 0.04}, "ok", "4 cm too long"),
    (unshared_clock, {"rejected": {"one clock": 0.1}}, "weak", "--unsynchronized"),
    (unshared_clock, {"late": np.arange(8) / 10, "labels": Labels("abcdefgh", "ABCDEFGH")}, "weak", "share a clock"),
    (changed_during_take, {"change_points": [ChangePoint("delay", (4, 5, 6, 7), 14.0, 0.05)]}, "weak", "b.wav"),
    (changed_during_take, {"change_points": [ChangePoint("move", (2,), 7.0, 0.3)]}, "weak", "mic3 seems to have moved"),
    (changed_during_take, {"change_points": [ChangePoint("order", (2, 3), 7.0)]}, "weak", "changed order near 7.0 s"),
    (changed_during_take, {"change_points": [ChangePoint("appear", (*range(8),), 7.0)]}, "weak", "before 7.0 s"),
    (changed_during_take, {"change_points": [ChangePoint("vanish", (2,), 7.0, 0.9)]}, "weak", "mic3 still hears"),
]


def test_sound_evidence_passes_every_check_and_every_check_is_tested():
    assert not any(check(SOUND) for check in CHECKS)
    assert {fault[0] for fault in FAULTS} == set(CHECKS)


@pytest.mark.parametrize(("check", "fault", "severity", "words"), FAULTS, ids=[fault[0].__name__ for fault in FAULTS])
def test_each_check_names_its_fault_and_a_remedy(check, fault, severity, words):
    finding = check(replace(SOUND, **fault))
    assert (finding.severity, words in describe(finding)) == (severity, True)
    assert finding.remedies


@given(st.lists(st.sampled_from(STATUSES)))
def test_the_gravest_finding_is_the_status(gravities):
    expected = "failed" if "failed" in gravities else "weak" if "weak" in gravities else "ok"
    assert status_of(Finding(severity, "cause") for severity in gravities) == expected


def test_neither_a_long_rest_in_a_good_walk_nor_a_short_walk_is_a_still_source():
    assert not still_source(replace(SOUND, movement=0.02))
    assert not still_source(replace(SOUND, surplus=0.2))


@pytest.mark.parametrize(
    "change",
    [{"noise": 0.002}, {"sigmas": np.full(5, 0.01)}, {"sigmas": np.full(6, 0.045)}, {"labels": Labels("abcde")}],
    ids=["a tight fit", "no harm", "six microphones", "no takes"],
)
def test_latency_is_blamed_only_where_it_is_assumed_misfits_and_does_harm(change):
    assert not uneven_latency(replace(SOUND, **FIVE_IN_TAKES | change))


def test_a_tape_across_or_a_drawing_fixes_a_degenerate_array():
    rows = replace(SOUND, conic=conic_through(ROWS, 0.001))
    assert not degenerate_array(replace(rows, tapes=np.array([[0, 1]])))
    assert not degenerate_array(replace(rows, comparison=DRAWN))
    assert conic_through(np.vstack([RING, np.zeros(3)]), 0.001) is None


@pytest.mark.parametrize(
    ("check", "fault", "echoes"),
    [
        (few_sounds, {"surplus": 2.0}, {"borne_out": True}),
        (loose_fit, {"noise": 0.015, "precision": 0.003}, {"echo_noise": 0.003}),
        (misfitting_microphone, {"inlier_shares": np.r_[0.3, np.full(7, 0.9)]}, {"shadowed": [0]}),
    ],
)
def test_echoes_make_up_for_what_the_direct_sound_lacks(check, fault, echoes):
    assert check(replace(SOUND, **fault))
    assert not check(replace(SOUND, **fault, **echoes))


def test_echoes_make_up_for_neither_too_few_sounds_nor_another_microphone():
    assert few_sounds(replace(SOUND, surplus=1.0, borne_out=True)).severity == "failed"
    assert misfitting_microphone(replace(SOUND, inlier_shares=np.r_[0.3, np.full(7, 0.9)], shadowed=[1]))


@pytest.mark.parametrize("poor", [{"noise": 0.015, "precision": 0.003}, {"close": False}, {"followed": 0.2}, {}])
@pytest.mark.parametrize(
    ("shape", "words", "status"),
    [
        ({"conic": conic_through(RING, 0.001)}, "on a ring", "weak"),
        ({"straight": True}, "straight line", "failed"),
        ({"level": True}, "in height", "weak"),
    ],
)
def test_no_shape_is_read_from_a_poor_fit_which_is_no_better_for_that(monkeypatch, poor, shape, words, status):
    values, points, _ = scattered()
    fit, rng = fit_from(points, values), np.random.default_rng(0)
    monkeypatch.setattr(judging, "gather_evidence", lambda *_: replace(SOUND, **shape, **poor))
    verdict = judging.judge(Adjustment(None, fit, fit, covariances(fit, rng)), rng)
    assert (verdict.status, words in " ".join(verdict.warnings)) == (status, not poor)


@pytest.mark.parametrize("seed", range(5))
def test_a_microphone_at_its_image_hears_early_sound_and_one_at_its_place_does_not(seed):
    _, points, sources = scattered(events=200, seed=seed)
    imaged = points.copy()
    points[3, 0], imaged[3, 0] = 0.2, -1.2  # either side of a wall, which is near enough for a strong echo
    direct, echo = (arrivals_at(places, sources, seed=seed) for places in (points, imaged))
    values = np.where(np.arange(200)[:, None] % 5 < 2, direct, echo)
    for places, flagged in ((imaged, True), (points, False)):
        assert bool(early_microphone(replace(SOUND, early=early_ratios(fit_from(places, values))))) == flagged


@pytest.mark.parametrize("confirmed", [True, False])
def test_only_a_confirmed_move_accounts_for_early_sound(confirmed):
    move = ChangePoint("move", (3,), 14.0, 0.3, confirmed=confirmed)
    evidence = replace(SOUND, early=0.05 + 0.6 * (np.arange(8) == 3), change_points=[move])
    assert (early_microphone(evidence) is None) == confirmed


def test_early_sound_is_no_sign_at_a_microphone_that_echoes_bear_out():
    assert not early_microphone(replace(SOUND, early=0.05 + 0.6 * (np.arange(8) == 3), shadowed=[3]))


def test_stray_peaks_far_ahead_of_a_microphone_are_not_its_direct_sound():
    _, points, sources = scattered(events=200)
    values = arrivals_at(points, sources)
    values[::2, 3] = values[::2].min(1) - 3
    assert not early_microphone(replace(SOUND, early=early_ratios(fit_from(points, values))))


@pytest.mark.parametrize("hop", [0.025, 0.128])
def test_a_slow_misfit_is_far_above_the_precision_at_any_frame_rate(hop):
    points, times = scattered()[1], hop * np.arange(400)
    sources = np.array([2.5, 2, 1.2]) + np.sin(np.linspace(0, 1, 400)[:, None] * [9, 13, 17])
    fit = fit_from(points, arrivals_at(points, sources))
    slow = 10 * fit.noise * np.sin(np.linspace(0, 20, 400)[:, None] + np.arange(8))
    model = replace(fit.model, arrivals=replace(fit.model.arrivals, times=times))
    bent = replace(fit, model=model, residuals=fit.residuals + slow, noise=7 * fit.noise)
    assert _precision(bent) < bent.noise / 2


@pytest.mark.parametrize("other", [{"borne_out": True}, {"shadowed": [3]}, {"comparison": DRAWN}, {"surplus": 2.0}])
def test_few_places_go_untold_where_something_else_vouches_for_the_microphone_or_all_have_few(other):
    assert seldom_heard(replace(SOUND, places=SELDOM, **other)) is None


@pytest.mark.parametrize("kind", ["vanish", "appear"])
def test_being_out_of_earshot_for_a_while_is_no_warning(kind):
    evidence = replace(SOUND, change_points=[ChangePoint(kind, (2,), 7.0, 0.1)])
    assert not any(check(evidence) for check in CHECKS)


def test_a_shadow_on_the_earlier_place_casts_no_doubt_on_a_move():
    assert shadowed_later_place(replace(SOUND, labels=Labels("aabcdefg", left=[0]), shadowed=[0, 4])) is None
