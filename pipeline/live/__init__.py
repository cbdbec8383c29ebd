"""In: a sound card. Out: a recording that is known to be enough, with previews and instructions on the way."""

from .guidance import Instruction
from .options import RecordOptions
from .rig import RECORDING, Rig, prepare
from .session import Ending, Status, record

__all__ = ["RECORDING", "Ending", "Instruction", "RecordOptions", "Rig", "Status", "prepare", "record"]
