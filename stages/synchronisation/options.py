"""The settings of synchronisation. configs/default.yaml explains them."""

from pydantic import Field

from ..core import Options


class ClocksOptions(Options):
    """The section `clocks` of the configuration."""

    unsynchronized: bool = False
    max_offset_seconds: float = Field(default=65.0, gt=0, le=3600)
    max_ppm: float = Field(default=200.0, gt=0, le=2000)
