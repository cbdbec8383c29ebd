"""In: an adjusted fit and the frames. Out: reflecting surfaces, and the fit as their echoes sharpen it."""

from .options import RoomOptions
from .planes import Plane
from .reflectors import Room, estimate_reflectors

__all__ = ["Plane", "Room", "RoomOptions", "estimate_reflectors"]
