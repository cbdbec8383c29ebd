"""Simulated calls over flat ground."""

import numpy as np

RATE = 16000
# Nine recorders on a rough grid of 30 m, on posts.
POSTS = np.column_stack([30 * np.array(np.divmod(np.arange(9), 3)).T, np.ones(9)]) + np.random.default_rng(0).normal(
    0, [3, 3, 0.2], (9, 3)
)
NAMES = [f"R{k}" for k in range(1, 10)]


def warble(rng, pitch=4000, seconds=0.4, harmonics=1):
    t = np.arange(round(seconds * RATE)) / RATE
    phases = (
        2
        * np.pi
        * np.cumsum(pitch * (1 + 0.15 * np.sin(rng.uniform(15, 40) * t + 6 * np.sin(9 * t + rng.random()))))
        / RATE
    )
    return sum(np.sin(k * phases) / k for k in range(1, harmonics + 1)) * np.hanning(len(t)) ** 0.3


def heard(calls, seconds, posts=POSTS, noise=1e-3, seed=0):
    """The audio (samples, posts) of calls, each given as its start, its place and its sound."""
    audio = noise * np.random.default_rng(seed).standard_normal((round(seconds * RATE), len(posts)), np.float32)
    for start, place, sound in calls:
        length, first = len(sound) + RATE, round(start * RATE)
        distances = np.linalg.norm(posts - place, axis=1)
        shifts = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(length, 1 / RATE), distances / 343))
        arriving = np.fft.irfft(np.fft.rfft(sound, length)[:, None] * shifts, length, axis=0) / distances
        audio[first : first + length] += arriving[: len(audio) - first]
    return audio


def chorus(starts, seed=0):
    rng = np.random.default_rng(seed)
    return [(start, rng.uniform([0, 0, 2], [60, 60, 8]), warble(rng, rng.uniform(2500, 5500))) for start in starts]
