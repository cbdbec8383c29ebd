"""This stage's settings. configs/default.yaml explains them."""

from ..core import Options


class RoomOptions(Options):
    """The section `room` of the configuration."""

    surfaces: bool = True
    sharpen: bool = True
