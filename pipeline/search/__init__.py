"""Run passes of the pipeline under different set-ups, and choose the best."""

from .best_first import search
from .estimators import chosen_estimator, unloadable
from .knowledge import has_heights, tape_pairs, tape_sigmas, usual_speed_sigma
from .outcome import Outcome
from .trial import Trial

__all__ = [
    "Outcome",
    "Trial",
    "chosen_estimator",
    "has_heights",
    "search",
    "tape_pairs",
    "tape_sigmas",
    "unloadable",
    "usual_speed_sigma",
]
