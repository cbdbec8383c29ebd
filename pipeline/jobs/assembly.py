"""Turning a fit into a `Result`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from ...datasets.audio_files import printable
from ...datasets.truth import Truth
from ...stages.core import Finding, best_motion, gravest_first, status_of
from ...stages.fitting import Fit, sigmas
from ..results import (
    Microphone,
    Result,
    as_point,
    as_surfaces,
    check_layout,
    choose_frame,
    choose_scale,
    layout_frame,
    located,
    misdrawn_size,
    stood_upright,
)
from ..settings import Config
from .advice import advisable, closed_flags
from .changes import earlier_places, with_moves_told
from .channel_set import ChannelSet
from .conditions import conditions_of
from .measurements import Measurements
from .played import emission_times, played_notes, player_breaks
from .recorders import devices
from .setup import Outcome

PLANAR_SIDE = Finding(
    "ok", "The microphones lie in one plane, so the source's side of it is ambiguous: all sources are put on one side."
)


@dataclass(frozen=True)
class Run:
    """A result, with what its report and its table of arrivals need besides."""

    result: Result
    measured: Measurements
    fit: Fit | None = None
    truth: Truth | None = None


def base_result(measured: Measurements, config: Config, findings: Sequence[Finding], **fields: Any) -> Result:
    """A result with these fields, and whatever follows from the measurement.

    No microphone is placed unless they say so.
    """
    channels, share = measured.channels, measured.fixed_share
    fixed = f"A fixed sound, such as a fan or crosstalk, led {share:.0%} of the time and was set aside."
    findings = gravest_first([*channels.findings, *findings, *[Finding("ok", fixed)] * (share > 0)])
    closed = closed_flags(config, channels.input)
    findings = [replace(finding, remedy=advisable(finding.remedy, closed)) for finding in findings]
    fields["notes"] = [advisable(note, closed) for note in fields.get("notes", ())]
    fields.setdefault("microphones", [_microphone(channels, k) for k in range(len(channels.input.channels))])
    return Result(
        version=version("micsurvey"),
        status=status_of(findings),
        warnings=[printable(finding.message) for finding in findings],
        input=channels.input.label,
        followed_share=round(channels.conditions.followed, 3) if channels.conditions else None,
        events=len(measured.arrivals.values),
        seed=config.seed,
        config=config.model_dump(mode="json"),
        **fields,
    )


def _microphone(channels: ChannelSet, index: int, **fields: Any) -> Microphone:
    channel = channels.input.channels[index]
    remarks = [text for remarked, text in channels.remarks if remarked == index]
    fields |= {"remarks": remarks, "conditions": conditions_of(channels, index)}
    return Microphone(name=channel.name, channel=channel.number, file=channel.file, **fields)


def microphones(
    channels: ChannelSet, fit: Fit, points: np.ndarray, covariance: np.ndarray, shares: np.ndarray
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
            "earlier": earlier_places(channels, index, points, covariance),
        }
        for k, index in enumerate(channels.live)
    }
    return [_microphone(channels, k, **known.get(k, {})) for k in range(len(channels.input.channels))]


def calibration_result(outcome: Outcome, fit: Fit, config: Config) -> Result:
    """`fit` is the adjustment's, extended to all events."""
    measured, adjustment, verdict = outcome.measured, outcome.adjustment, outcome.verdict
    assert adjustment and verdict
    channels, covariance, comparison = (
        with_moves_told(measured.channels, fit.microphones, adjustment.sigmas),
        adjustment.covariance[:, :3, :3],
        adjustment.comparison,
    )
    source, by_channel = channels.input, channels.by_channel
    steady = by_channel(fit.microphones)
    steady[[channel for channel, _ in channels.moves]] = np.nan
    scale = choose_scale(steady, by_channel(sigmas(covariance)), config, source, adjustment.tapes is not None)
    points, sources = scale.factor * fit.microphones, scale.factor * fit.sources
    spokes = (fit.microphones - fit.microphones.mean(0)) * (scale.sigma or 0)
    covariance = scale.factor**2 * covariance + spokes[:, :, None] * spokes[:, None, :]
    sigma = float(np.sqrt(np.mean(sigmas(covariance) ** 2)))
    if comparison and not (config.frame.axes or config.frame.known):
        frame = layout_frame(points, sources, comparison)
    else:
        frame = choose_frame(by_channel(points), sources, sigma, config.frame, source)
    planes, floor = [replace(plane, distance=scale.factor * plane.distance) for plane in outcome.surfaces], None
    if config.frame.upright is not None:
        frame, floor = stood_upright(
            frame, by_channel(points), sources, planes, source.index_of(config.frame.upright, "upright")
        )
    layout, notes = None, [scale.note, *frame.notes(config.frame), *played_notes(fit, measured, config.speed)]
    slips = list(scale.findings)
    if comparison:
        layout, note = check_layout(comparison, points, covariance, channels.live, source)
        notes.append(note)
        # Sound bends round a small array's body, which makes it seem larger than it is drawn.
        if source.timed and scale.sigma is None and not fit.model.distant:
            slips += filter(None, [misdrawn_size(comparison, points, sigma, config)])
    points, turn = frame.motion(points), frame.motion.rotation
    initial, late = scale.factor * adjustment.origin.hypothesis.microphones, adjustment.late
    takes, emitted = source.takes_at(fit.model.arrivals.times), emission_times(fit, measured.peaks, config.speed)
    speed = config.speed if channels.tracks else None
    found = located(fit, frame.motion, scale.factor, sigma, speed, emitted=emitted, names=takes)
    unplaced = _unplaced(source.takes, {entry.name for entries in found.values() for entry in entries})
    remarks = [*[PLANAR_SIDE] * fit.model.planar, *player_breaks(fit, measured, config.speed), *unplaced]
    return base_result(
        replace(measured, channels=channels),
        config,
        [*slips, *outcome.findings, *frame.findings, *remarks],
        estimator=adjustment.origin.estimator,
        notes=notes,
        microphones=microphones(
            channels, fit, points.round(12) + 0.0, turn.T @ covariance @ turn, verdict.inlier_shares
        ),
        initial_microphones=[as_point(row) for row in by_channel(best_motion(initial, points)(initial))],
        devices=devices(channels, fit, adjustment.covariance, config.speed),
        delays=[]
        if late is None
        else [None if np.isnan(delay) else delay for delay in by_channel(late - late.min()) / config.speed],
        layout=layout,
        surfaces=as_surfaces(planes, frame.motion, floor, sigma),
        planar=fit.model.planar,
        mirror_ambiguous=frame.mirror_ambiguous,
        speed_of_sound=config.speed * scale.factor if source.timed else None,
        speed_of_sound_sigma=config.speed * scale.sigma if source.timed and scale.sigma else None,
        noise=scale.factor * fit.noise,
        inlier_share=float(np.mean(verdict.inlier_shares)),
        **found,
    )


def _unplaced(takes: Sequence[str], placed: set[str]) -> list[Finding]:
    left = [name for name in takes if name not in placed]
    listed = ", ".join(left[:6]) + f" and {len(left) - 6} more" * (len(left) > 6)
    return [Finding("ok", f"The source could not be placed in take(s) {listed}.")] * bool(left)
