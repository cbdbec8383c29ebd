"""The record of one set-up that the search tried."""

from pydantic import BaseModel, ConfigDict


class Trial(BaseModel):
    """One set-up that the search tried. `score` is in nats, higher is better, and None without a fit."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    change: str
    reason: str
    score: float | None = None
    seconds: float = 0.0
    chosen: bool = False

    def __eq__(self, other: object) -> bool:
        """The time is left out, so that the same seed gives equal results."""
        return isinstance(other, Trial) and {**vars(self), "seconds": 0} == {**vars(other), "seconds": 0}

    def __hash__(self) -> int:
        return hash((self.change, self.score))
