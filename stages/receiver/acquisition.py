"""Finding which part of a played file sounds when, far below the noise, and however the player stopped and started.

The fine grain of a spectrogram survives a room and a walker's Doppler shift, which its phases do not. So short pieces
of the recording's are correlated with all of the file's, and a Viterbi search follows the place in the file over time.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core import MAD_TO_SIGMA, evenly, fast_length, in_threads, row_medians
from ..signal_processing import Excerpts, Track
from .playback import Playback, Run
from .spectrograms import FLOOR, faint_level, powers_at, running_means

# Seconds between places in the file. A frame is four of these, and a piece has a frame at every other one.
STEP, _FRAMES = 1 / 64, 8
_PIECE = 2 * _FRAMES * STEP
_CHANNELS, _TOP = 8, 8000.0
# Any onset is like any other, so what all bins share counts this little. For a sound of clicks it still decides.
_BROAD_SHARE = 0.1
# The share of a spectrogram's cells that are independent, under a Hann window.
_INDEPENDENT = 0.48
# Nats for a slide by one step, as of a drifting clock; and for a start, beyond that of naming its time and place.
_SLIDE, _START = 3.0, 6.0
# A run that wanders by more steps than this is cut, so that its lags stay in reach.
_WANDER = 3
# Sample rates are mistaken by up to 44.1 against 48 kHz. They are tried this finely, on these pieces, up to these Hz.
_STRETCHES, _SOME_PIECES, _LOW = np.exp(np.arange(-16, 17) * 0.006), 64, 3500.0
# Reverberation replays a sound's end within these seconds, with under this share of its nats.
_TAIL, _TAIL_SHARE = 1.5, 0.3
# A sound may begin and end too faintly to be found, so a run reaches so many seconds farther.
_MARGIN = 1.0


@dataclass(frozen=True)
class _Path:
    """places: (pieces,) in steps of the file; -1 where it does not sound. runs: (pieces,) their numbers, from 1.

    gains: (pieces,) nats. nats: their sum, less the cost of its starts and slides.
    """

    places: np.ndarray
    runs: np.ndarray
    gains: np.ndarray
    nats: float


def acquire(excerpts: Excerpts, played: Track, band: tuple[float, float]) -> Playback:
    """When the file sounded; it has no runs if it could not be found."""
    rate, count = excerpts.rate, round(excerpts.audio.shape[1] / excerpts.rate / _PIECE)
    length = 2 * fast_length(round(2 * STEP * rate))
    bins = slice(math.ceil(band[0] * length / rate), int(min(band[1], band[0] + _TOP) * length / rate))
    centres = np.rint((2 * np.arange(count * _FRAMES) + 1) * STEP * rate).astype(int)
    times = excerpts.seconds(centres[::_FRAMES])
    channels = excerpts.audio[evenly(len(excerpts.audio), _CHANNELS)]
    heard = sum(in_threads(lambda channel: _grain(powers_at(channel, centres, length, bins), 8, 0.0), channels))
    pieces = np.reshape(heard, (count, _FRAMES, -1))

    def grain_of(stretch: float) -> np.ndarray:
        sound = Playback(played, stretch).sound(rate)
        steps = np.arange(-2 * _FRAMES, len(sound) / rate / STEP + 2 * _FRAMES)
        return _grain(powers_at(sound, np.rint(steps * STEP * rate).astype(int), length, bins), 16, FLOOR)

    stretch, grain = 1.0, grain_of(1.0)
    path = _best_path(_scores(pieces, grain), times)
    if np.mean(path.places >= 0) < 0.6 * min(len(grain) * STEP / (count * _PIECE), 1) or path.runs.max() > 3:
        stretch = _likeliest_stretch(pieces, times, grain, bins, max(_LOW, 2 * band[0]) * length / rate)
    for _ in range(3):
        if stretch != 1:
            path = _best_path(_scores(pieces, grain_of(stretch)), times)
        if not (slope := _steady_slide(path, times)):
            break
        stretch *= 1 + slope
    return Playback(played, stretch, _runs(path, times))


def _grain(powers: np.ndarray, reach: int, floor: float) -> np.ndarray:
    """(frames, bins): each magnitude over those within `reach` frames, less one; zero in silence."""
    faint, sizes = np.sqrt(faint_level(powers, floor)), np.sqrt(powers)
    usual = running_means(sizes, reach, 0)
    grain = (sizes - usual) / (usual + faint)
    return grain - np.float32(1 - _BROAD_SHARE) * grain.mean(1, keepdims=True)


def _scores(pieces: np.ndarray, grain: np.ndarray) -> np.ndarray:
    """(pieces, places) the nats for each piece to begin there, if that would correlate by one standard deviation."""
    places, energies = len(grain) - 2 * _FRAMES, np.einsum("fb,fb->f", grain, grain)
    scores, held = np.zeros((len(pieces), places), np.float32), np.zeros(places, np.float32)
    for frame in range(_FRAMES):
        scores += np.ascontiguousarray(pieces[:, frame]) @ grain[2 * frame :][:places].T
        held += energies[2 * frame :][:places]
    # A place where the file is silent says nothing either way.
    strengths = np.minimum(held / (0.1 * np.quantile(held, 0.98) + 1e-30), 1)
    scores *= np.sqrt(strengths * _INDEPENDENT * pieces[0].size / (held + 1e-30))
    scores /= np.linalg.norm(pieces, axis=(1, 2))[:, None] + 1e-30
    # Sounds with onsets, such as music against speech, correlate by chance far more than noise does.
    if (sounding := np.flatnonzero(strengths > 0.5)).size:
        spreads = MAD_TO_SIGMA * row_medians(np.abs(scores[:, sounding[evenly(len(sounding), 400)]]))
        scores /= np.maximum(spreads, 1).astype(np.float32)[:, None]
    return scores - strengths / 2


def _best_path(scores: np.ndarray, times: np.ndarray) -> _Path:
    count, places = scores.shape
    shifts, start = np.diff(np.rint(times / STEP).astype(int), prepend=0), _START + math.log(scores.size)
    moves, silent, ends = np.zeros(scores.shape, np.int8), np.zeros(count + 1), np.full(count + 1, -1)
    totals = np.full(places, -np.inf)
    for piece, shift in enumerate(np.clip(shifts, 0, places + 1)):
        before = np.concatenate([np.full(shift + 1, -np.inf), totals, [-np.inf]])[: places + 2]
        options = before[1:-1], before[:-2] - _SLIDE, before[2:] - _SLIDE, silent[piece] - start
        totals = options[0].copy()
        for move in (1, 2, 3):
            moves[piece, options[move] > totals] = move
            np.maximum(totals, options[move], out=totals)
        totals += scores[piece]
        silent[piece + 1] = max(silent[piece], totals.max())
        ends[piece + 1] = totals.argmax() if totals.max() > silent[piece] else -1
    path, starts, place = np.full(count, -1), np.zeros(count, int), -1
    for piece in reversed(range(count)):
        path[piece] = place = ends[piece + 1] if place < 0 else place
        if place >= 0:
            starts[piece] = (move := moves[piece, place]) == 3
            place = -1 if move == 3 else place - shifts[piece] + (0, -1, 1)[move]
    return _Path(path, np.cumsum(starts) * (path >= 0), scores[range(count), path] * (path >= 0), float(silent[-1]))


def _likeliest_stretch(pieces: np.ndarray, times: np.ndarray, grain: np.ndarray, bins: slice, top: float) -> float:
    """Of the file, if some other one plainly does better than none. top: the highest bin to use."""
    rows = np.concatenate([part[: _SOME_PIECES // 4] for part in np.array_split(np.arange(len(pieces)), 4)])
    some, wanted = pieces[rows], np.arange(bins.start, min(top, bins.stop))

    def worth(stretch: float) -> float:
        below, beyond = np.divmod(np.clip(wanted / stretch - bins.start, 0, pieces.shape[2] - 1.001), 1)
        below, beyond = below.astype(int), beyond.astype(np.float32)
        warped = some[..., below] * (1 - beyond) + some[..., below + 1] * beyond
        return _best_path(_scores(warped, grain[:, : len(wanted)]), times[rows] / stretch).nats

    worths = np.array(in_threads(worth, _STRETCHES))
    return float(_STRETCHES[worths.argmax()]) if worths.max() > 1.5 * worths[len(worths) // 2] else 1.0


def _steady_slide(path: _Path, times: np.ndarray) -> float:
    """The seconds a second by which the sound falls behind the file, if it does so all along its longest run."""
    rows = np.flatnonzero((path.runs > 0) & (path.runs == np.bincount(path.runs, path.runs > 0).argmax()))
    if len(rows) < 12 or np.ptp(lags := times[rows] - STEP * path.places[rows]) < (_WANDER - 0.5) * STEP:
        return 0.0
    slope = float(np.polyfit(times[rows], lags, 1)[0])
    thirds = [np.polyfit(x, y, 1)[0] for x, y in np.array_split(np.stack([times[rows], lags]), 3, axis=1)]
    return slope if min(third * np.sign(slope) for third in thirds) > 0.3 * abs(slope) else 0.0


def _runs(path: _Path, times: np.ndarray) -> tuple[Run, ...]:
    origins, groups = times - STEP * (path.places - 2 * _FRAMES), list[list[int]]()
    for piece in np.flatnonzero(path.places >= 0).tolist():
        same = groups and path.runs[groups[-1][0]] == path.runs[piece]
        if same and np.ptp(origins[[*groups[-1], piece]]) < (_WANDER + 0.5) * STEP:
            groups[-1].append(piece)
        else:
            groups.append([piece])
    groups = _without_reverberation(groups, origins, path.gains)
    runs = [Run(times[g[0]] - STEP, times[g[-1]] - STEP + _PIECE, float(np.median(origins[g]))) for g in groups]
    # The file's own start bounds a run, so the one before may go on until then.
    borders = [max((a.end + b.start) / 2, min(b.origin, b.start)) for a, b in pairwise(runs)]
    return tuple(
        Run(max(run.start - _MARGIN, first), min(run.end + _MARGIN, last), run.origin)
        for run, first, last in zip(runs, [-math.inf, *borders], [*borders, math.inf])
    )


def _without_reverberation(groups: list[list[int]], origins: np.ndarray, gains: np.ndarray) -> list[list[int]]:
    kept = groups[:1]
    for group in groups[1:]:
        soon = 0 < origins[group[0]] - origins[kept[-1][-1]] < _TAIL and (gains[group] > 1).sum() * _PIECE <= _TAIL
        if not (soon and gains[group].sum() < _TAIL_SHARE * gains[kept[-1]].sum()):
            kept.append(group)
    return kept
