"""Recorders with separate clocks, in whole runs."""

import numpy as np
import pytest
import soundfile
import soxr
from helpers import codes, error_of, finding_in, path_at

from micsurvey.datasets.audio.recordings import recording_from_array
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.datasets.simulation.sounds import SOUNDS
from micsurvey.pipeline import calibrate, locate
from micsurvey.stages.signal_processing.audio import track_of
from micsurvey.stages.synchronisation import ClocksOptions, align_tracks, group_clocks


@pytest.fixture(scope="module")
def phones():
    return simulate(Scene(seconds=30, rt60=0.3, unsynchronized=True, max_offset=5, max_ppm=100))


def save(folder, tracks):
    for k, track in enumerate(tracks):
        soundfile.write(folder / f"phone{k + 1}.wav", track, 16000)
    return folder


def test_geometry_offsets_and_drifts(phones, tmp_path):
    result = calibrate(save(tmp_path, phones.audio.T), unsynchronized=True, out=tmp_path / "out")
    assert result.status == "ok"
    assert error_of(result, phones.microphones) < 0.01
    assert [device.offset for device in result.devices] == pytest.approx(phones.starts, abs=1e-4)
    assert [device.drift_ppm for device in result.devices] == pytest.approx(phones.ppm, abs=2)
    assert error_of(calibrate(tmp_path / "out" / "arrivals.csv"), phones.microphones) < 0.01


def test_channels_of_one_file_share_a_clock(walk, tmp_path):
    pairs = [walk.audio[lead:, 2 * k : 2 * k + 2] for k, lead in enumerate((8000, 0, 12345, 300))]
    result = calibrate(save(tmp_path, pairs), unsynchronized=True)
    assert [16000 * device.offset for device in result.devices] == pytest.approx([0, -8000, 4345, -7700], abs=1)
    assert error_of(result, walk.microphones) < 0.02


def test_alignment_a_minute_apart_with_drift():
    scene = Scene(microphones=3, seconds=240, sample_rate=8000, rt60=0, unsynchronized=True, max_offset=60, max_ppm=150)
    simulation = simulate(scene)
    tracks = [recording_from_array(channel[:, None], 8000).tracks[0] for channel in simulation.audio.T]
    aligned = align_tracks(tracks, ClocksOptions()).tracks
    assert [track.start for track in aligned] == pytest.approx(simulation.starts, abs=0.015)
    assert [track.end for track in aligned] == pytest.approx(
        simulation.starts + 240 * (1 - 1e-6 * simulation.ppm), abs=0.015
    )


@pytest.mark.parametrize(
    "leads", [[0, 9000, 30000, 500, 7000, 16000, 4000, 22000], [0] * 7 + [20000], [0, 40, 10, 90, 0, 25, 60, 5]]
)
def test_without_the_flag_it_is_suggested(walk, tmp_path, leads):
    result = calibrate(save(tmp_path, [channel[lead:] for channel, lead in zip(walk.audio.T, leads)]))
    assert result.status != "ok"
    assert any("unsynchronized" in finding.remedies or finding.code == "several_files" for finding in result.findings)
    assert "samples_spliced" not in codes(result)


def test_a_file_from_elsewhere_is_refused_by_name(phones, tmp_path):
    other = simulate(Scene(microphones=1, seconds=30, seed=9)).audio
    result = calibrate(save(tmp_path, [other, *phones.audio.T[1:]]), unsynchronized=True)
    assert result.status == "failed"
    assert (codes(result)[0], result.findings[0].values["files"]) == ("unrelated_files", ["phone1.wav"])


@pytest.mark.parametrize("dropped", [2, 2000])
def test_dropped_samples_are_reported(phones, tmp_path, dropped):
    tracks = list(phones.audio.T)
    tracks[3] = np.delete(tracks[3], slice(250_000, 250_000 + dropped))
    result = calibrate(save(tmp_path, tracks), unsynchronized=True)
    splice = finding_in(result, "samples_spliced").values
    assert (splice["file"], splice["samples"]) == ("phone4.wav", pytest.approx(dropped, rel=0.01, abs=1))
    assert 14 <= splice["time"] < 17
    assert result.status == "ok"
    assert error_of(result, phones.microphones) < 0.02


def test_locate_fits_the_clocks_too(phones, tmp_path):
    phones.save(tmp_path)
    result = locate(tmp_path, array=phones.microphones, unsynchronized=True, truth=tmp_path / "truth.json")
    assert result.truth.source_median < 0.02
    assert [device.drift_ppm for device in result.devices] == pytest.approx(phones.ppm, abs=2)


def with_second_card(audio):
    """Make the last four channels 2 ms late, on a clock that runs 50 ppm fast."""
    second = soxr.resample(np.pad(audio[:, 4:], ((32, 0), (0, 0))), 16000, 16000 * (1 + 50e-6))
    return np.column_stack([audio[:, :4], second[: len(audio)]])


@pytest.mark.parametrize("unsynchronized", [False, True])
def test_a_card_that_drifts_in_one_file_is_named_by_both_jobs(walk, unsynchronized):
    audio, given = with_second_card(walk.audio), {"sample_rate": 16000, "unsynchronized": unsynchronized}
    calibrated = calibrate(audio, **given)
    located = locate(audio, array=walk.microphones, settings={"signal.max_frames": 200}, **given)
    for result in (calibrated, located):
        drift = finding_in(result, "channel_drift")
        assert (result.status, drift.channels) == ("ok", [5, 6, 7, 8])
        assert drift.values["drift_ppm"] == pytest.approx(50, abs=2)
        assert drift.values["delay_ms"] == pytest.approx(2, abs=0.05)
    path = path_at(walk, [source.time for source in located.sources])
    assert np.median(np.linalg.norm(located.source_positions - path, axis=1)) < 0.02


def test_clocks_do_not_explain_away_a_still_source_at_the_wrong_array():
    still = simulate(Scene(path="still", seconds=5, rt60=0.3))
    assert locate(still.audio, sample_rate=16000, array=still.microphones[::-1]).status == "failed"


def test_channels_share_a_clock_unless_their_drifts_differ_beyond_their_errors():
    drifts = np.array([0, 0.101, 0.003, 0.1, -0.002])
    assert group_clocks(drifts, np.array([0, 1, 1, 1, 1]) * 0.001).tolist() == [0, 1, 0, 1, 0]
    assert not group_clocks(drifts, np.array([0, 1, 1, 1, 1]) * 0.03).any()


def test_evenly_spaced_chirps_are_aligned_by_where_they_start():
    scene = Scene(microphones=4, seconds=20, unsynchronized=True, max_offset=3, rt60=0.3)
    simulation = simulate(scene, np.pad(SOUNDS["chirps"](20 * 16000, 16000, np.random.default_rng(0)), (56000, 0)))
    aligned = align_tracks([track_of(channel[:, None], 16000) for channel in simulation.audio.T], ClocksOptions())
    assert [track.start for track in aligned.tracks] == pytest.approx(simulation.starts, abs=0.02)
    assert not aligned.ambiguous


def test_chirps_that_began_before_the_recorders_are_named_first(tmp_path):
    scene = Scene(microphones=6, seconds=12, sound="chirps", unsynchronized=True, max_offset=3, rt60=0)
    result = calibrate(save(tmp_path, simulate(scene).audio.T), unsynchronized=True, settings={"search.trials": 1})
    assert result.status == "failed"
    assert codes(result)[0] == "repeating_sound"
