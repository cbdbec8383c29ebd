"""Live recording: play and record through a sound card, preview the calibration, and stop once it is good enough."""

from .capture import is_driver_hanging
from .options import RecordOptions
from .rig import RECORDING, Rig, prepare
from .session import Status, record
from .sound_cards import find_cards

__all__ = ["RECORDING", "RecordOptions", "Rig", "Status", "find_cards", "is_driver_hanging", "prepare", "record"]
