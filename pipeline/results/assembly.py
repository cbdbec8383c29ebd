"""Turning a fit into a `Result`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from ...datasets.audio.files import printable
from ...datasets.positions.record import Positions
from ...stages.bundle_adjustment import Ground
from ...stages.core import Finding, best_motion, most_severe_first, radius, status_of
from ...stages.fitting import Fit, sigmas
from ...stages.wording import describe, remark, without_remedies_for
from ..front_end import ChannelSet, Measurements
from ..search import Outcome
from ..settings import Config
from .body import as_sphere, sphere_told
from .closed_flags import closed_flags
from .finding_records import finding_record
from .geography import on_earth
from .kept_places import with_kept_places_told
from .moves import earlier_places, with_moves_told
from .outdoors import plan_told, wind_told
from .placing import place
from .played import emission_times, played_notes, player_breaks
from .recorders import devices
from .records import Conditions, Microphone, as_point
from .result import Result
from .sources import located

ONE_SIDE = Finding("one_sided")


@dataclass(frozen=True)
class Run:
    """A result, with what its report and its table of arrivals need besides."""

    result: Result
    measured: Measurements
    fit: Fit | None = None
    truth: Positions | None = None


def base_result(measured: Measurements, config: Config, findings: Sequence[Finding], **fields: Any) -> Result:
    """A result with these fields, and whatever follows from the measurement.

    No microphone is placed unless they say so.
    """
    channels, share = measured.channels, measured.fixed_share
    fixed = [Finding("fixed_sound", values={"share": share})] if share > 0 else []
    closed = closed_flags(config, channels.input)
    findings = [without_remedies_for(finding, closed) for finding in [*channels.findings, *findings, *fixed]]
    records = [finding_record(finding) for finding in most_severe_first(findings)]
    fields["notes"] = [
        note if isinstance(note, str) else describe(without_remedies_for(note, closed))
        for note in fields.get("notes", ())
    ]
    fields["notes"] += map(printable, channels.input.readings)
    fields.setdefault("microphones", [_microphone(channels, k) for k in range(len(channels.input.channels))])
    return Result(
        version=version("micsurvey"),
        status=status_of(findings),
        warnings=[record.message for record in records],
        findings=records,
        input=channels.input.label,
        followed_share=round(channels.conditions.followed, 3) if channels.conditions else None,
        events=len(measured.arrivals.values),
        seed=config.seed,
        config=config.model_dump(mode="json"),
        **fields,
    )


def _microphone(channels: ChannelSet, index: int, **fields: Any) -> Microphone:
    channel = channels.input.channels[index]
    concerning = [finding for finding in channels.findings if channel.number in dict(finding.channels)]
    remarks = [text for finding in concerning if (text := remark(finding))]
    fields |= {"remarks": remarks, "conditions": conditions_of(channels, index)}
    return Microphone(name=channel.name, channel=channel.number, file=channel.file, **fields)


def microphones(
    channels: ChannelSet,
    fit: Fit,
    points: np.ndarray,
    covariance: np.ndarray,
    shares: np.ndarray,
    ground: Ground | None = None,
) -> list[Microphone]:
    """One for each input channel. `points` (n, 3), `covariance` (n, 3, 3) and `shares` (n,) are of the live ones.

    ground: in the frame of the points.
    """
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
            "sigma_horizontal": ground and float(sigmas(ground.horizontal(covariance[[k]]))[0]),
            "sigma_vertical": ground and float(np.sqrt(abs(ground.up @ covariance[k] @ ground.up))),
        }
        for k, index in enumerate(channels.live)
    }
    return [_microphone(channels, k, **known.get(k, {})) for k in range(len(channels.input.channels))]


def calibration_result(outcome: Outcome, fit: Fit, config: Config) -> Result:
    """`fit` is the adjustment's, extended to all events."""
    measured, adjustment, verdict = outcome.measured, outcome.adjustment, outcome.verdict
    assert adjustment and verdict
    channels = with_moves_told(measured.channels, fit.microphones, adjustment.sigmas)
    outdoors = config.is_outdoors(measured.arrivals.size)
    placed = place(adjustment, fit.sources, outcome.surfaces, channels, config, outdoors)
    rough = bool(sigmas(placed.covariance).mean() > config.verdict.weak_share * radius(placed.points))
    channels = with_kept_places_told(channels, placed.kept, rough=rough)
    source, by_channel, scale, frame = channels.input, channels.by_channel, placed.scale, placed.frame
    wind = None if adjustment.wind is None else config.speed * scale.factor * adjustment.wind @ frame.motion.rotation
    initial = scale.factor * adjustment.minimum.hypothesis.microphones
    late, biases = adjustment.delays, adjustment.range_biases
    takes, emitted = source.takes_at(fit.model.arrivals.times), emission_times(fit, measured.peaks, config.speed)
    speed = config.speed if channels.tracks else None
    found = located(fit, frame.motion, scale.factor, placed.sigma, speed, emitted=emitted, names=takes)
    plan = plan_told(adjustment, scale.factor, placed.mapped)
    sphere = as_sphere(fit, frame.motion, scale.factor)
    remarks = [
        *([plan] if plan else [ONE_SIDE] * fit.model.is_one_sided),
        *([sphere_told(sphere)] if sphere else []),
        *([] if wind is None else [wind_told(wind)]),
        *player_breaks(fit, measured, config.speed),
        *_unplaced(source.takes, {entry.name for entries in found.values() for entry in entries}),
    ]
    points = placed.points.round(12) + 0.0
    result = base_result(
        replace(measured, channels=channels),
        config,
        [*scale.findings, *outcome.findings, *frame.findings, *remarks],
        estimator=adjustment.minimum.estimator,
        notes=[*placed.notes, *played_notes(fit, measured, config.speed)],
        microphones=microphones(channels, fit, points, placed.covariance, verdict.inlier_shares, placed.ground),
        initial_microphones=[as_point(row) for row in by_channel(best_motion(initial, points)(initial))],
        devices=devices(channels, fit, adjustment.covariance, config.speed),
        delays=[] if late is None or biases is not None else _listed(by_channel(late - late.min()) / config.speed),
        range_biases=[] if biases is None else _listed(by_channel(biases)),
        layout=placed.layout,
        surfaces=placed.surfaces,
        planar=fit.model.planar or fit.model.arrivals.flat,
        mirror_ambiguous=frame.mirror_ambiguous,
        speed_of_sound=config.speed * scale.factor if source.timed else None,
        speed_of_sound_sigma=config.speed * scale.sigma if source.timed and scale.measured else None,
        scale_sigma=scale.sigma / scale.factor,
        heights_known=placed.mapped or not plan,
        wind=None if wind is None else as_point(wind),
        one_sided=fit.model.is_one_sided,
        sphere=sphere,
        noise=scale.factor * fit.noise,
        inlier_share=float(np.mean(verdict.inlier_shares)),
        **found,
    )
    return on_earth(result, source.system) if source.system and placed.on_layout else result


def _listed(values: np.ndarray) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]


def _unplaced(takes: Sequence[str], placed: set[str]) -> list[Finding]:
    left = [name for name in takes if name not in placed]
    return [Finding("unplaced_takes", values={"takes": left})] if left else []


def conditions_of(channels: ChannelSet, index: int) -> Conditions | None:
    """Of the input channel with this index."""
    if not (found := channels.conditions) or np.isnan(found.above_floor[index]):
        return None
    direct, seconds = found.direct[index], found.reverberation[index]
    return Conditions(
        direct_db=None if np.isnan(direct) else round(direct, 1),
        band=None if np.isnan(direct) else found.band[index].round().tolist(),
        above_floor_db=round(found.above_floor[index], 1),
        reverberation_seconds=None if np.isnan(seconds) else round(seconds, 2),
    )
