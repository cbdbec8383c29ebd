"""Run passes of the pipeline under different set-ups, and choose the best."""

from .best_first import search
from .estimators import chosen_estimator, unloadable_estimators
from .knowledge import has_heights, tape_pairs, tape_sigmas, usual_speed_sigma
from .one_pass import judge_held
from .outcome import Outcome
from .trials import Trial

__all__ = [
    "Outcome",
    "Trial",
    "chosen_estimator",
    "has_heights",
    "judge_held",
    "search",
    "tape_pairs",
    "tape_sigmas",
    "unloadable_estimators",
    "usual_speed_sigma",
]
