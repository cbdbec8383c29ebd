"""A sound card's running streams. Their callbacks only copy samples, so that they are never late."""

import atexit
import threading
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

import numpy as np

from ...stages.core import InputError
from .sound_cards import Card, portaudio

# Seconds. A long buffer rides out a busy computer, and latency costs nothing here.
LATENCY = 0.25
# The driver of a card that has vanished may never answer.
_CLOSING_SECONDS = 2.0


@dataclass(frozen=True)
class Loudspeaker:
    """output: its number on the card, from 1. Only that one sounds, since two loudspeakers would be two sources."""

    card: Card
    output: int
    rate: int


@dataclass
class _Playhead:
    sound: np.ndarray
    at: int = 0


class Capture:
    """blocks: what has been recorded, each (samples, channels) with full scale at 1.

    overflows, underflows: how often the driver lost input, and ran out of output. Blocks in a row count once.
    """

    def __init__(self, card: Card, channels: int, rate: int, loudspeaker: Loudspeaker | None) -> None:
        self.blocks = SimpleQueue[np.ndarray]()
        self.overflows = self.underflows = 0
        self._overflowing = self._underflowing = False
        self._library, self._card, self._streams = portaudio(), card, list[Any]()
        self._playhead, self._column = _Playhead(np.zeros(0, np.float32)), loudspeaker.output - 1 if loudspeaker else 0
        if loudspeaker and loudspeaker.card == card:
            self._open(self._library.Stream, card, (channels, _width(loudspeaker)), rate, self._record_and_play)
            return
        self._open(self._library.InputStream, card, channels, rate, self._record)
        if loudspeaker:
            self._open(self._library.OutputStream, loudspeaker.card, _width(loudspeaker), loudspeaker.rate, self._play)

    def _open(self, kind: Any, card: Card, channels: object, rate: int, callback: object) -> None:
        options = {"channels": channels, "samplerate": rate, "latency": LATENCY, "dtype": "float32"}
        try:
            self._streams.append(kind(device=card.number, callback=callback, **options))
        except self._library.PortAudioError as error:
            self.close()
            raise InputError(
                f"device {card}: cannot be opened at {rate} Hz ({error}). Close other programs that use it, "
                "or try another --sample-rate."
            ) from error

    def start(self) -> None:
        try:
            for stream in self._streams:
                stream.start()
        except self._library.PortAudioError as error:
            raise InputError(f"device {self._card}: does not start ({error}). Plug it in again.") from error

    def play(self, sound: np.ndarray) -> None:
        """From now on, in place of what was playing. sound: (samples,) at the loudspeaker's rate."""
        self._playhead = _Playhead(sound.astype(np.float32))

    def close(self) -> None:
        def close_all(streams: list[Any]) -> None:
            for stream in streams:
                with suppress(self._library.PortAudioError):
                    stream.abort()
                    stream.close()

        closing = threading.Thread(target=close_all, args=[self._streams], daemon=True)
        self._streams = []
        closing.start()
        closing.join(_CLOSING_SECONDS)
        if closing.is_alive():
            # Shutting PortAudio down at exit would wait for that driver for ever.
            atexit.unregister(getattr(self._library, "_exit_handler", list))

    def _record(self, block: np.ndarray, samples: int, time: object, status: Any) -> None:
        self.overflows += status.input_overflow and not self._overflowing
        self._overflowing = status.input_overflow
        self.blocks.put(block.copy())

    def _play(self, block: np.ndarray, samples: int, time: object, status: Any) -> None:
        self.underflows += status.output_underflow and not self._underflowing
        self._underflowing = status.output_underflow
        playhead = self._playhead
        part = playhead.sound[playhead.at : playhead.at + samples]
        playhead.at += samples
        block.fill(0)
        block[: len(part), self._column] = part

    def _record_and_play(self, heard: np.ndarray, played: np.ndarray, samples: int, time: object, status: Any) -> None:
        self._record(heard, samples, time, status)
        self._play(played, samples, time, status)


def _width(loudspeaker: Loudspeaker) -> int:
    """Some drivers copy a mono stream to both sides, so a card that has two outputs is given two."""
    return max(loudspeaker.output, min(loudspeaker.card.outputs, 2))
