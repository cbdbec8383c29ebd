"""Each stage's settings. docs/configuration.md explains them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Positive = Annotated[float, Field(gt=0)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class SignalOptions(Options):
    rate: int = Field(default=16000, ge=2000, le=384000)
    band: tuple[Annotated[float, Field(ge=0)], Positive] = (200.0, 7500.0)
    frame_seconds: float | None = Field(default=None, ge=0.004, le=2)
    hop_seconds: float = Field(default=0.025, ge=0.001, le=10)
    sound: Literal["auto", "continuous", "separate"] = "auto"
    onset_detector: Literal["level", "librosa"] = "level"
    max_frames: int = Field(default=1500, ge=20, le=20000)
    max_seconds: float = Field(default=120.0, ge=5, le=1200)

    @model_validator(mode="after")
    def _band_fits(self) -> Self:
        if not self.band[0] < self.band[1] <= self.rate / 2:
            raise ValueError("band must rise, and end at or below half of rate")
        return self


class RangeDifferencesOptions(Options):
    peaks: int = Field(default=8, ge=1, le=16)
    max_metres: Positive | None = None


class MatchingOptions(Options):
    tolerance: float = Field(default=0.02, ge=0.0005, le=1)
    seeds: int = Field(default=6, ge=1, le=64)
    max_speed: Positive = 3.0


class OffsetsOptions(Options):
    start_ranges: tuple[Positive, ...] = Field(default=(1.0, 1.5, 2.2, 3.5), min_length=1, max_length=32)
    rounds: int = Field(default=10, ge=1, le=100)


class GeometryOptions(Options):
    estimator: str = "auto"
    planar: bool | Literal["auto"] = "auto"
    events: int = Field(default=120, ge=12, le=2000)
    options: dict[str, dict[str, Any]] = {}


class AdjustmentOptions(Options):
    hypotheses: int = Field(default=6, ge=1, le=100)
    rematch_rounds: int = Field(default=2, ge=0, le=10)
    smoothness: bool = True
    max_events: int = Field(default=5000, ge=20, le=100000)


class VerdictOptions(Options):
    weak_share: Positive = 0.03
    failed_share: Positive = 0.25
    min_inliers: float = Field(default=0.4, ge=0, le=1)


class ClocksOptions(Options):
    unsynchronized: bool = False
    max_offset_seconds: float = Field(default=65.0, gt=0, le=3600)
    max_ppm: float = Field(default=200.0, gt=0, le=2000)
