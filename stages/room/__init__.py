"""In: an adjusted fit and the frames. Out: reflecting surfaces, and the fit as their echoes sharpen it."""

from .hearing import hear_room
from .options import RoomOptions
from .planes import Plane

__all__ = ["Plane", "RoomOptions", "hear_room"]
