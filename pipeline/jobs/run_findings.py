"""The findings that a job adds to those of its chosen pass."""

from collections.abc import Iterator

from ...datasets.positions.record import Doubts
from ...stages.bundle_adjustment import size_ratio
from ...stages.core import Finding, most_severe_first, status_of
from ...stages.verdict import FIXED_SOUND, STILL_SHARE, layout_overruled
from ..front_end import FrontEnd
from ..inputs import Input
from ..results import causes_in_audio, check_sample_rate, check_separate_clocks, played_unused
from ..search import Outcome, unloadable_estimators
from ..settings import Config


def calibration_findings(outcome: Outcome, front_end: FrontEnd, config: Config, *, auto: bool) -> list[Finding]:
    """Collect a calibration's findings, with causes before what follows from them.

    auto: whether the estimators were chosen automatically.
    """
    measured, adjustment = outcome.measured, outcome.adjustment
    clock_findings: list[Finding] = []
    estimator_findings: list[Finding] = []
    if measured.arrivals.values.size and not (outcome.status == "ok" and measured.channels.is_complete):
        front_end.progress("checking clocks")
        clock_findings = check_separate_clocks(measured, config, outcome)
        if auto:
            estimator_findings = list(unloadable_estimators())

    fit = adjustment.fit if adjustment and outcome.status != "failed" else None
    if fit is None and measured.fixed_share >= STILL_SHARE:
        # A still source is set aside like any fixed sound, and what is left is its echoes and noise.
        return [*clock_findings, FIXED_SOUND, *estimator_findings]
    findings = [
        *clock_findings,
        *(causes_in_audio(outcome, front_end) if status_of(clock_findings) == "ok" else ()),
        *unused_knowledge(outcome, front_end),
        *outcome.findings,
        *check_sample_rate(front_end.playback, fit, config.speed, taped=bool(adjustment and adjustment.distance_prior)),
        *estimator_findings,
    ]
    return _with_advice_to_merge(findings, outcome, front_end.source)


def _with_advice_to_merge(findings: list[Finding], outcome: Outcome, source: Input) -> list[Finding]:
    """Point to `merge` in the gravest finding, if each file could be a take, and together they fit no one geometry."""
    several = source.recording and source.recording.whole_files > 1 and not source.takes
    fits_throughout = outcome.verdict and outcome.verdict.explained and not outcome.change_points
    if not several or outcome.status == "ok" or (fits_throughout and outcome.status == "weak"):
        return findings
    gravest = most_severe_first(findings)[0]
    if "merge_takes" in gravest.remedies:
        return findings
    return [finding.with_remedy("merge_takes") if finding is gravest else finding for finding in findings]


def unused_knowledge(outcome: Outcome, front_end: FrontEnd) -> Iterator[Finding]:
    """Name what the user gave and the result does without. Unused tapes are named where the scale is chosen."""
    source = front_end.source
    if "played" in outcome.setup.ignored and source.played:
        yield played_unused(source.played.name, found=bool(front_end.playback))
    if source.layout_doubts and not source.layout_prior:
        code = "weak_layout" if source.layout_doubts.status == "weak" else "layout_of_unknown_status"
        yield Finding(code, remedies=("give_ok_result",))
    if "layout" in outcome.setup.ignored and source.layout and outcome.adjustment:
        layout_points = source.layout.points[outcome.measured.channels.live]
        yield layout_overruled(size_ratio(layout_points, outcome.adjustment.microphones))


def inherited_findings(doubts: Doubts | None) -> list[Finding]:
    """Pass on the verdict of a given array's own calibration, if that was not `ok`."""
    if doubts is None or doubts.status == "ok":
        return []
    if doubts.status == "weak":
        return [Finding("weak_array", "weak", remedies=("calibrate_again",))]
    return [Finding("array_of_unknown_status", "weak", remedies=("give_result",))]
