"""Checks that an input suits a calibration, made before any work."""

from ...stages.core import FEWEST_WITH_PLAYED, InputError
from ..inputs import Input
from ..results import check_frame
from ..search import tape_pairs
from ..settings import Config


def check_input(source: Input, config: Config, fewest: int | None = None) -> None:
    """Raise `InputError` if there are too few microphones, or if the frame or a tape names one that is not there.

    fewest: how many microphones are needed, if not as many as the input itself calls for.
    """
    if source.detections is not None:
        raise InputError("--detections is for locating. Leave it out, or give --array.")
    fewest = fewest or source.fewest
    count = len(source.channels) - (source.cabled_index is not None)
    if count < fewest:
        message = (
            f"{source.label}: {count} microphone(s), and at least {fewest} are needed. "
            "Give all the tracks of the recording, or record with more."
        )
        if fewest > FEWEST_WITH_PLAYED:
            message += (
                f" With a known sound (--played) or impulse responses (--takes), {FEWEST_WITH_PLAYED} are enough."
            )
        raise InputError(message)
    check_frame(config.frame, source)
    tape_pairs(config, source)
