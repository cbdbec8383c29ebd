"""The `record` command, which records a walk and then calibrates what was saved."""

import sys
from argparse import Namespace
from typing import Any

from ...stages.core import InputError
from .. import api
from ..live import RECORDING, RecordOptions, find_cards, prepare, record
from ..results import Result
from ..settings import load_config, validated
from .live_view import showing_status
from .terminal import say, show_table, showing_progress

# How each reason for ending a walk is worded.
_ENDINGS = {
    "enough": "That is enough",
    "time": "The time is up",
    "interrupted": "Interrupted",
    "fault": "Recording broke off",
}


def list_devices() -> None:
    """Print a table of the sound cards."""
    cards = find_cards()
    rows = [[str(cell) for cell in (c.number, c.inputs, c.outputs, c.rate, c.driver, c.name)] for c in cards]
    show_table(("#", "inputs", "outputs", "rate (Hz)", "driver", "name"), rows)
    if not cards:
        say("PortAudio finds no sound device. Plug one in, and check that this user may use it.")


def record_and_calibrate(args: Namespace, settings: dict[str, Any]) -> Result:
    """Record a walk while showing its progress, and then calibrate from the saved file."""
    given = {name: value for name in RecordOptions.model_fields if (value := getattr(args, name)) is not None}
    options = validated(RecordOptions, given, "record")
    rig = prepare(options, load_config(args.config, settings), args.out, args.truth)
    say(f"Recording {len(rig.numbers)} channels of device {rig.card} at {rig.rate} Hz. Ctrl-C ends the walk.")
    with showing_status(rig, options) as show:
        ending = record(rig, options, show)
    if not ending.seconds:
        raise InputError(" ".join([f"device {rig.card}: nothing was recorded.", *ending.warnings]))
    if not rig.loudspeaker and sys.stdout.isatty():  # the terminal's bell stands in for the chime
        print("\a", end="", flush=True)
    path = args.out / RECORDING
    played = rig.config.input.played
    all_clear = "" if ending.warnings else ", with no overflow"
    say(f"{_ENDINGS[ending.reason]}: {ending.seconds:.1f} s are in {path}{all_clear}.")
    for warning in ending.warnings:
        say(f"! {warning}")
    played_flag = f" --played {played}" if played else ""
    say(f"To calibrate it again, use: micsurvey calibrate {path}{played_flag}", "dim")
    with showing_progress() as progress:
        settings = {**settings, "input.played": played}
        return api.calibrate(
            path, out=args.out, config=args.config, settings=settings, truth=args.truth, progress=progress
        )
