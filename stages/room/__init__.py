"""In: an adjusted fit and the frames. Out: reflecting surfaces, and the fit as their echoes sharpen it."""

from .options import RoomOptions
from .planes import Plane
from .reflectors import estimate_reflectors

__all__ = ["Plane", "RoomOptions", "estimate_reflectors"]
