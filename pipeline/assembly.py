"""Turning a fit into a `Result`."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from ..datasets.audio_files import printable
from ..datasets.truth import Truth
from ..stages.alignment import Motion, best_motion
from ..stages.conclusion import Conclusion
from ..stages.fitting import Fit
from ..stages.uncertainty import sigmas, source_covariances
from ..stages.verdict import Finding, gravest_first, worst
from .config import Config
from .frames_of_reference import choose_frame
from .front_end import Survey
from .recorders import devices
from .result import Microphone, Result, SourcePosition, as_point
from .scale import choose_scale, is_timed

PLANAR_SIDE = (
    "The microphones lie in one plane, so the source's side of it is ambiguous: all sources are put on one side."
)


@dataclass(frozen=True)
class Run:
    """A result, with what its report and its table of arrivals need besides."""

    result: Result
    survey: Survey
    fit: Fit | None = None
    truth: Truth | None = None


def by_channel(survey: Survey, values: np.ndarray) -> np.ndarray:
    """Rows for the live channels, spread out to one for each input channel with NaN between."""
    spread = np.full((len(survey.input.channels), *values.shape[1:]), np.nan)
    spread[survey.live] = values
    return spread


def base_result(survey: Survey, config: Config, findings: list[Finding], **fields: Any) -> Result:
    """A result with these fields, and whatever follows from the survey. No microphone is placed unless they say so."""
    fixed = f"A fixed sound, such as a fan or crosstalk, led {survey.fixed_share:.0%} of the time and was set aside."
    findings = gravest_first([*findings, *survey.findings, *[Finding("ok", fixed)] * (survey.fixed_share > 0)])
    fields.setdefault("microphones", [_microphone(survey, k) for k in range(len(survey.input.channels))])
    return Result(
        version=version("micsurvey"),
        status=worst(findings),
        warnings=[printable(finding.message) for finding in findings],
        input=survey.input.label,
        events=len(survey.arrivals.values),
        seed=config.seed,
        config=config.model_dump(mode="json"),
        **fields,
    )


def _microphone(survey: Survey, index: int, **fields: Any) -> Microphone:
    channel = survey.input.channels[index]
    remarks = survey.remarks.get(index, [])
    return Microphone(name=channel.name, channel=channel.number, file=channel.file, remarks=remarks, **fields)


def microphones(
    survey: Survey, fit: Fit, points: np.ndarray, covariance: np.ndarray, shares: np.ndarray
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
        for k, index in enumerate(survey.live)
    }
    return [_microphone(survey, k, **known.get(k, {})) for k in range(len(survey.input.channels))]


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


def calibration_result(survey: Survey, conclusion: Conclusion, fit: Fit, config: Config) -> Result:
    """`fit` is the conclusion's, extended to all events."""
    covariance, origin = conclusion.covariance[:, :3, :3], conclusion.origin
    scale = choose_scale(
        by_channel(survey, fit.microphones), by_channel(survey, sigmas(covariance)), config, survey.input
    )
    points = scale.factor * fit.microphones
    spokes = (fit.microphones - fit.microphones.mean(0)) * (scale.sigma or 0)
    covariance = scale.factor**2 * covariance + spokes[:, :, None] * spokes[:, None, :]
    sigma = float(np.sqrt(np.mean(sigmas(covariance) ** 2)))
    frame = choose_frame(by_channel(survey, points), scale.factor * fit.sources, sigma, config.frame, survey.input)
    points, turn = frame.motion(points), frame.motion.rotation
    initial = scale.factor * origin.hypothesis.microphones
    timed = is_timed(survey.input, config)
    return base_result(
        survey,
        config,
        [*conclusion.findings, *scale.findings, *frame.findings, *[Finding("ok", PLANAR_SIDE)] * fit.model.planar],
        estimator=origin.estimator,
        notes=[scale.note, *frame.notes],
        microphones=microphones(
            survey, fit, points.round(12) + 0.0, turn.T @ covariance @ turn, conclusion.inlier_shares
        ),
        initial_microphones=[as_point(row) for row in by_channel(survey, best_motion(initial, points)(initial))],
        sources=source_positions(fit, frame.motion, scale.factor, sigma, config.speed if survey.tracks else None),
        devices=devices(survey, fit, conclusion.covariance, config.speed),
        planar=fit.model.planar,
        mirror_ambiguous=frame.mirror_ambiguous,
        speed_of_sound=config.speed * scale.factor if timed else None,
        speed_of_sound_sigma=config.speed * scale.sigma if timed and scale.sigma else None,
        noise=scale.factor * fit.noise,
        inlier_share=float(np.mean(conclusion.inlier_shares)),
    )
