"""This stage's settings. configs/default.yaml explains them."""

from typing import Any, Literal

from pydantic import Field

from ..core import Options


class GeometryOptions(Options):
    """The section `geometry` of the configuration."""

    estimator: str = "auto"
    planar: bool | Literal["auto"] = "auto"
    flat: bool | Literal["auto"] = "auto"
    distant: bool | Literal["auto"] = "auto"
    events: int = Field(default=120, ge=12, le=2000)
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
