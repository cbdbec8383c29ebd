"""The tables of a result, as headings and rows of text."""

import math

from ..records import Move, Point, ResultData

MICROPHONE_COLUMNS = (
    *("#", "x (m)", "y (m)", "z (m)", "sigma (mm)", "horizontal", "vertical"),
    *("inliers", "moved (mm)", "name", "remarks"),
)
TAKE_COLUMNS = ("take", "x (m)", "y (m)", "z (m)", "sigma (mm)", "direction", "+/- (degrees)")
SURFACE_COLUMNS = ("surface", "normal", "from first mic (m)", "+/- (mm)", "support", "heard by")
CONDITION_COLUMNS = ("#", "name", "direct (dB)", "band (Hz)", "above floor (dB)", "reverberation (s)")
RESPONSE_COLUMNS = ("#", "name", "gain (dB)", "+/- (dB)", "polarity", "delay (ms)", "+/- (ms)")
DEVICE_COLUMNS = ("recorder", "started (s)", "+/- (ms)", "drift (ppm)", "+/- (ppm)")


def millimetres(metres: float | None) -> str:
    """Format a length as a number of millimetres, or as a dash if it is unknown."""
    return "-" if metres is None else f"{1000 * metres:.1f}"


def percent(share: float | None) -> str:
    """Format a share as a percentage, or as a dash if it is unknown."""
    return "-" if share is None else f"{share:.0%}"


def microphone_rows(result: ResultData) -> list[list[str]]:
    """Make a row of `MICROPHONE_COLUMNS` for each channel."""
    moves = result.layout.moves if result.layout else [None] * len(result.microphones)
    return [
        [
            str(m.channel),
            *(_coordinates(m.position) if m.position else ["-", "-", "-"]),
            millimetres(m.sigma),
            *("" if part is None else millimetres(part) for part in (m.sigma_horizontal, m.sigma_vertical)),
            percent(m.inlier_share),
            _move_cell(move),
            m.name,
            "; ".join(m.remarks),
        ]
        for m, move in zip(result.microphones, moves)
    ]


def _move_cell(move: Move | None) -> str:
    if move is None:
        return ""
    return f"{millimetres(move.distance)} *" if move.significant else millimetres(move.distance)


def condition_rows(result: ResultData) -> list[list[str]]:
    """Make a row of `CONDITION_COLUMNS` for each channel whose acoustic conditions were measured."""
    return [
        [
            str(m.channel),
            m.name,
            "-" if conditions.direct_db is None else f"{conditions.direct_db:.0f}",
            "-" if conditions.band is None else "{:.0f} to {:.0f}".format(*conditions.band),
            f"{conditions.above_floor_db:.0f}",
            "" if conditions.reverberation_seconds is None else f"{conditions.reverberation_seconds:.1f}",
        ]
        for m in result.microphones
        if (conditions := m.conditions)
    ]


def response_rows(result: ResultData) -> list[list[str]]:
    """Make a row of `RESPONSE_COLUMNS` for each channel whose gain was measured, or else for all if any is late."""
    any_late = any(microphone.delay for microphone in result.microphones)
    return [
        [
            str(m.channel),
            m.name,
            *("" if value is None else f"{round(value, 1) + 0.0:.1f}" for value in (m.gain_db, m.gain_sigma_db)),
            "" if m.polarity is None else str(m.polarity),
            *("" if value is None else f"{1000 * value:.3f}" for value in (m.delay, m.delay_sigma)),
        ]
        for m in result.microphones
        if m.gain_db is not None or (any_late and m.position)
    ]


def take_rows(result: ResultData) -> list[list[str]]:
    """Make a row of `TAKE_COLUMNS` for each take: the source's position or, if it was too far, its direction."""
    rows = {
        s.event or 0: [s.name, *_coordinates(s.position), millimetres(s.sigma), "", ""]
        for s in result.sources
        if s.name and not s.duration
    }
    for s in result.directions:
        if s.name and not s.duration:
            rows[s.event] = [s.name, "", "", "", "", _unit_vector(s.direction), f"{math.degrees(s.sigma):.1f}"]
    return [rows[event] for event in sorted(rows)]


def _coordinates(point: Point) -> list[str]:
    # Adding 0.0 turns -0.0 into 0.0.
    return [f"{round(value, 4) + 0.0:.4f}" for value in point]


def _unit_vector(vector: Point) -> str:
    return " ".join(f"{part:+.2f}" for part in vector)


def surface_rows(result: ResultData) -> list[list[str]]:
    """Make a row of `SURFACE_COLUMNS` for each surface of the room."""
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
    """Make a row of `DEVICE_COLUMNS` for each recorder that has its own clock."""
    return [
        [d.name, f"{d.offset:.6f}", f"{1000 * d.offset_sigma:.3f}", f"{d.drift_ppm:.2f}", f"{d.drift_ppm_sigma:.2f}"]
        for d in result.devices
    ]
