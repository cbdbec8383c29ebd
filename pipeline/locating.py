"""The source's path in a new recording, when the microphones are known."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..datasets.truth import read_json, read_truth
from ..stages.alignment import Motion, principal_frame, radius
from ..stages.arrivals import Arrivals
from ..stages.errors import InputError, UndeterminedError
from ..stages.excerpts import Excerpts, read_chunks
from ..stages.fitting import Fit, as_nodes
from ..stages.matching import match_frames, match_peaks, tolerance_for
from ..stages.model import Model
from ..stages.range_differences import range_differences
from ..stages.rematching import rematch
from ..stages.signal_processing import whitened_frames
from ..stages.tracking import fit_clocks, joined, judge_track, track_events
from ..stages.uncertainty import covariances
from ..stages.verdict import Finding, worst
from .assembly import PLANAR_SIDE, Run, base_result, microphones, source_positions
from .config import Config
from .front_end import Survey, find_arrivals, fitted_to_recording, read_audio, time_span
from .inputs import Input
from .progress import Progress
from .recorders import corrected_tracks, devices
from .result import Device, Result, load_result
from .scoring import rows_for

# Four arrivals fix a position and an offset; the fifth checks them.
_FEWEST = 5
# Less than this share of frames with a moving source means that the fixed one is the one to find.
_MOVING_SHARE = 0.25


@dataclass(frozen=True)
class KnownArray:
    """points: (n, 3) in metres, NaN where unplaced. saved: the result that they come from, if any."""

    label: str
    points: np.ndarray
    saved: Result | None = None


def known_array(array: Result | np.ndarray | Path) -> KnownArray:
    label = str(array) if isinstance(array, Path) else "the array's positions"
    if isinstance(array, Path):
        content = read_json(array) if array.suffix.lower() == ".json" else None
        is_result = array.is_dir() or (isinstance(content, dict) and "format" in content)
        array = load_result(array) if is_result else read_truth(array).microphones
    if isinstance(array, Result):
        if array.status == "failed":
            raise InputError(f"{label}: that calibration failed and holds no positions. Calibrate again first.")
        return KnownArray(label, array.positions, array)
    if np.ndim(array) != 2 or np.shape(array)[1] != 3:
        raise InputError(f"{label} must have shape (microphones, 3), not {np.shape(array)}")
    return KnownArray(label, np.array(array, dtype=float))


def run_location(source: Input, array: KnownArray, config: Config, progress: Progress) -> Run:
    rows = rows_for(source, len(array.points), array.label)
    points, saved = array.points[rows], array.saved
    if np.isfinite(points).all(1).sum() < _FEWEST:
        raise InputError(f"{array.label}: locating needs the positions of at least {_FEWEST} microphones. Give more.")
    if saved and saved.speed_of_sound and config.speed_of_sound is None and config.temperature is None:
        config = config.model_copy(update={"speed_of_sound": saved.speed_of_sound})
    survey, rng = Survey.of(source), np.random.default_rng(config.seed)
    # The fit runs in the array's own axes, where a flat array lies at z = 0 with its sources above.
    frame = principal_frame(points)
    planar = bool(np.nanstd(frame(points)[:, 2]) < 1e-3 * radius(points))
    side = np.median(frame(saved.source_positions)[:, 2]) if saved and saved.sources else frame.rotation[2, 2]
    flip = np.array([1, 1, -1 if side < 0 else 1])
    frame = Motion(frame.rotation * flip, frame.shift * flip)
    try:
        fit, blind, clocks, limit = _track(survey, frame(points), planar, config, progress, rng)
    except UndeterminedError as error:
        return Run(base_result(survey, config, [Finding("failed", str(error))], task="locate"), survey)

    given = [saved.microphones[rows[k]].covariance if saved else None for k in survey.live]
    covariance = np.array([np.zeros((3, 3)) if matrix is None else matrix for matrix in given])
    sigma = float(np.sqrt(np.trace(covariance.mean(0))))
    shares, findings = judge_track(blind, limit + 3 * sigma, survey.names, config.verdict, rng)
    if worst(findings) == "failed":
        return Run(base_result(survey, config, findings, task="locate"), survey)
    if saved and saved.status == "weak":
        findings.append(
            Finding("weak", "The array's own calibration was weak. Calibrate it again, as its result says.")
        )
    back = Motion(frame.rotation.T, -frame.shift @ frame.rotation.T)
    result = base_result(
        survey,
        config,
        findings + [Finding("ok", PLANAR_SIDE)] * planar,
        task="locate",
        notes=[f"Positions are in the frame of {array.label}."],
        microphones=microphones(survey, fit, points[survey.live], covariance, shares),
        sources=source_positions(fit, back, 1.0, sigma, config.speed if survey.tracks else None),
        devices=clocks,
        planar=planar,
        mirror_ambiguous=saved.mirror_ambiguous if saved else False,
        speed_of_sound=config.speed,
        noise=fit.noise,
        inlier_share=float(shares.mean()),
    )
    return Run(result, survey, fit)


def _track(
    survey: Survey, points: np.ndarray, planar: bool, config: Config, progress: Progress, rng: np.random.Generator
) -> tuple[Fit, Fit, list[Device], float]:
    """The fit of all events, the same before re-matching, the clocks, and the most noise in metres that is credible."""
    if survey.input.table:
        survey.arrivals, excerpts = survey.input.table, None
    else:
        excerpts = read_audio(survey, config, progress, _FEWEST)
    before = survey.live
    survey.drop(dict.fromkeys(np.flatnonzero(np.isnan(points[before]).any(1)), "its position is not known"), _FEWEST)
    nodes = as_nodes(points[survey.live])

    def model_of(arrivals: Arrivals) -> Model:
        return Model.of(arrivals, planar=planar, fixed=True)

    if excerpts is None:
        with progress.stage("locating"):
            fit = track_events(model_of(survey.arrivals), nodes, rng)
        return fit, fit, [], np.inf

    excerpts, clocks = excerpts.channels(np.flatnonzero(np.isin(before, survey.live))), []
    config = fitted_to_recording(survey, excerpts, config)
    find_arrivals(survey, excerpts, config, progress)
    assert survey.peaks is not None
    limit = 1.5 * tolerance_for(survey.peaks, config.matching)
    sound = {"sound": "separate" if survey.peaks.separate else "continuous"}
    config = config.model_copy(update={"signal": config.signal.model_copy(update=sound)})
    if config.clocks.unsynchronized:
        with progress.stage("fitting clocks"):
            timed = fit_clocks(model_of(survey.arrivals), nodes, rng)
        clocks = devices(survey, timed, covariances(timed, rng), config.speed)
        survey.tracks, survey.image = corrected_tracks(survey, timed, config.speed), None

    def in_chunk(chunk: Excerpts) -> tuple[Fit, Fit]:
        frames = whitened_frames(chunk.channels(survey.live), config.signal, every_frame=True)
        peaks = range_differences(frames, config.range_differences, speed_of_sound=config.speed)
        matches = match_peaks(peaks, config.matching)
        arrivals = matches.arrivals
        if matches.fixed_share and np.isfinite(arrivals.values).any(1).mean() < _MOVING_SHARE:
            arrivals = match_frames(peaks, config.matching)
            survey.fixed_share = 0.0
        else:
            peaks = matches.peaks
        fit = blind = track_events(model_of(arrivals), nodes, rng)
        for _ in range(config.bundle_adjustment.rematch_rounds):
            fit = rematch(fit, peaks, config.matching)
        return fit, blind

    with progress.stage("locating"):
        chunks = read_chunks(survey.tracks, config.signal, *time_span(survey, config))
        fit, blind = (joined(parts) for parts in zip(*map(in_chunk, chunks)))
    survey.arrivals = fit.model.arrivals
    return fit, blind, clocks, limit
