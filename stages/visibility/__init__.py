"""Score paths on the correlations themselves, with no peak picked, and keep each microphone on its direct sound."""

from .direct_paths import follow_direct_paths
from .place_search import PlaceLikelihood, ball_of_places
from .profiles import Profiles, measure_profiles, sample_events

__all__ = ["PlaceLikelihood", "Profiles", "ball_of_places", "follow_direct_paths", "measure_profiles", "sample_events"]
