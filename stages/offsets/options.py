"""This stage's settings. configs/default.yaml explains them."""

from pydantic import Field

from ..core import Options, Positive


class OffsetsOptions(Options):
    """The section `offsets` of the configuration."""

    start_ranges: tuple[Positive, ...] = Field(default=(1.0, 1.5, 2.2, 3.5), min_length=1, max_length=32)
    rounds: int = Field(default=10, ge=1, le=100)
