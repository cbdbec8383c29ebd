"""The `record` command, which records a walk and then calibrates what was saved."""

import shlex
import sys
from argparse import Namespace
from dataclasses import replace
from typing import Any

from ...stages.core import InputError
from ...stages.wording import describe
from .. import api
from ..inputs import open_input
from ..live import RECORDING, Card, Device, RecordOptions, Rig, cards_of, find_devices, input_for, prepare, record
from ..results import Result
from ..search import chosen_estimator
from ..settings import Config, config_file, load_config, validated
from .grammar import without_recording_flags
from .live_view import showing_status
from .terminal import say, say_command, show_table, showing_progress

# How each reason for ending a walk is worded.
_ENDINGS = {
    "enough": "That is enough",
    "time": "The time is up",
    "interrupted": "Interrupted",
    "fault": "Recording broke off",
}


def list_cards(args: Namespace, settings: dict[str, Any]) -> None:
    """Print a table of the sound cards, and mark the one that these flags would take."""
    options = _options(args)
    cards = cards_of(find_devices(asio=options.asio))
    if not cards:
        say("PortAudio finds no sound device. Plug one in, and check that this user may use it.")
        return
    try:
        taken, remark = input_for(cards, options, load_config(args.config, settings)), "* would be taken."
    except InputError as error:
        taken, remark = None, f"None would be taken: {error}"
    show_table(("#", "card", "in", "out", "Hz", "driver"), [_card_row(card, taken) for card in cards])
    say(remark)


def _card_row(card: Card, taken: Device | None) -> list[str]:
    """Describe a card by the device that would be taken, or else by its best one with the most inputs."""
    is_taken = taken in card.devices
    widest = (card.input(count) for count in sorted({device.inputs for device in card.devices}, reverse=True) if count)
    device = taken if taken and is_taken else next(filter(None, widest), card.output() or card.devices[0])
    output = card.output(beside=device)
    driver = "virtual" if device.is_virtual else device.driver.removeprefix("Windows ").split(" Audio Conn")[0]
    counts = device.inputs, output.outputs if output else 0, device.rate
    return [f"* {device.number}" if is_taken else str(device.number), card.name, *map(str, counts), driver]


def record_and_calibrate(args: Namespace, settings: dict[str, Any]) -> Result:
    """Record a walk while showing its progress, and then calibrate from the saved file."""
    options = _options(args)
    rig = prepare(options, load_config(args.config, settings), args.out, args.truth)
    _say_what_was_chosen(rig)
    with showing_status(rig, options) as show:
        ending = record(rig, options, show)
    if not ending.seconds:
        causes = (describe(finding) for finding in ending.findings)
        raise InputError(" ".join([f"device {rig.device}: nothing was recorded.", *causes]))
    if not rig.loudspeaker and sys.stdout.isatty():  # the terminal's bell stands in for the chime
        print("\a", end="", flush=True)
    path = args.out / RECORDING
    all_clear = ", with no overflow" if rig.device.reports_overflow and not ending.findings else ""
    say(f"{_ENDINGS[ending.reason]}: {ending.seconds:.1f} s are in {path}{all_clear}.")
    say_command("To calibrate it again, use:", _command_line(again(args, rig.config)))
    with showing_progress() as progress:
        try:
            source = replace(open_input(path, rig.config), faults=ending.findings)
            estimator, others = chosen_estimator(rig.config), [config_file(args.config)]
            return api.calibrate_input(source, rig.config, estimator, args.truth, args.out, others, progress)
        except InputError as error:  # a fault may have left too little, and is then the true cause
            raise InputError(" ".join([*map(describe, ending.findings), str(error)])) from error


def again(args: Namespace, config: Config) -> list[str]:
    """List the words of the command that calibrates the saved recording as `record` does."""
    words = ["micsurvey", "calibrate", str(args.out / RECORDING), "--out", str(args.out)]
    for flag, value in (("--played", config.input.played), ("--channels", config.input.channels)):
        if value is not None:
            words += [flag, ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)]
    return words + without_recording_flags(args.words[1:])


def _command_line(words: list[str]) -> str:
    """Join words for the user's shell. Windows's knows only double quotes."""
    if sys.platform == "win32":
        return " ".join(f'"{word}"' if any(sign in word for sign in " ,&();") else word for word in words)
    return shlex.join(words)


def _options(args: Namespace) -> RecordOptions:
    given = {name: value for name in RecordOptions.model_fields if (value := getattr(args, name)) is not None}
    return validated(RecordOptions, given, "record")


def _say_what_was_chosen(rig: Rig) -> None:
    say(f"Recording {len(rig.numbers)} channels of device {rig.device} at {rig.rate} Hz. Ctrl-C ends the walk.")
    if rig.loudspeaker:
        where = "the same device" if rig.loudspeaker.device == rig.device else f"device {rig.loudspeaker.device}"
        say(f"Playing on output {rig.loudspeaker.output} of {where}.")
    if rig.device.is_virtual:
        say("That device is software, which may mix or reorder the inputs. Tap each microphone to check its channel.")
