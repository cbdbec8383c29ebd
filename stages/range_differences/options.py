"""The settings of peak picking. configs/default.yaml explains them."""

from pydantic import Field

from ..core import Options, Positive


class RangeDifferencesOptions(Options):
    """The section `range_differences` of the configuration."""

    peaks: int = Field(default=8, ge=1, le=16)
    max_metres: Positive | None = None
    stack: bool | None = None
