"""What a result says of the functions that ran as its stages."""

from collections.abc import Collection

from ...stages.core import Finding
from ..front_end import Measurements
from ..replacement import REPLACEABLE, StageSet

# The stages whose place the receiver takes, when the played sound is known.
_FRAMED = ("signal_processing", "range_differences")


def stages_that_ran(stages: StageSet, measured: Measurements) -> dict[str, str]:
    """Name the function behind each of stages 1 to 4 that had a part in these measurements, or in their geometry."""
    ran = [stage for stage in REPLACEABLE if stage in stages.called and (measured.frames or stage not in _FRAMED)]
    return {stage: stages.name_of(stage) for stage in ran}


def unused_stages(stages: StageSet, ran: Collection[str]) -> list[Finding]:
    """Report each replacement that is not among the stages that `ran`."""
    unused = {stage: name for stage, name in stages.replaced.items() if stage not in ran}
    return [Finding("stage_unused", values={"stage": stage, "name": name}) for stage, name in unused.items()]
