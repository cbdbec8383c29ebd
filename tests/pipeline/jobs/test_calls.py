"""Calls at a known array, from one recording or from a season of files."""

import csv
import json
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest
import soundfile
from helpers import arrivals_at, codes, finding_in
from meadow import NAMES, POSTS, RATE, chorus, heard, warble

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, load_result, locate
from micsurvey.stages import Arrivals, InputError
from micsurvey.stages.signal_processing import Track, read_stretches

CALLS = chorus([0.5, 2.0, 3.5, 5.0])


def plan_errors(result, calls):
    return np.linalg.norm(result.source_positions[:, :2] - [place[:2] for _, place, _ in calls], axis=1)


def located(audio, **arguments):
    return locate(audio, **{"sample_rate": RATE, "array": POSTS, **arguments})


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_each_call_is_one_row_with_its_start_length_and_band():
    result = located(heard(CALLS, 7))
    assert (result.status, result.warnings, result.unplaced) == ("ok", [], [])
    assert plan_errors(result, CALLS).max() < 0.05
    assert [source.time for source in result.sources] == pytest.approx([start for start, _, _ in CALLS], abs=0.04)
    assert [source.duration for source in result.sources] == pytest.approx([0.4] * 4, abs=0.08)
    for source, (_, _, sound) in zip(result.sources, CALLS):
        pitch = np.abs(np.fft.rfft(sound)).argmax() * RATE / len(sound)
        assert source.band[0] < pitch < source.band[1] < 1.6 * source.band[0]


def test_a_call_with_harmonics_or_across_two_stretches_is_one_row(monkeypatch):
    monkeypatch.setattr("micsurvey.stages.calls.streaming._STRETCH_SECONDS", 2)
    rng = np.random.default_rng(1)
    calls = [(start, [10, 20, 3], warble(rng, 1500, harmonics=3)) for start in (1.85, 3.95)]
    result = located(heard(calls, 6))
    assert (len(result.sources), result.unplaced) == (2, [])
    assert all(source.band[0] < 1500 and source.band[1] > 4000 for source in result.sources)


def test_a_faint_call_is_reported_and_not_placed(tmp_path):
    faint = (6.5, POSTS[0] + [0.1, 0.1, 0], 1.5e-3 * warble(np.random.default_rng(0)))
    result = located(heard([*CALLS, faint], 8), out=tmp_path)
    assert (len(result.sources), finding_in(result, "unplaced_calls").values["faint"]) == (4, 1)
    (row,) = rows_of(tmp_path / "unplaced.csv")
    assert (float(row["time"]), row["reason"]) == (pytest.approx(6.5, abs=0.1), "too_few_microphones")
    assert load_result(tmp_path) == result


def test_a_wrong_array_places_nothing():
    assert codes(located(heard(CALLS, 7), array=POSTS[[3, 8, 0, 6, 1, 7, 2, 5, 4]])) == ["array_does_not_fit"]


def test_a_quiet_recording_is_no_fault(tmp_path):
    result = located(heard([], 3), out=tmp_path / "quiet")
    assert (result.status, codes(result)[-1], result.sources) == ("ok", "no_calls", [])
    (tmp_path / "none.csv").write_text("Start (s),End (s)\n", "utf-8")
    assert codes(located(heard(CALLS[:1], 3), detections=tmp_path / "none.csv")) == ["no_detections"]


def test_recorders_out_of_step_do_not_pass_for_a_quiet_hour():
    audio = heard(CALLS[:1], 12)
    result = located(np.column_stack([np.roll(channel, k * RATE) for k, channel in enumerate(audio.T)]))
    assert (result.status, codes(result)[0]) == ("weak", "calls_not_shared")


def test_detections_outside_the_recording_are_not_called_faint(tmp_path):
    (tmp_path / "late.csv").write_text("Start (s),End (s)\n100,101\n", "utf-8")
    result = located(heard(CALLS[:1], 3), detections=tmp_path / "late.csv")
    assert (result.status, codes(result)[0], result.stages) == ("weak", "calls_not_recorded", {})


def test_a_recorder_whose_clock_is_off_is_named():
    calls = chorus(np.arange(8) * 0.9)
    audio = heard(calls, 8.5)
    audio[:, 2] = np.roll(audio[:, 2], 300)
    result = located(audio)
    assert (result.status, finding_in(result, "misfitting_channels").channels) == ("weak", [3])
    assert plan_errors(result, calls).max() < 0.1


def test_a_walk_outdoors_is_still_followed_frame_by_frame():
    walk = simulate(Scene(outdoors=True, aperture=12, seconds=6, sound="noise"))
    result = located(walk.audio, array=walk.microphones, config="outdoor")
    assert len(result.sources) > 50
    assert not any(source.duration for source in result.sources)


def test_detections_separate_calls_that_overlap(tmp_path):
    rng = np.random.default_rng(2)
    calls = [(1.0, [10, 45, 4], warble(rng, 2500)), (1.05, [50, 10, 6], warble(rng, 3600))]
    (tmp_path / "raven.txt").write_text(
        "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tAnnotation\n"
        "1\tWaveform 1\t1\t1.0\t1.5\t2050\t2950\t=wren\n1\tSpectrogram 1\t1\t1.0\t1.5\t2050\t2950\t=wren\n"
        "2\tSpectrogram 1\t1\t1.1\t1.6\t3000\t4200\trobin\n3\tSpectrogram 1\t1\t90\t91\t3000\t4200\tlate\n",
        "utf-8",
    )
    result = located(heard(calls, 3), detections=tmp_path / "raven.txt", out=tmp_path / "out")
    assert plan_errors(result, calls).max() < 0.1
    assert [row["name"] for row in rows_of(tmp_path / "out" / "sources.csv")] == ["'=wren", "robin"]
    assert [(call.name, call.reason) for call in result.unplaced] == [("late", "not_recorded")]


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """A calibration of the posts, from playbacks on the ground, with a map that lacks heights."""
    folder = tmp_path_factory.mktemp("mapped")
    rows = [f"{name},{51 + y / 111250},{-106.6 + x / 70200}" for name, (x, y, _) in zip(NAMES, POSTS)]
    (folder / "map.csv").write_text("\n".join(["name,latitude,longitude", *rows]), "utf-8")
    spots = np.random.default_rng(3).uniform([-10, -10, 0.5], [70, 70, 0.6], (60, 3))
    values = arrivals_at(POSTS, spots, noise=0.01)
    calibrate(Arrivals(values), names=NAMES, layout=folder / "map.csv", config="outdoor", out=folder / "array")
    return folder / "array"


