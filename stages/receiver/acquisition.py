"""Acquisition: finding which part of a played file sounds when, far below the noise, however the player paused.

The fine structure of a spectrogram survives a room and a walker's Doppler shift, which its phases do not. So short
pieces of the recording's spectrogram are correlated with all of the file's, and a Viterbi search follows the position
in the file over time. Scores are log-likelihood ratios, in nats.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core import MAD_TO_SIGMA, evenly, fast_length, in_threads, row_medians
from ..signal_processing import Excerpts, Track
from .playback import Playback, Run
from .spectrograms import PAUSE_SHARE, negligible_power, power_spectra, running_means

# Positions in the file are one step apart. A frame is four steps long.
_STEP_SECONDS = 1 / 64
# A piece of the recording has this many frames, two steps apart.
_PIECE_FRAMES = 8
_PIECE_SECONDS = 2 * _PIECE_FRAMES * _STEP_SECONDS
# The spectrograms of at most this many channels are summed.
_MOST_CHANNELS = 8
# No more of the band than this is used, from its bottom.
_WIDEST_BAND_HZ = 8000.0
# Any onset is like any other, so what all bins share counts this little. For a sound of clicks it still decides.
_BROADBAND_WEIGHT = 0.1
# The share of a spectrogram's cells that are independent, under a Hann window.
_INDEPENDENT_SHARE = 0.48
# The cost of slipping by one step, as a drifting clock does.
_SLIP_NATS = 3.0
# The cost of starting a run, beyond that of naming its time and position.
_START_NATS = 6.0
# A run that wanders by more than this is cut, so that its lags stay within reach.
_WANDER_STEPS = 3
# The ratios of sample rates that are tried. Rates are mistaken by up to 44.1 against 48 kHz.
_STRETCHES = np.exp(np.arange(-16, 17) * 0.006)
# They are tried on this many pieces.
_STRETCH_PIECES = 64
# And on frequencies up to this, or up to an octave above the band's bottom if that is higher.
_STRETCH_TOP_HZ = 3500.0
# Reverberation replays a sound's end within this time.
_TAIL_SECONDS = 1.5
# It scores less than this share of what the sound did.
_TAIL_SHARE = 0.3
# A sound may begin and end too faintly to be found, so a run is extended by this much.
_MARGIN_SECONDS = 1.0


@dataclass(frozen=True)
class _Path:
    """The course of playback through the file.

    positions: (pieces,) where each piece begins in the file, in steps; -1 where the file does not sound.
    runs: (pieces,) the number of each piece's run, from 1; 0 where the file does not sound.
    scores: (pieces,) each piece's score at its position.
    total: their sum, less the cost of the starts and slips.
    """

    positions: np.ndarray
    runs: np.ndarray
    scores: np.ndarray
    total: float


def acquire(excerpts: Excerpts, played: Track, band: tuple[float, float]) -> Playback:
    """Find when the played file sounded, and at what speed. The result has no runs if the file was not found."""
    rate = excerpts.rate
    count = round(excerpts.audio.shape[1] / rate / _PIECE_SECONDS)
    length = 2 * fast_length(round(2 * _STEP_SECONDS * rate))
    bins = slice(math.ceil(band[0] * length / rate), int(min(band[1], band[0] + _WIDEST_BAND_HZ) * length / rate))
    centres = np.rint((2 * np.arange(count * _PIECE_FRAMES) + 1) * _STEP_SECONDS * rate).astype(int)
    times = excerpts.seconds(centres[::_PIECE_FRAMES])

    def channel_features(channel: np.ndarray) -> np.ndarray:
        return _fine_structure(power_spectra(channel, centres, length, bins), 8, 0.0)

    def file_features(stretch: float) -> np.ndarray:
        sound = Playback(played, stretch).sound(rate)
        # One piece of silence is added at either end.
        steps = np.arange(-2 * _PIECE_FRAMES, len(sound) / rate / _STEP_SECONDS + 2 * _PIECE_FRAMES)
        powers = power_spectra(sound, np.rint(steps * _STEP_SECONDS * rate).astype(int), length, bins)
        return _fine_structure(powers, 16, PAUSE_SHARE)

    channels = excerpts.audio[evenly(len(excerpts.audio), _MOST_CHANNELS)]
    pieces = np.reshape(sum(in_threads(channel_features, channels)), (count, _PIECE_FRAMES, -1))
    stretch = 1.0
    template = file_features(stretch)
    path = _viterbi(_match_scores(pieces, template), times)
    # If little of the file is found, or only in fragments, a sample rate may be wrong.
    expected_share = min(len(template) * _STEP_SECONDS / (count * _PIECE_SECONDS), 1)
    if np.mean(path.positions >= 0) < 0.6 * expected_share or path.runs.max() > 3:
        stretch = _search_stretch(pieces, times, template, bins, max(_STRETCH_TOP_HZ, 2 * band[0]) * length / rate)
    for _ in range(3):
        if stretch != 1:
            path = _viterbi(_match_scores(pieces, file_features(stretch)), times)
        drift = _steady_drift(path, times)
        if not drift:
            break
        stretch *= 1 + drift
    return Playback(played, stretch, _runs_of(path, times))


def _fine_structure(powers: np.ndarray, reach: int, pause_share: float) -> np.ndarray:
    """Return each magnitude's relative deviation from the mean of `reach` frames on either side.

    powers: (frames, bins). The result has the same shape.
    pause_share: the result fades to zero where the power is below this share of its mean.
    """
    floor = np.sqrt(negligible_power(powers, pause_share))
    magnitudes = np.sqrt(powers)
    means = running_means(magnitudes, reach)
    deviations = (magnitudes - means) / (means + floor)
    return deviations - np.float32(1 - _BROADBAND_WEIGHT) * deviations.mean(1, keepdims=True)


def _match_scores(pieces: np.ndarray, template: np.ndarray) -> np.ndarray:
    """Score each piece at each position in the file, supposing that a true match correlates by one standard deviation.

    pieces: (pieces, frames, bins) the recording's fine structure.
    template: (steps, bins) the file's.

    Returns (pieces, positions) in nats.
    """
    positions = len(template) - 2 * _PIECE_FRAMES
    frame_energies = np.einsum("fb,fb->f", template, template)
    scores = np.zeros((len(pieces), positions), np.float32)
    energies = np.zeros(positions, np.float32)
    for frame in range(_PIECE_FRAMES):
        scores += np.ascontiguousarray(pieces[:, frame]) @ template[2 * frame :][:positions].T
        energies += frame_energies[2 * frame :][:positions]
    # A position at which the file is silent says nothing either way.
    weights = np.minimum(energies / (0.1 * np.quantile(energies, 0.98) + 1e-30), 1)
    scores *= np.sqrt(weights * _INDEPENDENT_SHARE * pieces[0].size / (energies + 1e-30))
    scores /= np.linalg.norm(pieces, axis=(1, 2))[:, None] + 1e-30
    # Sounds with onsets, such as music against speech, correlate by chance far more than noise does.
    sounding = np.flatnonzero(weights > 0.5)
    if sounding.size:
        sigmas = MAD_TO_SIGMA * row_medians(np.abs(scores[:, sounding[evenly(len(sounding), 400)]]))
        scores /= np.maximum(sigmas, 1).astype(np.float32)[:, None]
    return scores - weights / 2


def _viterbi(scores: np.ndarray, times: np.ndarray) -> _Path:
    """Find the best path through scores (pieces, positions), for pieces at these seconds.

    From piece to piece, playback keeps pace, slips by a step either way, stops, or starts anywhere.
    """
    count, width = scores.shape
    keep_pace, slip_ahead, slip_back, start = range(4)
    advances = np.diff(np.rint(times / _STEP_SECONDS).astype(int), prepend=0)
    start_cost = _START_NATS + math.log(scores.size)
    moves = np.full(scores.shape, keep_pace, np.int8)
    totals = np.full(width, -np.inf)  # of the best path that is now at each position
    best_total = 0.0  # of the best path so far, whether it still sounds or not
    best_ends = np.full(count, -1)  # that path's position at each piece, or -1 if it has stopped
    for piece, advance in enumerate(np.clip(advances, 0, width + 1)):
        advanced = np.concatenate([np.full(advance + 1, -np.inf), totals, [-np.inf]])[: width + 2]
        totals = advanced[1:-1].copy()
        alternatives = {
            slip_ahead: advanced[:-2] - _SLIP_NATS,
            slip_back: advanced[2:] - _SLIP_NATS,
            start: np.float64(best_total - start_cost),
        }
        for move, alternative in alternatives.items():
            moves[piece, alternative > totals] = move
            np.maximum(totals, alternative, out=totals)
        totals += scores[piece]
        if totals.max() > best_total:
            best_total = float(totals.max())
            best_ends[piece] = totals.argmax()

    # Trace the path back from its end.
    slips = {keep_pace: 0, slip_ahead: 1, slip_back: -1}
    positions = np.full(count, -1)
    starts = np.zeros(count, bool)
    position = -1
    for piece in reversed(range(count)):
        if position < 0:
            position = best_ends[piece]
        positions[piece] = position
        if position >= 0:
            move = moves[piece, position]
            starts[piece] = move == start
            position = -1 if move == start else position - advances[piece] - slips[move]
    sounding = positions >= 0
    return _Path(positions, np.cumsum(starts) * sounding, scores[range(count), positions] * sounding, best_total)


def _search_stretch(pieces: np.ndarray, times: np.ndarray, template: np.ndarray, bins: slice, top_bin: float) -> float:
    """Find the stretch of the file that matches best, or return 1 unless it plainly beats that.

    bins: those that `pieces` and `template` hold. Only those below `top_bin` are used.
    """
    quarters = np.array_split(np.arange(len(pieces)), 4)
    rows = np.concatenate([quarter[: _STRETCH_PIECES // 4] for quarter in quarters])
    sample = pieces[rows]
    used_bins = np.arange(bins.start, min(top_bin, bins.stop))

    def score(stretch: float) -> float:
        # Undo the stretch by interpolating between bins, which is far quicker than resampling.
        below, fraction = np.divmod(np.clip(used_bins / stretch - bins.start, 0, pieces.shape[2] - 1.001), 1)
        below, fraction = below.astype(int), fraction.astype(np.float32)
        warped = sample[..., below] * (1 - fraction) + sample[..., below + 1] * fraction
        return _viterbi(_match_scores(warped, template[:, : len(used_bins)]), times[rows] / stretch).total

    totals = np.array(in_threads(score, _STRETCHES))
    unstretched = totals[len(totals) // 2]
    return float(_STRETCHES[totals.argmax()]) if totals.max() > 1.5 * unstretched else 1.0


def _steady_drift(path: _Path, times: np.ndarray) -> float:
    """Return the seconds a second by which the sound falls behind the file all along its longest run, or else 0."""
    longest = np.bincount(path.runs, path.runs > 0).argmax()
    rows = np.flatnonzero((path.runs > 0) & (path.runs == longest))
    lags = times[rows] - _STEP_SECONDS * path.positions[rows]
    if len(rows) < 12 or np.ptp(lags) < (_WANDER_STEPS - 0.5) * _STEP_SECONDS:
        return 0.0
    slope = float(np.polyfit(times[rows], lags, 1)[0])
    thirds = [np.polyfit(x, y, 1)[0] for x, y in np.array_split(np.stack([times[rows], lags]), 3, axis=1)]
    return slope if min(third * np.sign(slope) for third in thirds) > 0.3 * abs(slope) else 0.0


def _runs_of(path: _Path, times: np.ndarray) -> tuple[Run, ...]:
    """Convert a path into runs of playback, each with one origin."""
    origins = times - _STEP_SECONDS * (path.positions - 2 * _PIECE_FRAMES)
    groups: list[list[int]] = []
    for piece in np.flatnonzero(path.positions >= 0).tolist():
        same_run = groups and path.runs[groups[-1][0]] == path.runs[piece]
        if same_run and np.ptp(origins[[*groups[-1], piece]]) < (_WANDER_STEPS + 0.5) * _STEP_SECONDS:
            groups[-1].append(piece)
        else:
            groups.append([piece])
    starts = times - _STEP_SECONDS
    runs = [
        Run(starts[group[0]], starts[group[-1]] + _PIECE_SECONDS, float(np.median(origins[group])))
        for group in _drop_reverberation(groups, origins, path.scores)
    ]
    # A run cannot begin before the file does, so the one before it may go on until then.
    borders = [max((run.end + later.start) / 2, min(later.origin, later.start)) for run, later in pairwise(runs)]
    return tuple(
        Run(max(run.start - _MARGIN_SECONDS, earliest), min(run.end + _MARGIN_SECONDS, latest), run.origin)
        for run, earliest, latest in zip(runs, [-math.inf, *borders], [*borders, math.inf])
    )


def _drop_reverberation(groups: list[list[int]], origins: np.ndarray, scores: np.ndarray) -> list[list[int]]:
    """Drop each group of pieces that is only a short, faint replay of the group before it."""
    kept = groups[:1]
    for group in groups[1:]:
        soon = 0 < origins[group[0]] - origins[kept[-1][-1]] < _TAIL_SECONDS
        short = (scores[group] > 1).sum() * _PIECE_SECONDS <= _TAIL_SECONDS
        faint = scores[group].sum() < _TAIL_SHARE * scores[kept[-1]].sum()
        if not (soon and short and faint):
            kept.append(group)
    return kept
