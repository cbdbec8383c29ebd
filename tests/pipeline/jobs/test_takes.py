"""Takes and impulse responses, on simulated audio."""

import csv
import os

import numpy as np
import pytest
import soundfile
from helpers import codes, directions, error_of, finding_in, scattered

from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.datasets.simulation.sounds import sweeps
from micsurvey.datasets.simulation.sphere import sphere_responses
from micsurvey.pipeline import calibrate, load_result, locate
from micsurvey.pipeline.messages import SHARED_LATENCY_NOTE
from micsurvey.stages import InputError
from micsurvey.stages.core.alignment import best_motion, ranges


def saved(path, sound):
    soundfile.write(path, sound, 16000, "FLOAT")
    return path


def folder_of(takes, folder):
    folder.mkdir(exist_ok=True)
    for k, take in enumerate(takes):
        saved(folder / f"take{k}.wav", take.T)
    return folder


def jittered(takes):
    return [np.roll(take, late, 1) for take, late in zip(takes, np.random.default_rng(0).integers(0, 60, len(takes)))]


def responses(points, sources, rate=16000, echo_spread=2.4):
    """(takes, microphones, samples), each with an echo that is stronger than its direct sound."""
    lengths = ranges(sources, points)[..., None]
    echoes = lengths + np.random.default_rng(0).uniform(0.6, 0.6 + echo_spread, lengths.shape)
    direct, echo = (
        np.exp(-2j * np.pi * np.fft.rfftfreq(2048, 1 / rate) * (path + 5) / 343) for path in (lengths, echoes)
    )
    return np.fft.irfft(direct + 1.5 * echo) + np.random.default_rng(0).normal(0, 1e-3, (*lengths.shape[:2], 2048))


def test_takes_of_impulse_responses_with_a_silent_one_and_a_narrow_one(tmp_path):
    _, points, sources = scattered(8, 25)
    for k, take in enumerate(responses(points, sources)):
        saved(tmp_path / f"take{k}.wav", take.T * (k != 11))
    result = calibrate(tmp_path, takes=True)
    assert (result.status, result.events) == ("ok", 24)
    assert "take11.wav" in finding_in(result, "input_note").values["text"]
    assert best_motion(result.positions, points)(result.source_positions)[:11] == pytest.approx(sources[:11], abs=0.02)
    saved(tmp_path / "take3.wav", np.ones((100, 2)))
    with pytest.raises(InputError, match=r"take3\.wav: it has 2 channel"):
        calibrate(tmp_path, takes=True)


@pytest.mark.filterwarnings("ignore")
def test_a_sofa_file_with_its_delays(tmp_path):
    import sofar

    _, points, sources = scattered(8, 25)
    sofa = sofar.Sofa("GeneralFIR")
    sofa.Data_IR, sofa.Data_SamplingRate, sofa.Data_Delay = responses(points, sources), 16000, 7.0 * np.eye(1, 8)
    sofa.Data_IR[:, 0] = np.roll(sofa.Data_IR[:, 0], -7, axis=1)
    sofar.write_sofa(str(tmp_path / "room.sofa"), sofa)
    result = calibrate(tmp_path / "room.sofa")
    assert (result.status, result.delays) == ("ok", [])
    assert error_of(result, points) < 0.003


@pytest.mark.parametrize("microphones", [4, 5, 8])
def test_one_latency_gives_distances_and_named_sources(tmp_path, microphones):
    _, points, sources = scattered(microphones, 30)
    result = calibrate(folder_of(responses(points, sources), tmp_path), takes=True)
    assert (result.status, SHARED_LATENCY_NOTE in result.notes) == ("ok", True)
    assert [source.name for source in result.sources] == [f"take{k}" for k in range(30)]
    assert best_motion(result.positions, points)(result.source_positions) == pytest.approx(sources, abs=0.01)


def test_takes_with_latencies_of_their_own_need_six_microphones(tmp_path):
    _, points, sources = scattered(8, 25)
    folder = folder_of(jittered(responses(points, sources)), tmp_path)
    result = calibrate(folder, takes=True)
    assert [(trial.change, trial.chosen) for trial in result.trials[:2]] == [
        ("as given", True),
        ("one latency for all takes", False),
    ]
    assert error_of(result, points) < 0.003
    few = calibrate(folder, takes=True, settings={"input.channels": "1-5"})
    assert (few.status, "one_latency" in few.findings[0].remedies) == ("failed", True)


def test_recorded_sweeps_share_a_latency_too(tmp_path):
    _, points, sources = scattered(5, 20)
    sweep = sweeps(12000, 16000, np.array([0.05]), 0.6)
    takes = np.fft.irfft(np.fft.rfft(responses(points, sources), 16000) * np.fft.rfft(sweep, 16000))
    result = calibrate(folder_of(takes, tmp_path / "takes"), takes=True, played=saved(tmp_path / "sweep.wav", sweep))
    assert (result.status, error_of(result, points) < 0.005) == ("ok", True)


def test_responses_that_were_each_trimmed_are_named_and_a_tiny_array_is_not(tmp_path):
    _, points, sources = scattered(8, 25)
    firsts = np.rint((ranges(sources, points) + 5) / 343 * 16000).astype(int)
    takes = [
        np.array([np.roll(response, 16 - first) for response, first in zip(*pair)])
        for pair in zip(responses(points, sources), firsts)
    ]
    result = calibrate(folder_of(takes, tmp_path / "trimmed"), takes=True)
    assert (result.status, codes(result)[0]) == ("failed", "trimmed_responses")
    tiny = responses(points / 100, sources, echo_spread=0)
    assert "trimmed_responses" not in codes(calibrate(folder_of(tiny, tmp_path / "tiny"), takes=True))


def test_sources_are_named_in_the_table_the_csv_and_the_report(cli, tmp_path):
    _, points, sources = scattered(6, 20)
    folder = folder_of(responses(points, sources), tmp_path / "takes")
    name, as_html = ("=a&b", "=a&amp;b") if os.name == "nt" else ("=a<b>", "=a&lt;b&gt;")  # Windows forbids < and >
    (folder / "take0.wav").rename(folder / f"{name}.wav")
    code, output = cli("calibrate", folder, "--takes", "--verbose", "--out", tmp_path / "out")[:2]
    rows = list(csv.DictReader((tmp_path / "out" / "sources.csv").read_text("utf-8").splitlines()))
    assert (code, name in output, rows[0]["name"], rows[1]["name"]) == (0, True, f"'{name}", "take1")
    assert f"<td>{as_html}</td>" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert float(rows[1]["sigma"]) == pytest.approx(load_result(tmp_path / "out").sources[1].sigma)


def test_capsules_on_a_hard_sphere_get_their_true_radius_and_locate_with_it(tmp_path):
    """At this size, first arrivals are as close together as trimmed ones."""
    rng, points, ways = np.random.default_rng(0), 0.06 * directions(8, 3), directions(24)
    takes = [sphere_responses(points, way, rng).T + rng.normal(0, 1e-3, (8, 2048)) for way in ways]
    result = calibrate(folder_of(takes, tmp_path / "takes"), takes=True, out=tmp_path / "out")
    assert "hard_sphere" in codes(result)
    assert result.sphere.radius == pytest.approx(0.06, abs=0.0015)
    assert error_of(result, points) < 0.0015
    values = read_table(tmp_path / "out" / "arrivals.csv").values
    saved, bare = (locate(values, kind="tdoa", array=array) for array in (tmp_path / "out", result.positions))
    assert saved.noise < 0.001 < bare.noise
