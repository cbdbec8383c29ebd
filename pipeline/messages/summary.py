"""The lines that sum a result up: how good the positions are, the room's size, a check to make, and the method."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...stages.wording import length
from ..records import ResultData, room_size, scale_error, tape_check
from ..replacement import BUILT_IN
from .tables import millimetres, percent


def headline(result: ResultData) -> str:
    """Sum a result up in the clause that follows its status."""
    if result.status == "failed":
        return "no path was found" if result.task == "locate" else "no geometry was found"
    if result.task == "locate":
        found, more = f"{len(result.sources)} of {result.events}", len(result.directions)
        if not result.events or any(
            event.duration for event in (*result.sources[:1], *result.directions[:1], *result.unplaced[:1])
        ):
            return f"{found} calls located" + (f", and the direction of {more} more" if more else "")
        return f"the source was located in {found} events" + (
            f", and its direction found in {more} more" if more else ""
        )
    placed = sum(microphone.position is not None for microphone in result.microphones)
    return f"{placed} of {len(result.microphones)} microphones placed{_accuracy(result)}"


def _accuracy(result: ResultData) -> str:
    """Word the microphones' RMS error, with its horizontal and vertical parts apart if the result has those."""
    total = _rms([microphone.sigma for microphone in result.microphones])
    horizontal = _rms([microphone.sigma_horizontal for microphone in result.microphones])
    vertical = _rms([microphone.sigma_vertical for microphone in result.microphones])
    doubt = " at best" if result.status == "weak" else ""
    if not horizontal:
        return f" to about {length(total)}{doubt}" if total else ""
    heights = f"and {length(vertical)} in height" if result.heights_known else "but their heights are unknown"
    return f" to about {length(horizontal)} horizontally{doubt}, {heights}"


def _rms(errors: Sequence[float | None]) -> float:
    known = [error for error in errors if error is not None]
    return float(np.sqrt(np.mean(np.square(known)))) if known else 0.0


def answer_lines(result: ResultData) -> list[str]:
    """Word what follows the headline of a calibration: the scale's error, the room's size and a check with a tape."""
    if result.status == "failed" or result.task == "locate":
        return []
    return [*_scale_lines(result), *_room_lines(result), *_check_lines(result)]


def _scale_lines(result: ResultData) -> Iterator[str]:
    if not (result.scale_sigma and (error := scale_error(result))):
        return
    text = f"All lengths may be {100 * result.scale_sigma:.2g}% off ({length(error)} across the array)"
    # A table in metres has no speed, and a tape or a layout has its own share in the error.
    rests_on_air = result.speed_of_sound and result.speed_of_sound_sigma is None and result.layout is None
    is_guessed = result.config.get("temperature") is None and result.config.get("speed_of_sound") is None
    yield f"{text}, because the air's temperature was not given." if rests_on_air and is_guessed else f"{text}."


def _room_lines(result: ResultData) -> Iterator[str]:
    sizes = [f"{size:.1f}" for size in room_size(result)]
    if len(sizes) == 3:
        yield f"The room is {' x '.join(sizes)} m."
    elif sizes:
        yield f"Opposite surfaces of the room are {' and '.join(sizes)} m apart."


def _check_lines(result: ResultData) -> Iterator[str]:
    if check := tape_check(result):
        yield (
            f"Check: a tape from microphone {check.first} to {check.second} should read {check.distance:.3f} m, "
            f"give or take {length(2 * check.sigma)}."
        )


def method_line(result: ResultData) -> str:
    """Say which estimator was used, and how well the arrivals fit. It is empty if no arrivals were fitted."""
    if result.status == "failed" or result.noise is None:
        return ""
    fit = f"The arrivals have {millimetres(result.noise)} mm of noise, and {percent(result.inlier_share)} are inliers."
    for stage, name in result.stages.items():
        if name != BUILT_IN:
            fit += f" The stage {stage} was replaced by {name}."
    if result.task == "locate":
        return fit
    events = len(result.sources) + len(result.directions) or result.events
    return f"The estimator {result.estimator} placed the microphones from {events} events. {fit}"


def score_lines(result: ResultData) -> list[str]:
    """Word the errors against the true positions, if those were given."""
    if not (scores := result.truth):
        return []
    lines = [scores.reading] if scores.reading else []
    if result.minimal_solution and scores.minimal_rmse is not None:
        lines.append(f"Microphone RMSE of the best minimal solution: {scores.minimal_rmse:.4f} m")
    if result.task == "calibrate":
        lines.append(f"Microphone RMSE before bundle adjustment: {scores.initial_rmse:.4f} m")
        lines.append(f"Microphone RMSE after bundle adjustment: {scores.rmse:.4f} m")
    if scores.source_rmse is not None:
        lines.append(f"Source path RMSE: {scores.source_rmse:.4f} m (median {scores.source_median:.4f} m)")
    return lines
