"""The settings of signal processing. configs/default.yaml explains them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..core import Options, Positive


class SignalOptions(Options):
    """The section `signal` of the configuration."""

    rate: int = Field(default=16000, ge=2000, le=384000)
    band: tuple[Annotated[float, Field(ge=0)], Positive] = (200.0, 7500.0)
    frame_seconds: float | None = Field(default=None, ge=0.004, le=2)
    hop_seconds: float = Field(default=0.025, ge=0.001, le=10)
    sound: Literal["auto", "continuous", "separate"] = "auto"
    onset_detector: Literal["level", "librosa"] = "level"
    max_frames: int = Field(default=1500, ge=20, le=20000)
    max_seconds: float = Field(default=120.0, ge=5, le=1200)

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if not self.band[0] < self.band[1] <= self.rate / 2:
            raise ValueError("band must rise, and end at or below half of rate")
        return self
