"""A result in rows and details, for the terminal and the report alike."""

import math

import numpy as np

from ...stages.core import ranges
from .records import Point, ResultData

MICROPHONE_COLUMNS = (
    *("#", "x (m)", "y (m)", "z (m)", "sigma (mm)", "horizontal", "vertical"),
    *("inliers", "moved (mm)", "name", "remarks"),
)
TAKE_COLUMNS = ("take", "x (m)", "y (m)", "z (m)", "sigma (mm)", "direction", "+/- (degrees)")
SURFACE_COLUMNS = ("surface", "normal", "from first mic (m)", "+/- (mm)", "support", "heard by")
CONDITION_COLUMNS = ("#", "name", "direct (dB)", "band (Hz)", "above floor (dB)", "reverberation (s)")
DEVICE_COLUMNS = ("recorder", "started (s)", "+/- (ms)", "drift (ppm)", "+/- (ppm)")


def millimetres(metres: float | None) -> str:
    return "-" if metres is None else f"{1000 * metres:.1f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def scale_error(result: ResultData) -> float | None:
    """The metres that `scale_sigma` comes to over the array's width."""
    return result.scale_sigma and result.scale_sigma * float(np.nanmax(ranges(result.positions, result.positions)))


def method_line(result: ResultData) -> str:
    """Empty for a failed result."""
    if result.status == "failed":
        return ""
    events = len(result.sources) + len(result.directions) or result.events
    placed = f"Placed by {result.estimator} from {events} events. " * (result.task == "calibrate")
    return f"{placed}Noise {millimetres(result.noise)} mm, {percent(result.inlier_share)} inliers."


def microphone_rows(result: ResultData) -> list[list[str]]:
    return [
        [
            str(m.channel),
            *(_coordinates(m.position) if m.position else ["-"] * 3),
            millimetres(m.sigma),
            *("" if part is None else millimetres(part) for part in (m.sigma_horizontal, m.sigma_vertical)),
            percent(m.inlier_share),
            f"{millimetres(move.distance)}{' *' * move.significant}" if move else "",
            m.name,
            "; ".join(m.remarks),
        ]
        for m, move in zip(
            result.microphones, result.layout.moves if result.layout else [None] * len(result.microphones)
        )
    ]


def condition_rows(result: ResultData) -> list[list[str]]:
    return [
        [
            str(m.channel),
            m.name,
            "-" if heard.direct_db is None else f"{heard.direct_db:.0f}",
            "-" if heard.band is None else "{:.0f} to {:.0f}".format(*heard.band),
            f"{heard.above_floor_db:.0f}",
            "" if heard.reverberation_seconds is None else f"{heard.reverberation_seconds:.1f}",
        ]
        for m in result.microphones
        if (heard := m.conditions)
    ]


def take_rows(result: ResultData) -> list[list[str]]:
    """The source of each take: its position or, if it is too far for that, its direction."""
    rows = {
        s.event or 0: [s.name, *_coordinates(s.position), millimetres(s.sigma), "", ""]
        for s in result.sources
        if s.name
    }
    for s in result.directions:
        if s.name:
            rows[s.event] = [s.name, *[""] * 4, _unit_vector(s.direction), f"{math.degrees(s.sigma):.1f}"]
    return [rows[event] for event in sorted(rows)]


def _coordinates(point: Point) -> list[str]:
    return [f"{round(value, 4) + 0.0:.4f}" for value in point]


def _unit_vector(vector: Point) -> str:
    return " ".join(f"{part:+.2f}" for part in vector)


def surface_rows(result: ResultData) -> list[list[str]]:
    first = next((microphone.position for microphone in result.microphones if microphone.position), (0, 0, 0))
    return [
        [
            surface.kind or str(k),
            _unit_vector(surface.normal),
            f"{sum(a * b for a, b in zip(surface.normal, first)) - surface.distance:.3f}",
            millimetres(surface.sigma),
            f"{surface.support:.0f}",
            str(surface.microphones),
        ]
        for k, surface in enumerate(result.surfaces, 1)
    ]


def device_rows(result: ResultData) -> list[list[str]]:
    return [
        [d.name, f"{d.offset:.6f}", f"{1000 * d.offset_sigma:.3f}", f"{d.drift_ppm:.2f}", f"{d.drift_ppm_sigma:.2f}"]
        for d in result.devices
    ]


def score_lines(result: ResultData) -> list[str]:
    scores = result.truth
    lines = [scores.reading] if scores and scores.reading else []
    if scores and result.task == "calibrate":
        lines.append(f"Microphone RMSE before bundle adjustment: {scores.initial_rmse:.4f} m")
        lines.append(f"Microphone RMSE after bundle adjustment: {scores.rmse:.4f} m")
    if scores and scores.source_rmse is not None:
        lines.append(f"Source path RMSE: {scores.source_rmse:.4f} m (median {scores.source_median:.4f} m)")
    return lines
