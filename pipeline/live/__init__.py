"""Live recording: play and record through a sound card, preview the calibration, and stop once it is good enough."""

from .capture import is_driver_hanging
from .devices import Device, find_devices
from .options import RecordOptions
from .rig import RECORDING, Rig, input_for, prepare
from .session import Status, record
from .sound_cards import Card, cards_of

__all__ = [
    "RECORDING",
    "Card",
    "Device",
    "RecordOptions",
    "Rig",
    "Status",
    "cards_of",
    "find_devices",
    "input_for",
    "is_driver_hanging",
    "prepare",
    "record",
]
