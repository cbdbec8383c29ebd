"""List the sound cards that PortAudio offers, and choose one."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

from ...stages.core import InputError


@dataclass(frozen=True)
class Card:
    """A sound card.

    number: PortAudio's index of it.
    driver: its host API, such as ALSA.
    inputs, outputs: how many channels it has.
    rate: its default sample rate, in Hz.
    """

    number: int
    name: str
    driver: str
    inputs: int
    outputs: int
    rate: int

    def __str__(self) -> str:
        return f"{self.number} '{self.name}' ({self.driver}, {self.inputs} in, {self.outputs} out)"


def portaudio() -> ModuleType:
    """Import and return sounddevice. That opens the system's audio drivers, so it is done nowhere else."""
    try:
        import sounddevice
    except OSError as error:
        raise InputError(
            f"recording needs the PortAudio library ({error}). Install it: 'sudo apt install libportaudio2' on Debian "
            "or Ubuntu, 'sudo dnf install portaudio' on Fedora, 'brew install portaudio' on macOS."
        ) from error
    module: ModuleType = sounddevice
    return module


def find_cards() -> list[Card]:
    """List all sound cards."""
    library = portaudio()
    return [
        Card(
            device["index"],
            device["name"],
            library.query_hostapis(device["hostapi"])["name"],
            device["max_input_channels"],
            device["max_output_channels"],
            round(device["default_samplerate"]),
        )
        for device in library.query_devices()
    ]


def choose_card(cards: Sequence[Card], wanted: str | None, *, inputs: int = 0, outputs: int = 0) -> Card:
    """Choose the one card that has so many inputs and outputs. Raises `InputError` if none or several do.

    wanted: its number or part of its name, or None for any.
    """
    flag = "--device" if inputs else "--output-device"
    need = f"{inputs} or more inputs" if inputs else f"an output {outputs}"
    able = [card for card in cards if card.inputs >= inputs and card.outputs >= outputs]
    choices = f"These have {need}: {_listed(able)}." if able else f"No device has {need}: plug one in, and see --list."
    named = list(cards) if wanted is None else _named(cards, wanted)
    fitting = [card for card in named if card in able]
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        raise InputError(f"several devices would do: {_listed(fitting)}. Give the number of one with {flag}.")
    if wanted is None:
        raise InputError(choices)
    problem = f"{_listed(named)} does not have {need}" if named else "there is no such device"
    raise InputError(f"{flag} {wanted}: {problem}. {choices}")


def _named(cards: Sequence[Card], wanted: str) -> list[Card]:
    """Find the cards with this number, or else with this whole name, or else with a name that contains it."""
    word = wanted.strip().casefold()
    if word.isdecimal() and (numbered := [card for card in cards if str(card.number) == word]):
        return numbered
    partly = [card for card in cards if word in card.name.casefold()]
    return [card for card in partly if card.name.casefold() == word] or partly


def _listed(cards: Sequence[Card]) -> str:
    return ", ".join(map(str, cards))
