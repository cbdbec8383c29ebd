"""This stage's options, which configs/default.yaml explains."""

from pydantic import Field

from ..core import Options, Positive


class VerdictOptions(Options):
    """The section `verdict` of the configuration."""

    weak_share: Positive = 0.03
    failed_share: Positive = 0.25
    min_inliers: float = Field(default=0.4, ge=0, le=1)
