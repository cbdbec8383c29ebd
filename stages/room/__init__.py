"""The room stage: find reflecting surfaces from an adjusted fit and the frames, and let their echoes sharpen it."""

from ..visibility import Plane
from .options import RoomOptions
from .reflectors import estimate_reflectors
from .result import Room
from .support import EchoSupport, echo_support

__all__ = ["EchoSupport", "Plane", "Room", "RoomOptions", "echo_support", "estimate_reflectors"]
