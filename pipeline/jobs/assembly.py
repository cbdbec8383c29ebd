"""Turning a fit into a `Result`."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from ...datasets.audio_files import printable
from ...datasets.truth import Truth
from ...stages.bundle_adjustment import Adjustment
from ...stages.core import Finding, Motion, best_motion, gravest_first, status_of
from ...stages.fitting import Fit, sigmas, source_covariances
from ...stages.verdict import Verdict
from ..results import Microphone, Result, SourcePosition, as_point, choose_frame, choose_scale, is_timed
from ..settings import Config
from .measuring import Measured
from .recorders import devices
from .roster import Roster

PLANAR_SIDE = Finding(
    "ok", "The microphones lie in one plane, so the source's side of it is ambiguous: all sources are put on one side."
)


@dataclass(frozen=True)
class Run:
    """A result, with what its report and its table of arrivals need besides."""

    result: Result
    measured: Measured
    fit: Fit | None = None
    truth: Truth | None = None


def base_result(measured: Measured, config: Config, findings: Sequence[Finding], **fields: Any) -> Result:
    """A result with these fields, and whatever follows from the measurement.

    No microphone is placed unless they say so.
    """
    roster, share = measured.roster, measured.fixed_share
    fixed = f"A fixed sound, such as a fan or crosstalk, led {share:.0%} of the time and was set aside."
    findings = gravest_first([*findings, *roster.findings, *[Finding("ok", fixed)] * (share > 0)])
    fields.setdefault("microphones", [_microphone(roster, k) for k in range(len(roster.input.channels))])
    return Result(
        version=version("micsurvey"),
        status=status_of(findings),
        warnings=[printable(finding.message) for finding in findings],
        input=roster.input.label,
        events=len(measured.arrivals.values),
        seed=config.seed,
        config=config.model_dump(mode="json"),
        **fields,
    )


def _microphone(roster: Roster, index: int, **fields: Any) -> Microphone:
    channel = roster.input.channels[index]
    remarks = [text for own, text in roster.remarks if own == index]
    return Microphone(name=channel.name, channel=channel.number, file=channel.file, remarks=remarks, **fields)


def microphones(
    roster: Roster, fit: Fit, points: np.ndarray, covariance: np.ndarray, shares: np.ndarray
) -> list[Microphone]:
    """One for each input channel. `points` (n, 3), `covariance` (n, 3, 3) and `shares` (n,) are of the live ones."""
    inliers = fit.inliers
    residuals = np.sqrt((np.where(inliers, fit.residuals, 0) ** 2).sum(0) / np.maximum(inliers.sum(0), 1))
    known = {
        int(index): {
            "position": as_point(points[k]),
            "sigma": float(np.sqrt(np.trace(covariance[k]))) or None,
            "covariance": covariance[k].tolist() if covariance[k].any() else None,
            "inlier_share": float(shares[k]),
            "residual": float(residuals[k]),
        }
        for k, index in enumerate(roster.live)
    }
    return [_microphone(roster, k, **known.get(k, {})) for k in range(len(roster.input.channels))]


def source_positions(
    fit: Fit, placing: Motion, factor: float, microphone_sigma: float, speed: float | None
) -> list[SourcePosition]:
    """The events that fit. With `speed`, their times are taken back from reception to emission."""
    rows, times = np.flatnonzero(fit.inliers.any(1)), fit.model.arrivals.times
    # A microphone's error counts as noise on its arrivals, by the third of it that lies along the line of sight.
    errors = factor * sigmas(source_covariances(fit))[rows] * np.sqrt(1 + (microphone_sigma / fit.noise) ** 2 / 3)
    if times is not None and speed:
        times = times - np.linalg.norm(fit.events[:, :3] - fit.microphones.mean(0), axis=1) / speed
    return [
        SourcePosition(time=None if times is None else times[row], position=position, sigma=error, event=row)
        for row, position, error in zip(rows.tolist(), placing(factor * fit.events[rows, :3]).tolist(), errors.tolist())
    ]


def calibration_result(
    measured: Measured, adjustment: Adjustment, verdict: Verdict, fit: Fit, config: Config
) -> Result:
    """`fit` is the adjustment's, extended to all events."""
    roster, covariance, origin = measured.roster, adjustment.covariance[:, :3, :3], adjustment.origin
    scale = choose_scale(
        roster.by_channel(fit.microphones), roster.by_channel(sigmas(covariance)), config, roster.input
    )
    points = scale.factor * fit.microphones
    spokes = (fit.microphones - fit.microphones.mean(0)) * (scale.sigma or 0)
    covariance = scale.factor**2 * covariance + spokes[:, :, None] * spokes[:, None, :]
    sigma = float(np.sqrt(np.mean(sigmas(covariance) ** 2)))
    frame = choose_frame(roster.by_channel(points), scale.factor * fit.sources, sigma, config.frame, roster.input)
    points, turn = frame.motion(points), frame.motion.rotation
    initial = scale.factor * origin.hypothesis.microphones
    timed = is_timed(roster.input, config)
    return base_result(
        measured,
        config,
        [*verdict.findings, *scale.findings, *frame.findings, *[PLANAR_SIDE] * fit.model.planar],
        estimator=origin.estimator,
        notes=[scale.note, *frame.notes],
        microphones=microphones(roster, fit, points.round(12) + 0.0, turn.T @ covariance @ turn, verdict.inlier_shares),
        initial_microphones=[as_point(row) for row in roster.by_channel(best_motion(initial, points)(initial))],
        sources=source_positions(fit, frame.motion, scale.factor, sigma, config.speed if roster.tracks else None),
        devices=devices(roster, fit, adjustment.covariance, config.speed),
        planar=fit.model.planar,
        mirror_ambiguous=frame.mirror_ambiguous,
        speed_of_sound=config.speed * scale.factor if timed else None,
        speed_of_sound_sigma=config.speed * scale.sigma if timed and scale.sigma else None,
        noise=scale.factor * fit.noise,
        inlier_share=float(np.mean(verdict.inlier_shares)),
    )
