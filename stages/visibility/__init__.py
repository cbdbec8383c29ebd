"""Score paths on the correlations themselves, with no peak picked, and keep each microphone on its direct sound."""

from .direct_paths import follow_direct_paths
from .earlier_places import earlier_nats, is_mirror_image, place_cost
from .echoes import FARTHEST_PLACE, Echoes, after_direct_sound, find_echoes
from .place_likelihood import PULSE_METRES, PlaceLikelihood
from .place_search import ball_of_places, best_places, climb
from .planes import LEAST_SUPPORT, Plane, find_planes, refitted_planes
from .profiles import SKIRT_METRES

__all__ = [
    "FARTHEST_PLACE",
    "LEAST_SUPPORT",
    "PULSE_METRES",
    "SKIRT_METRES",
    "Echoes",
    "PlaceLikelihood",
    "Plane",
    "after_direct_sound",
    "ball_of_places",
    "best_places",
    "climb",
    "earlier_nats",
    "find_echoes",
    "find_planes",
    "follow_direct_paths",
    "is_mirror_image",
    "place_cost",
    "refitted_planes",
]
