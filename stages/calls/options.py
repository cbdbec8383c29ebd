"""The settings for locating calls. configs/default.yaml explains them."""

from typing import Literal

from pydantic import Field

from ..core import Options


class CallsOptions(Options):
    """The section `calls` of the configuration."""

    find: bool | Literal["auto"] = "auto"
    threshold_db: float = Field(default=8.0, ge=3, le=60)
    longest_seconds: float = Field(default=3.0, ge=0.1, le=30)
