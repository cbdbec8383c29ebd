"""Group PortAudio's devices into sound cards, and choose where to record and where to play."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...stages.core import InputError
from .devices import WINDOWS_DRIVERS, Device

# MME cuts names to so many characters.
_MME_NAME_LENGTH = 31
# Of ALSA's virtual devices, these lead to the sound server, and so to the input that the user chose in its settings.
_SERVERS = ("pipewire", "pulse", "default")


@dataclass(frozen=True)
class Card:
    """A sound card, with all of its devices: its inputs and its outputs, under every driver."""

    name: str
    devices: tuple[Device, ...]

    def input(self, channels: int = 1) -> Device | None:
        """Choose the best device that has so many inputs, if there is one."""
        able = (device for device in self.devices if device.inputs >= channels and not self._is_upmixed(device))
        return min(able, key=lambda device: (device.rank, -device.inputs), default=None)

    def output(self, channels: int = 1, beside: Device | None = None) -> Device | None:
        """Choose the best device that has so many outputs: if possible `beside` itself, or one with its driver."""
        able = [device for device in self.devices if device.outputs >= channels]
        same_driver = [device for device in able if beside and device.driver == beside.driver]
        return beside if beside in able else min(same_driver or able, key=lambda device: device.rank, default=None)

    def _is_upmixed(self, device: Device) -> bool:
        """Tell whether an old Windows driver claims more inputs than WASAPI, which it is built on, really has."""
        return device.driver in ("MME", "Windows DirectSound") and any(
            other.driver == "Windows WASAPI" and other.name.startswith(device.name) and 0 < other.inputs < device.inputs
            for other in self.devices
        )


def cards_of(devices: Sequence[Device]) -> list[Card]:
    """Group devices into cards, in the order of their first devices."""
    groups: dict[tuple[str, bool], list[Device]] = {}
    for device in devices:
        groups.setdefault((_card_name(device, devices), device.is_virtual), []).append(device)
    return [Card(name, tuple(members)) for (name, _), members in groups.items()]


def _card_name(device: Device, devices: Sequence[Device]) -> str:
    """Work out the name of a device's card, from the way in which its driver names devices."""
    name = device.name
    if device.driver == "MME" and len(name) >= _MME_NAME_LENGTH - 1:  # a trailing space may be gone too
        name = max((other.name for other in devices if other.name.startswith(name)), key=len)
    if device.driver in WINDOWS_DRIVERS and (match := re.fullmatch(r"[^(]*\((.+)\)", name)):
        return match[1]  # "Line In (Scarlett)" and "Speakers (Scarlett)"
    if match := re.fullmatch(r"(.+?): .*\((hw:\d+),\d+\)", name):
        return f"{match[1]} ({match[2]})"  # "Scarlett: USB Audio (hw:1,0)"
    if match := re.fullmatch(r"alsa_(?:in|out)put\.(.+)\.[^.]+", name):
        return match[1]  # PulseAudio's "alsa_input.usb-Scarlett-00.multichannel-input"
    return name


def choose_input(cards: Sequence[Card], wanted: str | None, channels: int) -> Device:
    """Choose the device to record so many channels from. Raises `InputError` if no card or several would do.

    wanted: a device's number or part of a name, or None for any.
    """
    offers = [device for card in _named(cards, wanted) if (device := card.input(channels))]
    if offers:
        return _only_best(offers, "--device")
    able = [device for card in cards if (device := card.input(channels))]
    advice = f"These have {channels} or more inputs: {_listed(able)}." if able else _why_none(cards, channels)
    raise InputError(_refusal(cards, wanted, "--device", f"{channels} or more inputs") + advice)


def choose_output(cards: Sequence[Card], wanted: str | None, channel: int, recording: Device) -> Device:
    """Choose the device that plays on this channel, from 1: the wanted one, or else the recording card's own."""
    own = [card for card in cards if recording in card.devices]
    named = own if wanted is None else _named(cards, wanted)
    if offers := [device for card in named if (device := card.output(channel, beside=recording))]:
        return recording if recording in offers else _only_best(offers, "--output-device")
    able = [device for card in cards if (device := card.output(channel))]
    choices = f" These have one: {_listed(able)}." if able else ""
    if wanted is None:
        raise InputError(
            f"device {recording}: it has no output {channel} for the loudspeaker. Name another device with "
            f"--output-device, or give --no-play and make the sound yourself.{choices}"
        )
    raise InputError(_refusal(cards, wanted, "--output-device", f"an output {channel}") + choices.lstrip())


def _only_best(offers: Sequence[Device], flag: str) -> Device:
    """Choose the one offer of the best rank. Under a worse driver, a card may go by a name that hides its identity."""
    best = [device for device in offers if device.rank == min(other.rank for other in offers)]
    if len(best) == 1:
        return best[0]
    if server := next((device for name in _SERVERS for device in best if device.name == name), None):
        return server
    raise InputError(f"several devices would do: {_listed(best)}. Give the number of one with {flag}.")


def _named(cards: Sequence[Card], wanted: str | None) -> list[Card]:
    """Keep the device with this number, or else those with this whole name, or else with a name that contains it."""
    if wanted is None:
        return list(cards)
    word = wanted.strip().casefold()
    numbered = [Card(card.name, (device,)) for card in cards for device in card.devices if str(device.number) == word]
    whole = [card for card in cards if word == card.name.casefold()]
    exactly, partly = [], []
    for card in cards:
        if same := tuple(device for device in card.devices if word == device.name.casefold()):
            exactly.append(Card(card.name, same))
        if word in card.name.casefold():
            partly.append(card)
        elif like := tuple(device for device in card.devices if word in device.name.casefold()):
            partly.append(Card(card.name, like))
    return numbered or whole or exactly or partly


def _refusal(cards: Sequence[Card], wanted: str | None, flag: str, need: str) -> str:
    """Say what is wrong with the wanted device, if the user named one."""
    if wanted is None:
        return ""
    names = ", ".join(f"'{card.name}'" for card in _named(cards, wanted))
    return f"{flag} {wanted}: " + (f"{names} does not have {need}. " if names else "there is no such device. ")


def _why_none(cards: Sequence[Card], channels: int) -> str:
    """Say that no device has enough inputs, and what may give more."""
    drivers = {device.driver for card in cards for device in card.devices}
    if drivers & set(WINDOWS_DRIVERS) and "ASIO" not in drivers:
        return (
            f"No device has {channels} or more inputs. Windows shows many interfaces only as stereo pairs: install "
            "the maker's ASIO driver, and give --asio."
        )
    return f"No device has {channels} or more inputs: plug one in, close other programs that use it, and see --list."


def _listed(devices: Sequence[Device]) -> str:
    return ", ".join(map(str, devices))
