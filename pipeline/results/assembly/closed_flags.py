"""Keeping advice to the command-line flags that the user can still add."""

from ...inputs import Input
from ...settings import Config


def closed_flags(config: Config, source: Input) -> set[str]:
    """List the flags that were given, or that the given ones forbid. One that may be repeated stays open."""
    frame, options = config.frame, config.input
    has_frame = frame.axes or frame.known or frame.upright is not None
    has_side = (frame.up, frame.down, frame.upright) != (None, None, None)
    is_closed = {
        "--unsynchronized": config.clocks.unsynchronized,
        "--planar": config.geometry.planar != "auto",
        "--layout": source.layout_prior,
        "--played": source.played or not source.recording,
        "--takes": source.takes or not source.recording,
        "--units": options.units,
        "--channels": options.channels is not None,
        "--start": options.start is not None,
        "--end": options.end is not None,
        "--temperature": config.temperature is not None or config.speed_of_sound,
        "--frame": has_frame,
        "--known": frame.axes or frame.upright is not None,
        "--upright": has_frame or frame.witness is not None or not source.recording,
        "--up": has_side,
        "--down": has_side,
    }
    return {flag for flag, closed in is_closed.items() if closed}
