"""Each check alone: silent on sound evidence, and with the right finding once its own fault is put in."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.bundle_adjustment import LayoutComparison
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.core import Finding, conic_through, status_of
from micsurvey.stages.core.findings import STATUSES
from micsurvey.stages.diagnostics import Diagnostics
from micsurvey.stages.diagnostics.array_shape import ArrayShape
from micsurvey.stages.diagnostics.biases import Biases
from micsurvey.stages.diagnostics.coverage import Coverage
from micsurvey.stages.diagnostics.echo_summary import EchoSummary
from micsurvey.stages.diagnostics.fit_quality import FitQuality
from micsurvey.stages.diagnostics.path_shape import PathShape
from micsurvey.stages.diagnostics.priors import Priors
from micsurvey.stages.diagnostics.uncertainty import Uncertainty
from micsurvey.stages.geometry import Layout
from micsurvey.stages.verdict import Labels, VerdictOptions, reach_verdict
from micsurvey.stages.verdict.evidence import Evidence
from micsurvey.stages.verdict.judging import CHECKS
from micsurvey.stages.wording import describe

SOUND = Evidence(
    fit=FitQuality(0.003, inlier_shares=np.full(8, 0.9), inlier_counts=np.full(8, 200), early_ratios=np.zeros(8)),
    coverage=Coverage(redundancy=50.0, places=np.full(8, 30.0), movement=1.0, size=2.0),
    errors=Uncertainty(sigmas=np.full(8, 0.002)),
    array=ArrayShape(radius=2.0),
    path=PathShape(np.array([4.0, 3.0, 1.5]), np.full(3, 0.01), thickness=1.0, thickness_blur=0.01, distance=2.0),
    biases=Biases(),
    priors=Priors(),
    echoes=EchoSummary(),
    change_points=(),
    labels=Labels([f"mic{k}" for k in range(1, 9)], ["a.wav", "b.wav"], recorder_indices=np.arange(8) // 4),
    limits=VerdictOptions(),
)
CHECK = {check.__name__.removeprefix("check_"): check for check in CHECKS}


def evidence_with(changes):
    """Sound evidence, with changes such as {"fit.noise": 0.01}."""
    evidence = SOUND
    for path, value in changes.items():
        subject, _, name = path.partition(".")
        changed = replace(getattr(evidence, subject), **{name: value}) if name else value
        evidence = replace(evidence, **{subject: changed})
    return evidence


def run(check, changes):
    return CHECK[check](evidence_with(changes))


def verdict_with(changes):
    evidence = evidence_with(changes)
    diagnostics = Diagnostics(**{field.name: getattr(evidence, field.name) for field in fields(Diagnostics)})
    return reach_verdict(diagnostics, evidence.change_points, evidence.labels, evidence.limits)


def codes(verdict):
    return [finding.code for finding in verdict.findings]


def one_of_eight(column, value, others):
    return np.where(np.arange(8) == column, value, others)


def layout(**changes):
    drawing = Layout(RING_POINTS, None, np.full(8, -1))
    agreeing = LayoutComparison(drawing, np.arange(8), None, np.ones(8), np.zeros(8, bool), True, None, 0.9)
    return {"priors.layout": replace(agreeing, **changes)}


def change(*arguments, **keywords):
    return {"change_points": [ChangePoint(*arguments, **keywords)]}


def errors(sigma, microphones=8):
    return {"errors.sigmas": np.full(microphones, sigma)}


RING_POINTS = np.column_stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4), np.zeros(8)])
ROW_POINTS = np.column_stack([np.arange(8) // 2, np.arange(8) % 2, np.zeros(8)])
RING = {"array.conic": conic_through(RING_POINTS, 0.001)}
ROWS = {"array.conic": conic_through(ROW_POINTS, 0.001)}
LINE = {"array.conic": conic_through(ROW_POINTS * [1, 0, 0], 0.001)}
CROSSED = np.array([0, 3, 2, 1, 4, 5, 6, 7])
SELDOM = {"coverage.places": one_of_eight(3, 4.0, 30.0)}
EARLY = {"fit.early_ratios": one_of_eight(3, 0.65, 0.05)}
LOOSE = {"fit.noise": 0.015, "fit.precision": 0.003}
MISFIT = {"fit.inlier_shares": one_of_eight(0, 0.3, 0.9)}
MOVED = {"labels.vacated": [0]}
STRAIGHT = {"path.straight": True}
NARROW = {"path.extent": np.array([3.1, 0.07, 0.02]), "path.blur": np.full(3, 0.006)}
BRIEF = {"coverage.seconds": 3.0, "labels.metres_per_sample": 0.02}
FIVE_IN_TAKES = {"labels": Labels("abcde", from_takes=True), "fit.noise": 0.02} | errors(0.045, 5)
ALL = list(range(1, 9))


def biased(shift, bias):
    return {"biases.rejected": {"unbiased distances": shift}, "biases.mean_range_bias": bias}


def fault(check, changes, code, severity, channels=(), remedy=None, **values):
    return pytest.param(check, changes, code, severity, channels, remedy, values, id=f"{check}-{code}")


FAULTS = [
    fault("uneven_latency", FIVE_IN_TAKES, "uneven_latency", "weak", noise=0.02),
    fault("uneven_latency", FIVE_IN_TAKES | errors(1, 5), "uneven_latency", "failed", remedy="one_latency"),
    fault("unfixed_later_place", MOVED | errors(0.03), "new_place_uncertain", "weak", [2]),
    fault("shadowed_later_place", MOVED | {"echoes.shadowed": (1,)}, "move_or_shadow", "weak", [2]),
    fault("shadowed_later_place", MOVED | {"labels.doubtful_moves": [0, 1]}, "move_or_shadow", "weak", [2]),
    fault("seldom_heard", SELDOM, "seldom_heard", "weak", [4]),
    fault("degenerate_array", RING, "ring_array", "weak", None, "tape_between"),
    fault("degenerate_array", ROWS | {"priors.taped_pairs": np.array([[0, 6]])}, "two_row_array", "weak", None),
    fault("degenerate_array", LINE | errors(1), "line_array", "failed", remedy="give_layout"),
    fault("far_from_flat_array", {"array.far_field": True, "array.flat": True}, "far_from_flat_array", "weak"),
    fault("contradicted_layout", layout(agrees=False, ratio=990.0), "layout_size", "weak", likely_unit="millimetres"),
    fault("contradicted_layout", layout(agrees=False), "layout_shape", "weak"),
    fault("misdrawn_microphone", layout(moved=np.arange(8) == 4), "layout_overruled_at", "ok", [5]),
    fault("crossed_cables", layout(order=CROSSED), "swapped_channels", "ok", [2, 4], wiring=[(2, 4), (4, 2)]),
    fault("crossed_cables", layout(order=CROSSED, twin=np.r_[4, 1:4, 0, 5:8]), "ambiguous_swap", "weak", [1, 2, 4, 5]),
    fault("nothing_learnt", layout(learnt=0.02), "layout_not_refined", "ok"),
    fault("late_channels", {"biases.delays": one_of_eight(1, 0.03, 0)}, "channel_delays", "ok", [2], metres=[0.03]),
    fault("loose_fit", LOOSE, "loose_fit", "weak", noise=0.015, precision=0.003),
    fault("early_microphone", EARLY, "early_sound", "weak", [4]),
    fault("biased_anchors", {"biases.range_biases": np.arange(8.0)}, "anchor_biases", "ok", ALL, biases=[*range(8)]),
    fault("uneven_plan", {"array.on_ground": True, "array.uneven": True}, "uneven_plan", "weak"),
    fault("shadowed_microphone", {"echoes.shadowed": (2,)}, "placed_by_echoes", "ok", [3]),
    fault("missing_echoes", {"echoes.missing": (5,)}, "missing_echoes", "weak", [6]),
    fault("still_source", {"coverage.movement": 0.001}, "still_source", "failed"),
    fault("still_source", {"coverage.movement": 0.02, "coverage.redundancy": 0.2}, "still_or_distant_source", "failed"),
    fault("still_source", {"coverage.movement": 0.02} | errors(1), "still_or_distant_source", "failed"),
    fault("chance_fit", {"fit.chance_noise": 0.004}, "no_geometry", "failed"),
    fault("few_sounds", {"coverage.redundancy": 1.0}, "too_few_sounds", "failed"),
    fault("few_sounds", {"coverage.redundancy": 2.0}, "few_sounds", "weak"),
    fault("undetermined", errors(1), "undetermined", "failed"),
    fault("straight_path", NARROW, "straight_path", "failed"),
    fault("straight_path", {"path.extent": np.array([4, 0.03, 0.02])}, "straight_path", "failed"),
    fault("straight_path", STRAIGHT | BRIEF, "straight_path", "failed", remedy="record_longer", take_seconds=3.0),
    fault("straight_path", STRAIGHT, "straight_path", "failed", remedy="walk_in_loops"),
    fault("large_error", errors(0.035) | {"priors.rigid_devices": True}, "large_error", "weak"),
    fault("large_error", errors(0.125), "large_error", "weak", sigma=0.125),
    fault("large_error", {"errors.sigmas": one_of_eight(7, 0.13, 0.002)}, "uncertain_microphone", "weak", [8]),
    fault("large_error", {"errors.sigmas": one_of_eight(7, 0.9, 0.002)}, "uncertain_microphone", "weak", [8]),
    fault("rival_geometry", {"errors.rival_distance": 0.5}, "rival_geometry", "weak", distance=0.5),
    fault("flat_path", {"path.level": True}, "level_path", "weak", remedy="crouch_and_reach"),
    fault("flat_path", {"path.extent": np.array([4, 3, 0.03])}, "level_path", "weak"),
    fault("mimicked_plane", {"array.held_planar": True, "path.thickness": 0.02}, "doubtful_plane", "weak"),
    fault("halves_disagree", {"errors.halves_distance": 0.2}, "halves_disagree", "weak", distance=0.2),
    fault("few_inliers", {"fit.inlier_shares": np.full(8, 0.3)}, "few_inliers", "weak", inlier_share=0.3),
    fault("misfitting_microphone", MISFIT, "misfitting_channels", "weak", [1], inlier_shares=[0.3]),
    fault("not_planar", {"biases.rejected": {"plane": 0.1}}, "not_planar", "weak", remedy="without_planar"),
    fault("biased_distances", biased(0.2, -0.3), "range_bias", "weak", bias=-0.3),
    fault("biased_distances", biased(0.01, 0.04), "range_bias", "ok", bias=0.04),
    fault("unshared_clock", {"biases.rejected": {"one clock": 0.1}}, "unshared_clock", "weak", remedy="unsynchronized"),
    fault("unshared_clock", {"biases.delays": np.arange(8), "labels.recorders": "ABCDEFGH"}, "unshared_clock", "weak"),
    fault("changed_during_take", change("delay", (4, 5), 14.0, 0.05), "suspected_gap", "weak", [5, 6], file="b.wav"),
    fault("changed_during_take", change("move", (2,), 7.0, 0.3), "suspected_move", "weak", [3], distance=0.3),
    fault("changed_during_take", change("order", (2, 3), 7.0), "suspected_reordering", "weak", [3, 4], time=7.0),
    fault("changed_during_take", change("appear", (*range(8),), 7.0), "unexplained_start", "weak", ALL, time=7.0),
    fault("changed_during_take", change("vanish", (2,), 7.0, 0.9), "stops_fitting", "weak", [3]),
]


def test_sound_evidence_passes_every_check_and_every_check_is_tested():
    assert verdict_with({}).findings == []
    assert {fault.values[0] for fault in FAULTS} == set(CHECK)


@pytest.mark.parametrize(("check", "changes", "code", "severity", "channels", "remedy", "values"), FAULTS)
def test_each_check_names_its_fault_and_a_remedy(check, changes, code, severity, channels, remedy, values):
    finding = run(check, changes)
    assert (finding.code, finding.severity) == (code, severity)
    if channels is None:  # by symmetry, several pairs are equally good to measure
        assert len(finding.channels) == 2
    else:
        assert [channel.number for channel in finding.channels] == list(channels)
    assert {name: finding.values[name] for name in values} == values
    assert remedy in finding.remedies if remedy else finding.remedies
    assert describe(finding), "the finding has all the values that its wording needs"


@given(st.lists(st.sampled_from(STATUSES)))
def test_the_gravest_finding_is_the_status(severities):
    expected = "failed" if "failed" in severities else "weak" if "weak" in severities else "ok"
    assert status_of(Finding("cause", severity) for severity in severities) == expected


def test_neither_a_long_rest_in_a_good_walk_nor_a_short_walk_is_a_still_source():
    assert not run("still_source", {"coverage.movement": 0.02})
    assert not run("still_source", {"coverage.redundancy": 0.2})


@pytest.mark.parametrize(
    "changes",
    [{"fit.noise": 0.002}, errors(0.01, 5), errors(0.045, 6), {"labels": Labels("abcde")}],
    ids=["a tight fit", "no harm", "six microphones", "no takes"],
)
def test_latency_is_blamed_only_where_it_is_assumed_misfits_and_does_harm(changes):
    assert not run("uneven_latency", FIVE_IN_TAKES | changes)


def test_a_tape_across_or_a_drawing_fixes_a_degenerate_array():
    assert not run("degenerate_array", ROWS | {"priors.taped_pairs": np.array([[0, 1]])})
    assert not run("degenerate_array", ROWS | layout())
    assert conic_through(np.vstack([RING_POINTS, np.zeros(3)]), 0.001) is None


@pytest.mark.parametrize(
    ("check", "changes", "echoes"),
    [
        ("few_sounds", {"coverage.redundancy": 2.0}, {"echoes.confirm_all": True}),
        ("loose_fit", LOOSE, {"echoes.noise": 0.003}),
        ("misfitting_microphone", MISFIT, {"echoes.vouched": (0,)}),
        ("early_microphone", EARLY, {"echoes.noise": 0.003}),
        ("flat_path", {"path.level": True}, {"echoes.sides_settled": True}),
    ],
)
def test_echoes_make_up_for_what_the_direct_sound_lacks(check, changes, echoes):
    assert run(check, changes)
    assert not run(check, changes | echoes)


def test_a_level_walk_names_the_microphones_whose_distant_mirror_images_remain():
    def finding(distances):
        return run("flat_path", {"path.level": True, "path.mirror_distances": np.array(distances)})

    assert not finding([0, 0.02, 0, 0, 0, 0])
    assert (finding([0, 0.02, 1, 0, 0, 0]).code, len(finding([0, 0.02, 1, 0, 0, 0]).channels)) == (
        "side_of_walk_unknown",
        1,
    )
    assert finding([1] * 6).code == "level_path"


def test_echoes_make_up_for_neither_too_few_sounds_nor_another_microphone():
    assert run("few_sounds", {"coverage.redundancy": 1.0, "echoes.confirm_all": True}).severity == "failed"
    assert run("misfitting_microphone", MISFIT | {"echoes.vouched": (1,)})


@pytest.mark.parametrize("poor", [LOOSE, {"fit.close": False}, {"coverage.followed": 0.2}, {}])
@pytest.mark.parametrize(
    ("shape", "code", "status"),
    [(RING, "ring_array", "weak"), (STRAIGHT, "straight_path", "failed"), ({"path.level": True}, "level_path", "weak")],
)
def test_no_shape_is_read_from_a_poor_fit_which_is_no_better_for_that(poor, shape, code, status):
    verdict = verdict_with(shape | poor)
    assert (verdict.status, code in codes(verdict)) == (status, not poor)


def test_only_the_first_failure_is_told_and_with_it_a_layout_that_was_set_aside():
    failing = {"coverage.redundancy": 1.0} | errors(1)
    assert codes(verdict_with(failing)) == ["too_few_sounds"]
    assert codes(verdict_with(failing | layout(agrees=False))) == ["too_few_sounds", "layout_shape"]


def test_no_better_walk_is_advised_for_a_degenerate_array():
    verdict = verdict_with(RING | errors(0.1))
    assert (codes(verdict), verdict.degenerate) == (["ring_array"], True)


@pytest.mark.parametrize(
    ("excuse", "unfitted"),
    [
        ({}, [0]),
        ({"echoes.vouched": (0,)}, []),
        ({"coverage.spare_distances": 20}, []),
        ({"coverage.sparse": True} | layout(), []),
    ],
)
def test_a_microphone_that_fits_nowhere_is_marked_unless_it_has_a_reason(excuse, unfitted):
    verdict = verdict_with({"fit.inlier_shares": one_of_eight(0, 0.1, 0.9)} | excuse)
    assert np.flatnonzero(verdict.unfitted).tolist() == unfitted


@pytest.mark.parametrize(("spare", "expected"), [(0, ["too_few_distances"]), (7, ["few_distances"]), (8, [])])
def test_distances_between_the_microphones_are_judged_by_their_number_and_not_as_a_walk(spare, expected):
    assert codes(verdict_with({"coverage.spare_distances": spare} | RING | STRAIGHT)) == expected


@pytest.mark.parametrize("confirmed", [True, False])
def test_only_a_confirmed_move_accounts_for_early_sound(confirmed):
    assert (run("early_microphone", EARLY | change("move", (3,), 14.0, 0.3, confirmed=confirmed)) is None) == confirmed


@pytest.mark.parametrize(
    "other", [{"echoes.confirm_all": True}, {"echoes.vouched": (3,)}, layout(), {"coverage.redundancy": 2.0}]
)
def test_few_places_go_untold_where_something_else_vouches_for_the_microphone_or_all_have_few(other):
    assert run("seldom_heard", SELDOM | other) is None


@pytest.mark.parametrize("kind", ["vanish", "appear"])
def test_being_out_of_earshot_for_a_while_is_no_warning(kind):
    assert verdict_with(change(kind, (2,), 7.0, 0.1)).findings == []


def test_a_shadow_on_the_earlier_place_casts_no_doubt_on_a_move():
    assert run("shadowed_later_place", MOVED | {"echoes.shadowed": (0, 4)}) is None
