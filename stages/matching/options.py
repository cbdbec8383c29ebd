"""The settings of matching. configs/default.yaml explains them."""

from pydantic import Field

from ..core import Options, Positive


class MatchingOptions(Options):
    """The section `matching` of the configuration."""

    tolerance: float = Field(default=0.02, ge=0.0005, le=1)
    seeds: int = Field(default=6, ge=1, le=64)
    max_speed: Positive = 3.0
