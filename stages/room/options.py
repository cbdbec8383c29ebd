"""This stage's settings. configs/default.yaml explains them."""

from ..core import Options


class RoomOptions(Options):
    surfaces: bool = True
    sharpen: bool = True
