"""The audio stages in order: from an input to arrivals at the channels that work."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..stages.arrivals import Arrivals
from ..stages.audio import Track
from ..stages.errors import InputError, UndeterminedError
from ..stages.excerpts import Excerpts, read_excerpts
from ..stages.matching import match_peaks
from ..stages.probing import fit_to_array
from ..stages.range_differences import Peaks, range_differences
from ..stages.screening import copies
from ..stages.signal_processing import whitened_frames
from ..stages.synchronisation import align_tracks
from ..stages.verdict import STILL_SOURCE, Finding
from .config import Config
from .correlation_image import CorrelationImage, correlation_image
from .inputs import Input
from .progress import Progress

# A channel with less than this share of a typical channel's arrivals, or with only this many, matched by chance.
_DEAF_SHARE, _DEAF_COUNT = 0.04, 15


@dataclass
class Survey:
    """What is known about an input so far. It outlives a failure, so that the result can explain it.

    live: indices into `input.channels` of the columns of `arrivals`. remarks: on single channels, by that index.
    """

    input: Input
    live: np.ndarray
    arrivals: Arrivals = field(default_factory=lambda: Arrivals(np.empty((0, 0))))
    peaks: Peaks | None = None
    tracks: list[Track] = field(default_factory=list)
    image: CorrelationImage | None = None
    fixed_share: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    remarks: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Input) -> "Survey":
        tracks = source.recording.tracks if source.recording else []
        findings = [Finding("ok", note) for note in source.notes]
        return cls(source, np.arange(len(source.channels)), tracks=tracks, findings=findings)

    @property
    def names(self) -> list[str]:
        return [self.input.channels[k].name for k in self.live]

    @property
    def files(self) -> np.ndarray:
        """The index into `tracks` of each live channel."""
        return np.repeat(np.arange(len(self.tracks)), [len(track.channels) for track in self.tracks])[self.live]

    def remark(self, channel: int, remark: str, advice: str = "") -> None:
        self.remarks.setdefault(channel, []).append(remark)
        self.findings.append(Finding("ok", f"{self.input.channels[channel].name}: {remark}. {advice}".strip()))

    def drop(self, reasons: dict[int, str], fewest: int) -> None:
        """Leave out these columns of the arrivals, for these reasons."""
        for column, reason in reasons.items():
            self.remark(int(self.live[column]), reason, "It has no position. Check its cable, gain and view.")
        kept = np.array([k for k in range(len(self.live)) if k not in reasons], int)
        if self.arrivals.values.shape[1]:
            self.arrivals = self.arrivals.microphones(kept)
        self.live, self.peaks = self.live[kept], self.peaks and self.peaks.channels(kept)
        if len(kept) < fewest:
            raise UndeterminedError(
                f"{self.input.label}: only {len(kept)} of {len(self.input.channels)} channels are usable, and at "
                f"least {fewest} are needed. Check that all microphones work and hear the source."
            )


def time_span(survey: Survey, config: Config) -> tuple[float, float]:
    """The seconds to read: while at least five channels ran, and within --start and --end."""
    starts, ends = np.sort([(t.start, t.end) for t in survey.tracks for _ in t.channels], axis=0).T
    depth = min(5, len(starts))
    start, end = starts[depth - 1], ends[-depth]
    if config.input.start is not None and config.input.start >= end:
        raise InputError(f"{survey.input.label}: --start is past the end of the recording, at {end:.1f} s. Lower it.")
    start, end = max(start, config.input.start or start), min(end, config.input.end or end)
    if end - start < 0.5:
        raise UndeterminedError(
            f"{survey.input.label}: the channels ran together for under a second. Record for longer."
        )
    return float(start), float(end)


def read_audio(survey: Survey, config: Config, progress: Progress, fewest: int) -> Excerpts:
    """Align the recorders if need be, read the audio, and leave out the channels that are plainly broken."""
    if config.clocks.unsynchronized:
        with progress.stage("aligning recorders"):
            alignment = align_tracks(survey.tracks, config.clocks)
        if alignment.strangers:
            raise UndeterminedError(
                f"No sound in common with the other files was found in {', '.join(alignment.strangers)}. Leave out "
                "what belongs to another recording; if a recorder started much earlier or later than the rest, "
                "raise clocks.max_offset_seconds. Some sharp, irregular claps at the start help."
            )
        survey.tracks = alignment.tracks
    with progress.stage("reading audio"):
        span = time_span(survey, config)
        excerpts, health = read_excerpts(
            survey.tracks, config.signal, *span, lambda share: progress.show(f"reading audio {share:.0%}")
        )
    if all(channel.silent for channel in health):
        raise UndeterminedError(f"{survey.input.label}: the recording is silent. Check the recorder's inputs and gain.")
    names, broken = survey.names, {}
    for k, channel in enumerate(health):
        if channel.clipped:
            survey.remark(k, f"clipped in {channel.clipped:.2%} of its samples", "Lower its gain.")
        if channel.invalid_samples:
            survey.remark(k, f"{channel.invalid_samples} samples were not numbers, and count as silence")
        if not channel.usable:
            broken[k] = "silent" if channel.silent or channel.copy_of is None else f"a copy of {names[channel.copy_of]}"
    survey.drop(broken, fewest)
    return excerpts.channels(survey.live)


def fitted_to_recording(survey: Survey, excerpts: Excerpts, config: Config) -> Config:
    """The configuration, with the band, the frame length and the lag window settled."""
    # Above what a file's rate can hold there is only rounding, which whitening would make as loud as the sound.
    top = min(config.signal.band[1], 0.47 * float(np.median([track.rate for track in survey.tracks])))
    signal = config.signal.model_copy(update={"band": (min(config.signal.band[0], top / 2), top)})
    signal, differences = fit_to_array(excerpts, signal, config.range_differences, config.matching, config.speed)
    return config.model_copy(update={"signal": signal, "range_differences": differences})


def find_arrivals(survey: Survey, excerpts: Excerpts, config: Config, progress: Progress) -> None:
    with progress.stage("signal processing"):
        config = fitted_to_recording(survey, excerpts, config)
        frames = whitened_frames(excerpts, config.signal)
    with progress.stage("range differences"):
        peaks = range_differences(frames, config.range_differences, speed_of_sound=config.speed)
    with progress.stage("matching"):
        matches = match_peaks(peaks, config.matching)
        survey.image = correlation_image(frames, peaks, matches.arrivals, survey.live, config.speed)
    devices = np.unique(survey.files, return_inverse=True)[1] if config.clocks.unsynchronized else None
    survey.arrivals = replace(matches.arrivals, devices=devices)
    survey.peaks, survey.fixed_share = matches.peaks, matches.fixed_share
    for channel in survey.live[peaks.inverted]:
        survey.remark(int(channel), "inverted polarity, which was corrected")


def drop_deaf_channels(survey: Survey, fewest: int) -> None:
    """Leave out the channels with next to no arrivals, and those that only follow another."""
    heard = np.isfinite(survey.arrivals.values)
    counts = heard.sum(0)
    if (heard.sum(1) > survey.arrivals.unknowns).sum() < 4:
        if survey.input.table:
            raise UndeterminedError(f"{survey.input.label}: too few events have enough values. Give a longer table.")
        raise UndeterminedError(
            STILL_SOURCE
            if survey.fixed_share
            else f"{survey.input.label}: no sound was heard in common on five or more channels. "
            "Play a louder, broadband sound near the microphones, and check that the files are of one recording."
        )
    reasons = {k: f"only follows {survey.names[other]}" for k, other in copies(survey.arrivals).items()}
    deaf = np.flatnonzero(counts < max(_DEAF_SHARE * np.median(counts), np.clip(np.median(counts) / 6, 3, _DEAF_COUNT)))
    survey.drop(reasons | dict.fromkeys(deaf.tolist(), "heard nothing in common with the others"), fewest)
