"""Synthetic source signals for the simulator."""

from collections.abc import Callable

import numpy as np

from ...stages.core import fast_length, irfft, rfft
from ..audio.signals import exponential_sweep

# Each takes the number of samples, the rate in Hz and a generator.
Sound = Callable[[int, int, np.random.Generator], np.ndarray]


def apply_filter(signal: np.ndarray, rate: int, gain: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Filter a signal by FFT. `gain` gives the filter's response for frequencies in Hz."""
    size = fast_length(len(signal))
    return irfft(rfft(signal, size) * gain(np.fft.rfftfreq(size, 1 / rate)), size)[: len(signal)]


def _sequence(count: int, rate: int, piece: Callable[[], np.ndarray], gap: Callable[[], float]) -> np.ndarray:
    """Make `count` samples of sounds from `piece`, each of which starts `gap()` seconds after the one before."""
    signal = np.zeros(count)
    at = int(0.2 * rate)
    while at < count:
        part = piece()[: count - at]
        signal[at : at + len(part)] += part
        at += int(gap() * rate)
    return signal


def _noise(count: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Make noise that is pink above 500 Hz."""
    return apply_filter(rng.normal(size=count), rate, lambda f: (1 + f / 500) ** -0.5)


def _music(count: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Make random harmonic notes, each with a drum beat."""
    from librosa import midi_to_hz

    t = np.arange(int(0.4 * rate)) / rate

    def note() -> np.ndarray:
        pitch = float(midi_to_hz(rng.integers(45, 75)))
        tone = sum(np.sin(2 * np.pi * k * pitch * t) / k for k in range(1, 9) if k * pitch < rate / 2)
        drum = rng.normal(size=len(t)) * np.exp(-t / rng.uniform(0.03, 0.2))
        return (tone * np.exp(-t / 0.15) + rng.uniform(0.1, 0.6) * drum) * np.linspace(1, 0, len(t))

    return _sequence(count, rate, note, lambda: rng.uniform(0.1, 0.3))


def _speech(count: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Make voiced and unvoiced syllables by a source-filter model, with a pause now and then."""

    def syllable() -> np.ndarray:
        length = int(rng.uniform(0.1, 0.3) * rate)
        phase = np.cumsum(np.linspace(rng.uniform(95, 190), rng.uniform(95, 190), length) / rate)
        voiced = rng.random() < 0.75
        breath = rng.normal(size=length)
        source = 10 * np.diff(np.floor(phase), prepend=0) + 0.15 * breath if voiced else 0.5 * breath
        formants = rng.uniform([300, 900, 2300], [800, 2200, 3400]) if voiced else rng.uniform(3000, 6500, 3)
        sound = apply_filter(source, rate, lambda f: 0.03 + (1 / (1 + ((f - formants[:, None]) / 150) ** 2)).sum(0))
        return sound * np.hanning(length) ** 0.5

    def gap() -> float:
        seconds = rng.uniform(0.15, 0.3)
        pauses = rng.random() < 0.1
        pause = rng.uniform(0.3, 1)
        return seconds + pause if pauses else seconds

    return _sequence(count, rate, syllable, gap)


def _claps(count: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Make short bursts of noise at uneven intervals."""
    decay = np.exp(-np.arange(int(0.04 * rate)) / rate / 0.005)
    return _sequence(count, rate, lambda: _noise(len(decay), rate, rng) * decay, lambda: rng.uniform(0.4, 0.8))


def _chirps(count: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Make one short linear chirp, repeated twice a second."""
    from librosa import chirp

    length = int(rng.uniform(0.03, 0.12) * rate)
    sweep = (
        chirp(fmin=300, fmax=min(7000, 0.45 * rate), sr=rate, length=length, linear=True) * np.hanning(length) ** 0.25
    )
    return _sequence(count, rate, lambda: sweep, lambda: 0.5)


def sweeps(count: int, rate: int, starts: np.ndarray, seconds: float) -> np.ndarray:
    """Make `count` samples with an exponential sweep of length `seconds` at each of the times `starts`."""
    sweep = exponential_sweep(seconds, rate, 150.0, min(7800.0, 0.45 * rate))
    signal = np.zeros(count)
    for at in (starts * rate).astype(int):
        signal[at : at + len(sweep)] += sweep[: max(count - at, 0)]
    return signal


SOUNDS: dict[str, Sound] = {"music": _music, "speech": _speech, "noise": _noise, "claps": _claps, "chirps": _chirps}
