"""What `micsurvey record` is told besides the configuration."""

from typing import Self

from pydantic import Field, model_validator

from ...stages.core import Options, Positive


class RecordOptions(Options):
    """seconds: the most to record. target: the largest `sigma` at which to stop, in millimetres.

    volume: the peak of the played sound, as a share of full scale.
    """

    device: str | None = None
    output_device: str | None = None
    output_channel: int = Field(default=1, ge=1)
    play: bool = True
    volume: float = Field(default=0.5, gt=0, le=1)
    seconds: float = Field(default=120, ge=1, le=600)
    target: Positive = 5.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.output_device is not None and not self.play:
            raise ValueError("give --output-device or --no-play, not both")
        return self
