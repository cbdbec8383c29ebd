"""Turning the outcome of a calibration into a `Result`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....stages.bundle_adjustment import Adjustment
from ....stages.core import Finding, Status, best_motion, radius
from ....stages.fitting import ArrayOnGround, Fit, sigmas
from ....stages.geometry import RawSolution
from ....stages.levels import Gains
from ...front_end import ChannelSet
from ...records import HardSphere, MinimalSolution, SourcePosition, as_point
from ...search import Outcome
from ...settings import Config
from ..placement.placing import Placement, place
from ..result import Result
from .base import base_result
from .geography import georeferenced
from .microphones import microphone_records, report_moves
from .playback import emission_times, played_notes, player_breaks
from .recorders import channel_drifts, device_records
from .responses import report_gains, response_fields
from .sources import source_records
from .sphere import sphere_record

ONE_SIDE = Finding("one_sided")


def calibration_result(outcome: Outcome, fit: Fit, config: Config, gains: Gains | None) -> Result:
    """Make the result of a calibration that did not fail.

    fit: that of the outcome's adjustment, extended to all events.
    gains: of the live channels, if the input is audio.
    """
    measured, adjustment, verdict = outcome.measured, outcome.adjustment, outcome.verdict
    assert adjustment and verdict
    source = measured.channels.input
    channels = report_moves(measured.channels, fit.microphones, adjustment.sigmas)
    channels = report_gains(channels, gains)
    outdoors = config.is_outdoors(measured.arrivals.size)
    placed = place(adjustment, fit.sources, outcome.surfaces, channels, config, outdoors)
    channels = _report_layout_positions(channels, placed, config)
    scale, frame = placed.scale, placed.frame

    sources_and_directions = source_records(
        fit,
        frame.motion,
        scale.factor,
        placed.sigma,
        config.speed if channels.tracks else None,
        emitted=emission_times(fit, measured.peaks, config.speed),
        details=[{"name": name} for name in source.takes_at(fit.model.arrivals.times)],
        on_ground=_on_ground(adjustment, placed, mapped=bool(source.crs)),
    )
    wind = None if adjustment.wind is None else config.speed * scale.factor * adjustment.wind @ frame.motion.rotation
    sphere = sphere_record(fit, frame.motion, scale.factor)
    heights = _heights_finding(adjustment, placed)
    findings = [*scale.findings, *outcome.findings, *frame.findings]
    if heights:
        findings.append(heights)
    elif fit.model.is_one_sided:
        findings.append(ONE_SIDE)
    findings += _model_findings(sphere, wind)
    findings += channel_drifts(channels, fit, adjustment.covariance, config.speed)
    findings += player_breaks(fit, measured, config.speed)
    placed_takes = {event.name for events in sources_and_directions.values() for event in events}
    if unplaced_takes := [name for name in source.takes if name not in placed_takes]:
        findings.append(Finding("unplaced_takes", values={"takes": unplaced_takes}))

    points = placed.points.round(12) + 0.0  # so that a coordinate which the frame sets to zero is exactly that
    initial = scale.factor * adjustment.minimum.hypothesis.microphones
    responses = response_fields(measured, adjustment, gains, config.speed)
    is_late = adjustment.delays is not None and adjustment.range_biases is None
    delays = np.array([fields["delay"] for fields in responses]) if is_late else None
    result = base_result(
        replace(measured, channels=channels),
        config,
        findings,
        estimator=adjustment.minimum.estimator,
        notes=[*placed.notes, *played_notes(fit, measured, config.speed)],
        microphones=microphone_records(
            channels, fit, points, placed.covariance, verdict.inlier_shares, placed.ground, responses
        ),
        initial_microphones=[as_point(row) for row in channels.by_channel(best_motion(initial, points)(initial))],
        minimal_solution=_minimal_solution(outcome.raw_solution, channels, points, scale.factor),
        devices=device_records(channels, fit, adjustment.covariance, config.speed),
        delays=_list_by_channel(channels, delays),
        range_biases=_list_by_channel(channels, adjustment.range_biases),
        layout=placed.layout,
        surfaces=placed.surfaces,
        planar=fit.model.planar or fit.model.arrivals.flat,
        mirror_ambiguous=frame.mirror_ambiguous,
        speed_of_sound=config.speed * scale.factor if source.timed else None,
        speed_of_sound_sigma=config.speed * scale.sigma if source.timed and scale.measured else None,
        scale_sigma=scale.sigma / scale.factor,
        heights_known=placed.has_layout_heights or not heights,
        wind=None if wind is None else as_point(wind),
        one_sided=fit.model.is_one_sided,
        sphere=sphere,
        noise=scale.factor * fit.noise,
        inlier_share=float(np.mean(verdict.inlier_shares)),
        **sources_and_directions,
    )
    return georeferenced(result, source.crs) if source.crs and placed.in_layout_frame else result


def _on_ground(adjustment: Adjustment, placed: Placement, *, mapped: bool) -> ArrayOnGround | None:
    """Describe the array for its sources' errors, if all lies near one plane, or is on a map."""
    covariances = adjustment.covariance[:, :3, :3]
    if adjustment.ground:
        return ArrayOnGround(adjustment.ground.up, covariances)
    return ArrayOnGround(placed.frame.motion.rotation[:, 2], covariances) if mapped and placed.in_layout_frame else None


