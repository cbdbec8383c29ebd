"""This stage's options, which configs/default.yaml explains."""

from ..core import Options


class RoomOptions(Options):
    """The section `room` of the configuration."""

    surfaces: bool = True
    sharpen: bool = True
