"""Assembling the `Result` of `locate`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....datasets.positions.record import Positions
from ....stages.bundle_adjustment import HeldAdjustment
from ....stages.calls import MeasuredCall
from ....stages.core import Finding, Motion
from ....stages.fitting import ArrayOnGround, Fit
from ...front_end import Measurements
from ...settings import Config
from ..result import Result
from .base import base_result
from .calls import call_fields, unplaced_calls, unplaced_finding
from .clock_times import with_clock_times
from .geography import georeferenced
from .microphones import microphone_records
from .sources import source_records


def located_result(
    measured: Measurements,
    config: Config,
    findings: Sequence[Finding],
    fit: Fit,
    held: HeldAdjustment,
    *,
    given: Positions,
    frame: Motion,
    inlier_shares: np.ndarray,
    emission_times: np.ndarray | None,
    calls: Sequence[MeasuredCall],
    **fields: Any,
) -> Result:
    """Build a result with the source's path, and with the microphones as they were given.

    fit: of all events.
    given: the array, with a row for each input channel.
    frame: the motion from the given array's frame to the fit's.
    inlier_shares: (live channels,) the share of each one's arrivals that fit.
    emission_times: (events,) in seconds, if they are known.
    calls: one for each event, or none.
    fields: further fields of the result.
    """
    channels, doubts = measured.channels, given.doubts
    covariances = given.covariances_or_zeros[channels.live]
    to_given_frame = Motion(frame.rotation.T, -frame.shift @ frame.rotation.T)
    # All of a latency's or a clock's error lies along the line of sight, and only a third of a microphone's.
    shared_sigma = float(np.sqrt(held.array.sigma**2 + 3 * (held.latency_sigma**2 + held.clock_sigma**2)))
    speed = config.speed if channels.tracks else None
    on_ground = None
    if given.crs or held.array.outdoors:
        up = frame.rotation[2] if given.crs else np.array([0.0, 0.0, 1.0])
        on_ground = ArrayOnGround(
            up, held.array.covariances + (held.latency_sigma**2 + held.clock_sigma**2) * np.eye(3)
        )
    details = [call_fields(each.call) for each in calls]
    events = source_records(
        fit, to_given_frame, 1.0, shared_sigma, speed, emitted=emission_times, details=details, on_ground=on_ground
    )
    unplaced = unplaced_calls(calls, {event.event for kind in events.values() for event in kind} if calls else ())
    result = base_result(
        measured,
        config,
        [*findings, *unplaced_finding(unplaced, len(calls))],
        task="locate",
        microphones=microphone_records(channels, fit, given.microphones[channels.live], covariances, inlier_shares),
        planar=held.array.planar,
        one_sided=fit.model.is_one_sided,
        mirror_ambiguous=doubts.mirror_ambiguous if doubts else False,
        scale_sigma=doubts.scale_sigma if doubts else None,
        heights_known=doubts.heights_known if doubts else True,
        speed_of_sound=config.speed,
        noise=fit.noise if fit.inliers.any() else None,
        inlier_share=float(inlier_shares.mean()),
        unplaced=unplaced,
        **events,
        **fields,
    )
    return _on_the_clock(georeferenced(result, given.crs) if given.crs else result, measured)


def failed_location(
    measured: Measurements, config: Config, findings: Sequence[Finding], calls: Sequence[MeasuredCall] = ()
) -> Result:
    """Build a result that locates nothing, and lists any calls as unplaced."""
    result = base_result(measured, config, findings, task="locate", unplaced=unplaced_calls(calls, ()))
    return _on_the_clock(result, measured)


def _on_the_clock(result: Result, measured: Measurements) -> Result:
    recording = measured.channels.input.recording
    return with_clock_times(result, recording.started) if recording and recording.started else result
