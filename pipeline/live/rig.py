"""Choose the devices and check every setting before the walk, so that no mistake in a flag wastes one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...datasets.audio import signals
from ...datasets.audio.files import channel_names, check_audio
from ...datasets.audio.recordings import Recording
from ...stages.core import FEWEST_MICROPHONES, FEWEST_WITH_PLAYED, InputError
from ...stages.signal_processing import Track
from ..inputs import Input, chosen_channels, open_unrecorded
from ..jobs import check_input
from ..results import OutputFolder, read_truth
from ..search import chosen_estimator
from ..settings import Config
from .capture import Loudspeaker
from .devices import Device, find_devices
from .growing_wav import longest_seconds, refuse_existing
from .options import RecordOptions
from .probing import live_inputs
from .sound_cards import Card, cards_of, choose_input, choose_output

# The names of the files in the output folder.
RECORDING = "recording.wav"
PLAYED = "played.wav"


@dataclass(frozen=True)
class Rig:
    """The checked set-up of a recording.

    device, rate: the device that records, and its rate in Hz.
    inputs: how many of its inputs are saved.
    numbers: the inputs that are calibrated, from 1.
    sound: (samples,) what the loudspeaker is to play, at its rate.
    generated_sound: whether that sound is micsurvey's and not the user's, and so is to be saved.
    out: the output folder.
    config: the configuration with which the recording is calibrated.
    """

    device: Device
    rate: int
    inputs: int
    numbers: list[int]
    loudspeaker: Loudspeaker | None
    sound: np.ndarray
    generated_sound: bool
    out: Path
    config: Config


def prepare(options: RecordOptions, config: Config, out: Path, truth: Path | None = None) -> Rig:
    """Choose the devices and the sound, and create the output folder. Raises `InputError` for any bad setting."""
    if config.input.takes:
        raise InputError("input.takes describes files that are already recorded. Use it with calibrate.")
    cards = cards_of(find_devices(asio=options.asio))
    device = input_for(cards, options, config)
    rate = round(config.input.sample_rate or device.rate)
    label = f"device {device}"
    check_audio(label, rate, 1)
    loudspeaker = _choose_loudspeaker(cards, device, rate, options) if options.play else None
    if device.is_virtual and config.input.channels is None:
        config = _with_input(config, channels=",".join(map(str, live_inputs(device, rate))))
    # All inputs are saved up to the last that is needed, as a microphone or as the played sound's cable.
    played = str(config.input.played)
    cabled = int(played) if played.isdecimal() else 0
    inputs = min(max(chosen_channels(label, device.inputs, config)[-1] + 1, cabled), device.inputs)
    longest = longest_seconds(inputs, rate)
    if options.seconds > longest:
        raise InputError(f"{label}: a WAV file holds {longest:.0f} s of it. Lower --seconds, or choose --channels.")
    # Run the checks that the calibration would run after the walk.
    source = open_unrecorded(label, _empty_recording(inputs, rate), config)
    check_input(source, config, FEWEST_WITH_PLAYED if _sound_is_known(options, config) else None)
    chosen_estimator(config)
    if truth:
        read_truth(source, truth)
    refuse_existing(out / RECORDING)
    OutputFolder(out, [*source.paths, *filter(None, [truth])]).prepare(mapped=bool(source.crs))
    generated_sound = options.play and (source.played is None or source.by_cable)
    if generated_sound and not source.by_cable:
        config = _with_input(config, played=str(out / PLAYED))
    sound = _sound_to_play(source, options, loudspeaker.rate) if loudspeaker else np.zeros(0)
    numbers = [channel.number for channel in source.channels]
    return Rig(device, rate, inputs, numbers, loudspeaker, sound, generated_sound, out, config)


def input_for(cards: list[Card], options: RecordOptions, config: Config) -> Device:
    """Choose the device to record from. Raises `InputError` if no card or several have enough inputs."""
    return choose_input(
        cards, options.device, FEWEST_WITH_PLAYED if _sound_is_known(options, config) else FEWEST_MICROPHONES
    )


def _sound_is_known(options: RecordOptions, config: Config) -> bool:
    return options.play or config.input.played is not None


def _with_input(config: Config, **changes: str) -> Config:
    return config.model_copy(update={"input": config.input.model_copy(update=changes)})


def _choose_loudspeaker(cards: list[Card], recording: Device, rate: int, options: RecordOptions) -> Loudspeaker:
    """Choose the output that plays: on the device of --output-device, or else on the recording card."""
    device = choose_output(cards, options.output_device, options.output_channel, recording)
    # A card has one clock, so its output must run at the rate of its input.
    shares_clock = any(recording in card.devices and device in card.devices for card in cards)
    is_retuned = device == recording or (shares_clock and rate != recording.rate)
    return Loudspeaker(device, options.output_channel, rate if is_retuned else device.rate)


def _empty_recording(inputs: int, rate: int) -> Recording:
    """Make a recording without samples, whose channels are named as the real one's will be."""
    names = channel_names(Path(RECORDING).stem, inputs)
    return Recording([Track(RECORDING, names, rate, 0, lambda: iter(()))], [])


def _sound_to_play(source: Input, options: RecordOptions, rate: int) -> np.ndarray:
    """Prepare the user's file for playing, if one was given, and otherwise micsurvey's noise."""
    if source.played and not source.by_cable:
        return signals.for_playing(signals.first_channel(source.played, options.seconds, rate), rate, options.volume)
    return signals.for_playing(signals.walk_sound(options.seconds + 1, rate), rate, options.volume)