def map_errors(rows, calls):
    found = [[(float(row["longitude"]) + 106.6) * 70200, (float(row["latitude"]) - 51) * 111250] for row in rows]
    return np.linalg.norm(np.subtract(found, [place[:2] for _, place, _ in calls]), axis=1)


def test_calls_are_put_on_the_map_with_their_errors_apart(mapped, tmp_path):
    result = located(heard(CALLS, 7), array=mapped, out=tmp_path)
    errors = map_errors(rows_of(tmp_path / "sources.csv"), CALLS)
    for source, error, (_, place, _) in zip(result.sources, errors, CALLS, strict=True):
        assert error < 3 * source.sigma_horizontal + 0.05 < 2
        assert abs(source.position[2] - (place[2] - 1)) < 3 * source.sigma_vertical < 20
    features = json.loads((tmp_path / "microphones.geojson").read_text("utf-8"))["features"]
    assert [f["properties"]["duration"] for f in features[9:]] == [source.duration for source in result.sources]


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    """Two recordings, half a minute apart. R1 is in stereo. In the second, R2's file is empty and R5 starts late."""
    folder = tmp_path_factory.mktemp("season")
    for period, calls in enumerate((CALLS[:2], CALLS[2:])):
        for name, track in zip(NAMES, heard(calls, 7, seed=period).T):
            late = period and name == "R5"
            time = datetime(2024, 5, 3, 23, 59, 55) + timedelta(seconds=30 * period + late)
            (folder / name / "Data").mkdir(parents=True, exist_ok=True)
            file = folder / name / "Data" / f"SM_{time:%Y%m%d_%H%M%S}.wav"
            soundfile.write(file, np.c_[track, track[::-1]] if name == "R1" else track[RATE * late :] + 0.01, RATE)
            if period and name == "R2":
                file.write_bytes(b"")
    return folder


def check_season(rows):
    assert map_errors(rows, CALLS).max() < 1
    starts = [datetime(2024, 5, 3, 23, 59, 55) + timedelta(seconds=s) for s in (0.5, 2, 33.5, 35)]
    gaps = [(datetime.fromisoformat(row["clock_time"]) - start).total_seconds() for row, start in zip(rows, starts)]
    assert np.abs(gaps).max() < 0.05


def test_locate_lays_a_day_s_files_end_to_end(season, mapped, tmp_path):
    locate(season, array=mapped, out=tmp_path)
    check_season(rows_of(tmp_path / "sources.csv"))


def test_batch_locates_a_season_with_a_recorder_missing(cli, season, mapped, tmp_path):
    assert cli("batch", season, "--array", mapped, "--jobs", 1, "--out", tmp_path)[0] == 0
    check_season(rows_of(tmp_path / "all-sources.csv"))
    assert finding_in(load_result(tmp_path / "20240504-000025"), "missing_recorders").values == {"recorders": ["R2"]}
    assert cli("batch", season, "--array", mapped, "--jobs", 1, "--out", tmp_path)[1].count("already done") == 2
    (tmp_path / "one.csv").write_text("Start (s),End (s)\n1,2\n", "utf-8")
    status, text = cli("batch", season, "--array", mapped, "--detections", tmp_path / "one.csv", "--out", tmp_path)
    assert (status, "which of the 2 recordings" in text) == (2, True)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:distributed")
def test_batch_runs_on_a_dask_cluster(cli, season, mapped, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.chdir(tmp_path)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, scheduler_port=0, **options) as cluster:
        assert cli("batch", season, "--array", mapped, "--cluster", cluster.scheduler_address, "--out", "out")[0] == 0
        with Client(cluster) as client:
            assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    check_season(rows_of(tmp_path / "out" / "all-sources.csv"))
    status, text = cli("batch", season, "--array", mapped, "--cluster", "nonsense://", "--out", "out")
    assert (status, "no Dask scheduler" in text) == (2, True)


def test_files_of_many_days_are_pointed_to_batch(tmp_path):
    for name in NAMES[:2]:
        (tmp_path / name).mkdir()
        for day in (3, 5):
            soundfile.write(tmp_path / name / f"2024050{day}_050000.WAV", np.zeros(99), RATE)
    with pytest.raises(InputError, match="micsurvey batch"):
        locate(tmp_path, array=POSTS)


def test_stretches_overlap_and_take_memory_that_does_not_grow():
    def peak_memory(seconds):
        blocks = range(0, seconds * 1000, 500)
        track = Track("t", ("a",), 1000, seconds * 1000, lambda: (np.arange(k, k + 500.0)[:, None] for k in blocks))
        tracemalloc.start()
        for stretch in read_stretches([track], 1000, 0, seconds, 30, 2):
            assert stretch.audio[0, 2000] + 249.5 == pytest.approx(1000 * (stretch.starts[0] + 2))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_memory(1200) < 1.5 * peak_memory(120)
