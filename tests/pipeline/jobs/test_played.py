"""Walks with a known sound, on simulated audio."""

import re

import numpy as np
import pytest
import soundfile
import soxr
from helpers import codes, error_of, finding_in

from micsurvey.datasets.audio.signals import walk_sound
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, locate
from micsurvey.pipeline.messages import UNSTEADY_PLAYER_NOTE
from micsurvey.pipeline.results import played_unused
from micsurvey.stages import InputError
from micsurvey.stages.core.alignment import aligned_error

SOUND = walk_sound(18, 16000)


def saved(path, sound, rate=16000):
    soundfile.write(path, sound, rate, "FLOAT")
    return path


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("played") / "walk.wav", SOUND)


@pytest.fixture(scope="module")
def faint():
    return simulate(Scene(microphones=6, seconds=16, rt60=0.3, snr=-10), SOUND)


def test_a_sound_under_the_noise_calibrates_and_is_drawn(faint, played, tmp_path):
    result = calibrate(faint.audio, sample_rate=16000, played=played, out=tmp_path)
    assert (result.status, result.warnings, error_of(result, faint.microphones) < 0.005) == ("ok", [], True)
    assert "against the played sound" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("microphones", [4, 6])
def test_it_is_located_at_its_times_of_emission(faint, played, microphones):
    audio, array = faint.audio[:, :microphones], faint.microphones[:microphones]
    result = locate(audio, array=array, sample_rate=16000, played=played)
    times = [source.time for source in result.sources]
    truth = np.column_stack([np.interp(times, faint.path[:, 0], axis) for axis in faint.path[:, 1:].T])
    assert (result.status, len(times) > 0.7 * result.events) == ("ok", True)
    assert np.median(np.linalg.norm(result.source_positions - truth, axis=1)) < 0.02


def test_locating_does_without_a_file_that_was_not_played(walk, played):
    result = locate(walk.audio, array=walk.microphones, sample_rate=16000, played=played)
    assert (result.status, finding_in(result, "played_not_matched").values) == ("ok", {"played": "walk.wav"})


def test_skips_and_pauses_are_told_and_every_part_is_used(played):
    sound = np.insert(np.delete(SOUND, slice(80000, 80048)), 160000, np.zeros(16000))
    simulation = simulate(Scene(microphones=5, seconds=16, rt60=0.3), sound)
    result = calibrate(simulation.audio, sample_rate=16000, played=played)
    skip, pause = finding_in(result, "player_breaks").values["breaks"]
    assert (skip["kind"], pause["kind"]) == ("skip", "pause")
    assert [skip["seconds"], skip["time"], pause["seconds"], pause["time"]] == pytest.approx([3e-3, 5, 1, 10], rel=0.06)
    assert (result.status, error_of(result, simulation.microphones) < 0.005) == ("ok", True)


def test_a_mistaken_rate_leaves_the_scale_in_doubt_until_a_tape_gives_it(faint, played):
    audio, tape = soxr.resample(faint.audio, 16000, 16320), np.linalg.norm(faint.microphones[0] - faint.microphones[1])
    result = calibrate(audio, sample_rate=16000, played=played)
    assert (result.status, codes(result)[0]) == ("weak", "wrong_sample_rate")
    assert result.findings[0].values["stretch"] == pytest.approx(0.02, abs=5e-5)
    assert error_of(result, 1.02 * faint.microphones) < 0.005
    taped = calibrate(audio, sample_rate=16000, played=played, settings={"scale.distances": [[1, 2, tape]]})
    assert (taped.status, error_of(taped, faint.microphones) < 0.01) == ("ok", True)


def test_four_microphones_and_a_wrong_file_are_not_told_that_it_is_absent(walk, played):
    result = calibrate(walk.audio[:, :4], sample_rate=16000, played=played)
    assert (result.status, codes(result)[0]) == ("failed", "played_not_found")


def test_four_microphones_and_a_drifting_file_played_twice(tmp_path):
    sound = walk_sound(9, 16000)
    simulation = simulate(
        Scene(microphones=4, seconds=20, rt60=0.3), np.r_[np.zeros(5000), sound, np.zeros(9123), sound]
    )
    played = saved(tmp_path / "played.wav", soxr.resample(sound, 16000, 22050 * (1 + 5e-5)), 22050)
    result = calibrate(simulation.audio, sample_rate=16000, played=played)
    assert (result.status, "2 unbroken run" in " ".join(result.notes)) == ("ok", True)
    assert error_of(result, simulation.microphones) < 0.01


def test_a_cabled_channel_is_not_placed_and_its_latency_is_fitted(walk):
    cable = np.roll(walk.played, -800)[: len(walk.audio)]
    result = calibrate(np.column_stack([walk.audio[:, :5], cable]), sample_rate=16000, played=6)
    assert result.microphones[5].position is None
    assert aligned_error(result.positions[:5], walk.microphones[:5]) < 0.01
    assert float(re.search(r"([\d.]+) ms", " ".join(result.notes))[1]) == pytest.approx(50, abs=0.1)


def test_a_file_that_was_not_played_is_named(walk, tmp_path):
    result = calibrate(walk.audio, sample_rate=16000, played=saved(tmp_path / "other.wav", walk_sound(8, 16000)))
    assert (codes(result)[0], result.findings[0].values) == ("played_not_matched", {"played": "other.wav"})
    with pytest.raises(InputError, match=r"at least 6.*--played"):
        calibrate(walk.audio[:, :4], sample_rate=16000)


def wandering(seconds, period):
    """Return the sound as a player gives it whose delay swings by `seconds` either way."""
    samples = np.arange(len(SOUND))
    times = samples + 16000 * seconds * np.sin(2 * np.pi * samples / 16000 / period)
    return np.interp(8 * times, np.arange(8 * len(SOUND)), soxr.resample(SOUND, 1, 8))


@pytest.mark.parametrize(("microphones", "snr"), [(8, -10), (4, 20)])
def test_a_wandering_delay_is_fitted_and_measured(played, microphones, snr):
    simulation = simulate(Scene(microphones=microphones, seconds=16, rt60=0.3, snr=snr), wandering(5e-4, 8))
    result = calibrate(simulation.audio, sample_rate=16000, played=played)
    assert (result.status, len(result.trials)) == ("ok", 1)
    assert error_of(result, simulation.microphones) < 0.005
    # The drift takes up the sine's trend, which leaves a little more than its own range.
    assert float(re.search(r"wandered by ([\d.]+) ms", " ".join(result.notes))[1]) == pytest.approx(1.1, abs=0.15)


def test_a_delay_that_wanders_too_quickly_leaves_differences(played):
    simulation = simulate(Scene(seconds=16, rt60=0.3), wandering(3e-4, 1.5))
    result = calibrate(simulation.audio, sample_rate=16000, played=played)
    assert (result.status, UNSTEADY_PLAYER_NOTE in result.notes) == ("ok", True)
    assert error_of(result, simulation.microphones) < 0.01


def test_a_file_that_was_found_in_the_recording_is_not_doubted():
    assert played_unused("walk.wav").remedies == ("check_played_file",)
    finding = played_unused("walk.wav", found=True)
    assert (finding.code, finding.remedies) == ("played_not_used", ())
