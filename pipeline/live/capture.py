"""Run a sound card's streams. Their callbacks only copy samples, so that they are never late."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

import numpy as np

from ...stages.core import InputError
from .devices import Device, portaudio

# Seconds. A long buffer rides out a busy computer, and latency costs nothing here.
LATENCY = 0.25
# Some drivers, and Bluetooth, take many seconds to deliver their first block.
STARTING_SECONDS = 20.0
# How long to wait for streams to close. The driver of a card that has vanished may never answer.
_CLOSING_SECONDS = 2.0


@dataclass(frozen=True)
class Loudspeaker:
    """Where the sound is played.

    output: its number on the device, from 1. Only that one sounds, since two loudspeakers would be two sources.
    rate: in Hz.
    """

    device: Device
    output: int
    rate: int


@dataclass
class _Playhead:
    """A sound, and the index of its next sample. One object holds both, so that a callback sees them change at once."""

    sound: np.ndarray
    at: int = 0


class _ClosingThread(threading.Thread):
    """A thread that closes streams. It has a class so that `is_driver_hanging` can find it."""


def is_driver_hanging() -> bool:
    """Check whether a driver has still not answered a request to close its streams."""
    return any(isinstance(thread, _ClosingThread) for thread in threading.enumerate())


class Capture:
    """The open streams that record, and that play if there is a loudspeaker.

    All of the device's inputs are opened, since drivers mix them or refuse when they are asked for fewer.

    blocks: the first `channels` inputs as recorded, each (samples, channels) with full scale at 1.
    is_live: (inputs,) whether each of the device's inputs has delivered anything but exact zeros.
    input_losses, output_gaps: how often the driver lost input, and ran out of output. Blocks in a row count once.
    """

    def __init__(self, device: Device, channels: int, rate: int, loudspeaker: Loudspeaker | None) -> None:
        self.blocks = SimpleQueue[np.ndarray]()
        self.is_live = np.zeros(device.inputs, bool)
        self.input_losses = self.output_gaps = 0
        self._losing_input = self._lacking_output = self._has_begun = False
        self._channels = channels
        self._library = portaudio()
        self._device = device
        self._streams: list[Any] = []
        self._playhead = _Playhead(np.zeros(0, np.float32))
        self._column = loudspeaker.output - 1 if loudspeaker else 0
        if loudspeaker and loudspeaker.device == device:
            self._open(
                self._library.Stream,
                device,
                (device.inputs, _outputs_to_open(loudspeaker)),
                rate,
                self._record_and_play,
            )
            return
        self._open(self._library.InputStream, device, device.inputs, rate, self._record)
        if loudspeaker:
            self._open(
                self._library.OutputStream,
                loudspeaker.device,
                _outputs_to_open(loudspeaker),
                loudspeaker.rate,
                self._play,
            )

    def _open(self, kind: Any, device: Device, channels: object, rate: int, callback: object) -> None:
        """Open a stream of this sounddevice class. If that fails, close the others and raise `InputError`."""
        options = {"channels": channels, "samplerate": rate, "latency": LATENCY, "dtype": "float32"}
        try:
            self._streams.append(kind(device=device.number, callback=callback, **options))
        except self._library.PortAudioError as error:
            self.close()
            raise InputError(
                f"device {device}: cannot be opened at {rate} Hz ({error}). Close other programs that use it, "
                "or try another --sample-rate."
            ) from error

    def start(self) -> None:
        """Start recording and playing."""
        try:
            for stream in self._streams:
                stream.start()
        except self._library.PortAudioError as error:
            raise InputError(f"device {self._device}: does not start ({error}). Plug it in again.") from error

    def play(self, sound: np.ndarray) -> None:
        """Play a sound (samples,) at the loudspeaker's rate, in place of what was playing."""
        self._playhead = _Playhead(sound.astype(np.float32))

    def close(self) -> None:
        """Close the streams, but do not wait long for the driver."""

        def close_all(streams: list[Any]) -> None:
            for stream in streams:
                with suppress(self._library.PortAudioError):
                    stream.abort()
                    stream.close()

        closing = _ClosingThread(target=close_all, args=[self._streams], daemon=True)
        self._streams = []
        closing.start()
        closing.join(_CLOSING_SECONDS)

    def _record(self, block: np.ndarray, samples: int, time: object, status: Any) -> None:
        # An underflow is padded with zeros. Drivers do that as a duplex stream starts, with nothing yet to lose.
        is_losing = status.input_overflow or (status.input_underflow and self._has_begun)
        if is_losing and not self._losing_input:
            self.input_losses += 1
        self._losing_input = is_losing
        self._has_begun |= not status.input_underflow
        self.is_live |= block.any(0)
        self.blocks.put(block[:, : self._channels].copy())

    def _play(self, block: np.ndarray, samples: int, time: object, status: Any) -> None:
        if status.output_underflow and not self._lacking_output:
            self.output_gaps += 1
        self._lacking_output = status.output_underflow
        playhead = self._playhead
        part = playhead.sound[playhead.at : playhead.at + samples]
        playhead.at += samples
        block.fill(0)
        block[: len(part), self._column] = part

    def _record_and_play(self, taken: np.ndarray, played: np.ndarray, samples: int, time: object, status: Any) -> None:
        self._record(taken, samples, time, status)
        self._play(played, samples, time, status)


def _outputs_to_open(loudspeaker: Loudspeaker) -> int:
    """Count the outputs to open: all of a real device's, since some drivers refuse fewer.

    A sound server would spread many over the loudspeakers that it has, and copy a single one to both sides.
    """
    device = loudspeaker.device
    return max(loudspeaker.output, min(device.outputs, 2)) if device.is_virtual else device.outputs
