"""In: a sound card. Out: a recording that is known to be enough, with previews and instructions on the way."""

from .options import RecordOptions
from .rig import RECORDING, Rig, prepare
from .session import Status, record
from .sound_cards import sound_cards

__all__ = ["RECORDING", "RecordOptions", "Rig", "Status", "prepare", "record", "sound_cards"]
