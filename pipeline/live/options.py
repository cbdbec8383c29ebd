"""The options of `micsurvey record` that are no part of the configuration."""

from typing import Self

from pydantic import Field, model_validator

from ...stages.core import Options, Positive


class RecordOptions(Options):
    """How to record.

    device, output_device: a sound card's number, or part of its name.
    asio: whether to load Windows's ASIO drivers.
    output_channel: the output that plays, from 1.
    play: whether to play a sound at all.
    volume: the peak of the played sound, as a share of full scale.
    seconds: the most to record.
    target: the largest `sigma` at which to stop, in millimetres.
    """

    device: str | None = None
    output_device: str | None = None
    asio: bool = False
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
