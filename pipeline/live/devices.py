"""The devices that PortAudio lists. One sound card may be several of them, and some are no card at all."""

import os
import re
from dataclasses import dataclass
from types import ModuleType

from ...stages.core import InputError

# PortAudio's host APIs, best first: the nearer to the hardware, the less they mix or resample. Others come last.
_DRIVERS = (
    *("ASIO", "Windows WASAPI", "Windows WDM-KS", "Windows DirectSound", "MME"),
    *("Core Audio", "ALSA", "JACK Audio Connection Kit", "PulseAudio"),
)
WINDOWS_DRIVERS = _DRIVERS[:5]
# These never tell PortAudio that input was lost.
_DRIVERS_BLIND_TO_OVERFLOW = ("Windows WASAPI", "Windows DirectSound")
# Names of the systems' aliases for a default device, of loopbacks, and of common programs that pose as a card.
_VIRTUAL_NAME = re.compile(
    r"^(Microsoft Sound Mapper|Primary Sound|Default S(ource|ink)|Monitor of |Stereo Mix)|\[Loopback\]|\.monitor$"
    r"|BlackHole|Soundflower|Loopback Audio|VB-Audio|Voicemeeter|ASIO4ALL|FlexASIO|Generic Low Latency",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Device:
    """One entry of PortAudio's list.

    number: its index there.
    driver: its host API, such as ALSA.
    inputs, outputs: how many channels it claims.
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

    @property
    def is_virtual(self) -> bool:
        """Whether it is software, such as `pulse` or `default`, whose channels may be phantoms or mixes."""
        return bool(_VIRTUAL_NAME.search(self.name)) or (self.driver == "ALSA" and "(hw:" not in self.name)

    @property
    def rank(self) -> tuple[bool, int]:
        """A key that sorts the better device first: real before virtual, and then by driver."""
        return self.is_virtual, _DRIVERS.index(self.driver) if self.driver in _DRIVERS else len(_DRIVERS)

    @property
    def reports_overflow(self) -> bool:
        """Whether lost input would be noticed. A sound server may lose some before PortAudio sees it."""
        return not self.is_virtual and self.driver not in _DRIVERS_BLIND_TO_OVERFLOW


def portaudio() -> ModuleType:
    """Import and return sounddevice. That opens the system's audio drivers, so it is done nowhere else."""
    try:
        import sounddevice
    except OSError as error:
        raise InputError(
            f"recording needs the PortAudio library ({error}). Install it: 'sudo apt install libportaudio2' on Debian "
            "or Ubuntu, 'sudo dnf install portaudio' on Fedora, 'brew install portaudio' on macOS."
        ) from error
    except Exception as error:  # its PortAudioError, which cannot be named since the import failed
        raise InputError(
            f"PortAudio cannot start ({error}). On Linux, start the sound server, PipeWire or PulseAudio, as this "
            "user. On Windows, try without --asio."
        ) from error
    module: ModuleType = sounddevice
    return module


def find_devices(*, asio: bool = False) -> list[Device]:
    """List all devices.

    asio: whether to load Windows's ASIO drivers too. That is not the default, since some misbehave on loading.
    """
    if asio:
        os.environ["SD_ENABLE_ASIO"] = "1"  # sounddevice reads it when it is imported
    library = portaudio()
    return [
        Device(
            device["index"],
            device["name"],
            library.query_hostapis(device["hostapi"])["name"],
            device["max_input_channels"],
            device["max_output_channels"],
            round(device["default_samplerate"]),
        )
        for device in library.query_devices()
    ]
