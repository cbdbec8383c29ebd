"""Find which inputs of a virtual device are real. It claims 32 or more, whatever the card behind it has."""

from contextlib import closing
from queue import Empty

import numpy as np

from ...stages.core import InputError
from ...stages.wording import describe
from .capture import STARTING_SECONDS, Capture
from .devices import Device
from .faults import silence_finding

# A sound server may deliver zeros for a moment, while it wakes the card.
_PROBE_SECONDS = 1.5


def live_inputs(device: Device, rate: int) -> list[int]:
    """Listen for a moment, and list the numbers of the inputs that deliver anything but exact zeros."""
    with closing(Capture(device, device.inputs, rate, None)) as capture:
        capture.start()
        samples = 0
        while samples < _PROBE_SECONDS * rate:
            try:
                block = capture.blocks.get(timeout=STARTING_SECONDS)
            except Empty:
                raise InputError(f"device {device}: it delivers no sound. Choose another from --list.") from None
            samples += len(block)
    if not capture.is_live.any():
        raise InputError(f"device {device}: {describe(silence_finding([]))}")
    return (np.flatnonzero(capture.is_live) + 1).tolist()
