"""The source's path in a new recording, when the microphones are known."""

from dataclasses import replace

import numpy as np

from ...datasets.positions.record import Positions
from ...stages.core import (
    FEWEST_WITH_PLAYED,
    Finding,
    InputError,
    Motion,
    UndeterminedError,
    principal_frame,
    radius,
    status_of,
)
from ...stages.verdict import judge_track
from ..front_end import ChannelSet, Measurements, Progress, RefusalError, load_audio, tuned_to_band
from ..inputs import Input, matched_rows
from ..results import (
    ONE_SIDE,
    Result,
    Run,
    as_array,
    base_result,
    implausible_air,
    located,
    microphones,
    mistaken_rate,
    played_unused,
    sphere_in,
)
from ..settings import Config
from .given_array import KnownArray, inherited_findings
from .source_tracking import FEWEST_WITHOUT_DISTANCES, ArrayForm, track_audio, track_table


def run_location(source: Input, array: KnownArray, config: Config, progress: Progress) -> Run:
    """A played sound that does not help is done without."""
    if source.layout or source.segments is not None:
        raise InputError("input.layout and input.takes are for calibrate. Leave them out.")
    source = replace(source, readings=[*source.readings, *filter(None, [array.positions.reading])])
    run = _located(source, array, config, progress, [])
    if source.played and run.result.status == "failed" and _known(source, array) >= FEWEST_WITHOUT_DISTANCES:
        blind = _located(replace(source, played=None), array, config, progress, [played_unused(source.played.name)])
        return run if blind.result.status == "failed" else blind
    return run


def _by_channel(source: Input, array: KnownArray) -> Positions:
    """Give each chosen channel its row of the array."""
    return array.positions.select(matched_rows(source, array.positions, array.label)[0])


def _known(source: Input, array: KnownArray) -> int:
    return int(np.isfinite(_by_channel(source, array).microphones).all(1).sum())


def _side(frame: Motion, saved: Result | None) -> float:
    """Positive if the saved sources are at z > 0 in this frame; without any, if its z points upward."""
    if not (saved and (saved.sources or saved.directions)):
        return float(frame.rotation[2, 2])
    ways = as_array([source.direction for source in saved.directions]) @ frame.rotation
    return float(np.median(np.append(frame(saved.source_positions)[:, 2], ways[:, 2])))


def _located(source: Input, array: KnownArray, config: Config, progress: Progress, remarks: list[Finding]) -> Run:
    given, saved = _by_channel(source, array), array.saved
    points, doubts = given.microphones, given.doubts
    fewest = FEWEST_WITH_PLAYED if source.played else FEWEST_WITHOUT_DISTANCES
    if _known(source, array) < fewest:
        raise InputError(f"{array.label}: locating needs the positions of at least {fewest} microphones. Give more.")
    remarks = [*filter(None, [implausible_air(config)] * source.timed), *remarks]
    shares_speed = bool(doubts and doubts.speed_of_sound and not config.speed_is_given)
    if doubts and shares_speed:
        config = config.model_copy(update={"speed_of_sound": doubts.speed_of_sound})
    channels, rng = ChannelSet.of(source, fewest).noting(*remarks), np.random.default_rng(config.seed)
    # The fit runs in the array's own axes, where a flat array lies at z = 0 with its sources above.
    frame = principal_frame(points)
    planar = bool(np.nanstd(frame(points)[:, 2]) < 1e-3 * radius(points))
    flip = np.array([1, 1, -1 if _side(frame, saved) < 0 else 1])
    frame = Motion(frame.rotation * flip, frame.shift * flip)
    front = np.array([0.0, 0.0, 1.0]) if saved and saved.one_sided else None
    form = ArrayForm(planar, front, sphere_in(frame, saved.sphere if saved else None))
    try:
        if source.table:
            progress("locating")
            tracked = track_table(channels, source.table, frame(points), form, rng)
        else:
            config = tuned_to_band(channels.tracks, config)
            audio = load_audio(channels, config, progress)
            tracked = track_audio(audio, frame(points), form, config, progress, rng)
    except UndeterminedError as error:
        measured = Measurements(error.channels if isinstance(error, RefusalError) else channels)
        cause = (
            error.finding if isinstance(error, RefusalError) else Finding("no_path", "failed", (), {"text": str(error)})
        )
        return Run(base_result(measured, config, [cause], task="locate"), measured)

    measured, channels, fit = tracked.measured, tracked.measured.channels, tracked.fit
    covariance = np.zeros((len(channels.live), 3, 3))
    if given.covariances is not None:
        covariance = np.nan_to_num(given.covariances[channels.live])
    # With the calibration's own speed, its error of scale only enlarges everything. With another, it displaces the
    # microphones against the sound.
    displacement = doubts.scale_sigma * radius(points) if doubts and source.timed and not shares_speed else 0.0
    sigma = float(np.sqrt(np.trace(covariance.mean(0)) + displacement**2))
    shares, findings = judge_track(
        tracked.blind, tracked.most_noise + 3 * sigma, channels.labels(config.speed), config.verdict, rng
    )
    if status_of(findings) == "failed":
        return Run(base_result(measured, config, findings, task="locate"), measured)
    findings += inherited_findings(doubts)
    back = Motion(frame.rotation.T, -frame.shift @ frame.rotation.T)
    # All of a latency's error lies along the line of sight, and only a third of a microphone's.
    shared_sigma = float(np.sqrt(sigma**2 + 3 * tracked.latency_sigma**2))
    result = base_result(
        measured,
        config,
        findings
        + mistaken_rate(channels.playback, None, config.speed, taped=False)
        + [ONE_SIDE] * fit.model.is_one_sided,
        task="locate",
        notes=[f"Positions are in the frame of {array.label}."],
        microphones=microphones(channels, fit, points[channels.live], covariance, shares),
        **located(fit, back, 1.0, shared_sigma, config.speed if channels.tracks else None, emitted=tracked.emitted),
        devices=tracked.clocks,
        planar=planar,
        one_sided=fit.model.is_one_sided,
        sphere=saved.sphere if saved else None,
        mirror_ambiguous=doubts.mirror_ambiguous if doubts else False,
        scale_sigma=doubts.scale_sigma if doubts else None,
        heights_known=doubts.heights_known if doubts else True,
        speed_of_sound=config.speed,
        noise=fit.noise,
        inlier_share=float(shares.mean()),
    )
    return Run(result, measured, fit)