def _minimal_solution(
    raw: RawSolution | None, channels: ChannelSet, points: np.ndarray, factor: float
) -> MinimalSolution | None:
    """Scale a minimal solver's solution by `factor`, and lay it on the final points (live, 3)."""
    if raw is None or np.isfinite(raw.microphones).all(1).sum() < 3:
        return None
    motion = best_motion(factor * raw.microphones, points)
    times = [None] * len(raw.sources) if raw.times is None else raw.times.tolist()
    positions = map(as_point, motion(factor * raw.sources))
    return MinimalSolution(
        solver=raw.solver,
        microphones=[as_point(row) for row in channels.by_channel(motion(factor * raw.microphones))],
        sources=[SourcePosition(time=time, position=point) for time, point in zip(times, positions) if point],
    )


def _report_layout_positions(channels: ChannelSet, placed: Placement, config: Config) -> ChannelSet:
    """Add a finding for the microphones whose positions are the layout's. It is weak if all are, and are rough."""
    if not placed.at_layout_position.any():
        return channels
    is_rough = sigmas(placed.covariance).mean() > config.verdict.weak_share * radius(placed.points)
    severity: Status = "weak" if placed.at_layout_position.all() and is_rough else "ok"
    labels = channels.labels_of(np.flatnonzero(placed.at_layout_position))
    return channels.with_findings(Finding("placed_by_layout", severity, labels, remedies=("play_round_it",)))


def _heights_finding(adjustment: Adjustment, placed: Placement) -> Finding | None:
    """Report heights that the sound did not give, and whether the layout supplied them."""
    if not adjustment.ground or adjustment.ground.height_doubt is None:
        return None
    if placed.has_layout_heights:
        return Finding("heights_from_layout")
    sigma = placed.scale.factor * float(np.median(adjustment.ground.height_doubt))
    return Finding("heights_unknown", values={"sigma": sigma}, remedies=("layout_with_heights",))


def _model_findings(sphere: HardSphere | None, wind: np.ndarray | None) -> Iterator[Finding]:
    """Report a hard sphere and a wind (3,), in m/s, if the fit allowed for them."""
    if sphere:
        yield Finding("hard_sphere", values={"radius_mm": 1000 * sphere.radius})
    if wind is not None:
        towards = np.degrees(np.arctan2(wind[1], wind[0])) % 360
        yield Finding("wind", values={"speed": np.linalg.norm(wind), "degrees": towards})


def _list_by_channel(channels: ChannelSet, values: np.ndarray | None) -> list[float | None]:
    """Spread values (live,) over all the input channels, with None for the others. No values give an empty list."""
    if values is None:
        return []
    return [None if np.isnan(value) else value for value in channels.by_channel(values).tolist()]
