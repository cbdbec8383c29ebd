"""This stage's options, which configs/default.yaml explains."""

from pydantic import Field

from ..core import Options


class AdjustmentOptions(Options):
    """The section `bundle_adjustment` of the configuration."""

    hypotheses: int = Field(default=6, ge=1, le=100)
    rematch_rounds: int = Field(default=2, ge=0, le=10)
    smoothness: bool = True
    max_events: int = Field(default=5000, ge=20, le=100000)
