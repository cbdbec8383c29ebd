"""Let a user's function take the place of one of stages 1 to 4."""

from .registry import REPLACEABLE, installed_stages, load_stage
from .stage_set import BUILT_IN, StageFunction, StageSet

__all__ = ["BUILT_IN", "REPLACEABLE", "StageFunction", "StageSet", "installed_stages", "load_stage"]
