"""Open a stage's output as an input, so that a run starts at the stage after it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...datasets.audio.files import printable
from ...datasets.stage_files import StageOutputs
from ...stages.core import InputError, clean_arrivals
from ..settings import Config
from .choosing import chosen_channels, chosen_events
from .input import Channel, Input


def from_stage_outputs(label: str, paths: list[Path], outputs: StageOutputs, config: Config) -> Input:
    """Make the input of peaks or arrivals, in metres, and of any distances or hypotheses that come with them."""
    options = config.input
    if options.played is not None or options.takes or options.units or options.detections:
        raise InputError(
            f"{label}: --played, --takes, --units and --detections do not apply to a stage's output. Leave them out."
        )
    if (options.start, options.end) != (None, None) and (outputs.peaks or outputs.distances):
        raise InputError(f"{label}: --start and --end cannot cut peaks or distances. Give them when you save those.")
    numbers = np.array(chosen_channels(label, outputs.total, config)) + 1
    outputs = outputs.columns(np.flatnonzero(np.isin(outputs.numbers, numbers)))
    timed = bool(outputs.speed_of_sound and config.speed_is_given)
    if timed:
        outputs = outputs.in_air_of(config.speed)
    if arrivals := outputs.arrivals:
        if arrivals.runs is None:  # ranges to a played sound are off by its latency, and so may be negative
            arrivals = clean_arrivals(arrivals)
        if config.clocks.unsynchronized and arrivals.devices is None:
            arrivals = replace(arrivals, devices=np.arange(len(outputs.names)))
        arrivals = chosen_events(label, arrivals, config)
    file = printable(paths[0].name) if paths else "arrivals"
    channels = [Channel(printable(name), file, number) for name, number in zip(outputs.names, outputs.numbers)]
    held = "peaks" if outputs.peaks else "arrivals"
    if outputs.distances or outputs.hypotheses:
        held += " with hypotheses" if outputs.hypotheses else " with distances"
    readings = [f"Read {file}: {held}, of {len(channels)} channels."] if paths else []
    return Input(
        label, paths, channels, outputs.total, table=arrivals, timed=timed, unit="m", readings=readings, saved=outputs
    )
