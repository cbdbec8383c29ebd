"""The record of each pass that the search ran, and the words for why it ran it."""

from pydantic import BaseModel, ConfigDict

from ...stages.wording import moment
from .proposal import Reason

# For each reason's code: what the set-up changes, and why. Fields are the reason's values, `names` and `when`.
WORDING = {
    "as_given": ("as given", "it comes first"),
    "static_segments": ("one event for each place", "the source rested in {places} places"),
    "one_latency": ("one latency for all takes", "the sound begins at about the same time in every take"),
    "crosstalk": ("crosstalk taken out", "channels are {coherence:.0%} coherent at no lag, in every band"),
    "splice": ("{file} spliced", "its delay steps by {step} samples at {when}"),
    "reordering": ("the channels put back in order", "they fit in another order from {when}"),
    "move": ("two places for {names}", "its position steps at {when}"),
    "separate_sounds": ("separate sounds", "short sounds hold most of the power"),
    "continuous_sound": ("continuous sound", "there may be more between the sounds"),
    "two_dimensions": ("a plan", "all may lie near one plane"),
    "three_dimensions": ("heights too", "a plan fits only loosely"),
    "without_played": ("without the played sound", "the data may overrule the played sound"),
    "without_layout": ("without the layout", "the data may overrule the layout"),
    "without_tapes": ("without the tape distances", "the data may overrule the tape distances"),
    "distant_sources": ("distant sources", "the wavefronts are nearly flat"),
    "near_sources": ("near sources", "the wavefronts are nearly flat"),
    "channel_delays": ("a delay for each channel", "all channels hear the same sound, yet no geometry fits"),
    "without_misfits": ("without {names}", "{names} fits nowhere"),
}


class Trial(BaseModel):
    """One set-up that the search tried.

    change: how it differs from the set-up that it grew from, in words.
    reason: why it was tried, in words.
    score: in nats, where higher is better; None without a fit.
    seconds: how long it took.
    chosen: whether the result comes from it.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    change: str
    reason: str
    score: float | None = None
    seconds: float = 0.0
    chosen: bool = False

    def __eq__(self, other: object) -> bool:
        """Compare all but the time taken, so that the same seed gives equal results."""
        return isinstance(other, Trial) and {**vars(self), "seconds": 0} == {**vars(other), "seconds": 0}

    def __hash__(self) -> int:
        return hash((self.change, self.score))


def record_trial(reason: Reason, score: float | None, seconds: float) -> Trial:
    """Record a pass, with its reason put into words."""
    fields = {**reason.values, "names": ", ".join(channel.name for channel in reason.channels)}
    if "time" in fields or "event" in fields:
        fields["when"] = moment(reason.values)
    change, why = WORDING[reason.code]
    return Trial(change=change.format(**fields), reason=why.format(**fields), score=score, seconds=seconds)
