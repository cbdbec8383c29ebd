import csv
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr
from helpers import scattered, write_table
from scipy.io import savemat
from scipy.spatial.distance import pdist

from micsurvey.pipeline import load_result


def test_demo(cli, tmp_path):
    status, text = cli("demo", "--out", tmp_path)
    assert (status, "ok: 8 of 8" in text) == (0, True)
    assert load_result(tmp_path).truth.rmse < 0.003


def test_the_bassh2_workflow_on_a_simulation_in_its_layout(cli, walk, tmp_path):
    for k, channel in enumerate(walk.audio.T):
        padded = np.pad(channel, (16000, 8000 + 500 * k))
        soundfile.write(tmp_path / f"bassh2-{k + 1}.aiff", soxr.resample(padded, 16000, 96000), 96000)
    scale = 340 / 343
    piece = {"t": walk.path[:, 0] + 1, "y": scale * walk.path[:, 1:].T}
    savemat(tmp_path / "gt.mat", {"gt": {"x": scale * walk.microphones.T, "soundpiece": piece}})
    status, text = cli(
        "calibrate", tmp_path, "--config", "bassh2", "--truth", tmp_path / "gt.mat", "--out", tmp_path / "o"
    )
    assert status == 0
    assert all(
        part in text for part in ("before bundle adjustment", "after bundle adjustment: 0.00", "Source path RMSE")
    )
    assert load_result(tmp_path / "o").truth.source_median < 0.02


def test_flags_reach_the_recorded_configuration(cli, tmp_path):
    values, points, _ = scattered(offsets=False)
    known = [part for k in range(4) for part in ("--known", k + 1, *(points[k] - 3))]
    tape = ("--distance", 1, 2, np.linalg.norm(points[0] - points[1]))
    table = write_table(tmp_path / "d.csv", 1000 * values)
    flags = ("--kind", "toa", "--units", "mm", "--seed", 4, "--set", "geometry.events=50", *known, *tape)
    assert cli("calibrate", table, *flags, "--out", tmp_path)[0] == 0
    result = load_result(tmp_path)
    assert (result.seed, result.config["geometry"]["events"], bool(result.version)) == (4, 50, True)
    assert result.positions == pytest.approx(points - 3, abs=0.02)


def test_a_failure_exits_3_with_a_result_and_a_report(cli, tmp_path):
    soundfile.write(tmp_path / "quiet.wav", np.zeros((16000, 6)), 16000)
    assert cli("calibrate", tmp_path / "quiet.wav", "--out", tmp_path)[0] == 3
    saved = json.loads((tmp_path / "result.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert (saved["status"], [m["position"] for m in saved["microphones"]]) == ("failed", [None] * 6)
    assert "the recording is silent" in (tmp_path / "report.html").read_text("utf-8")
    assert cli("export", tmp_path, "--format", "odas")[0] == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--channels", "1-5"], "at least 6"),
        (["--channels", "1-9"], "not within 1-8"),
        (["--set", "nothing"], "STAGE.KEY=VALUE"),
        (["--set", "matching.nothing=1"], "unknown setting matching.nothing"),
        (["--start", "500"], "past the end"),
        (["--kind", "toa"], "this is audio"),
        (["--speed-of-sound", "nan"], "speed_of_sound"),
        (["--truth", "absent.csv"], "absent.csv: does not exist"),
        (["--up", "2"], "--frame"),
    ],
)
def test_bad_usage_exits_2(cli, walk_folder, tmp_path, arguments, cause):
    status, text = cli("calibrate", walk_folder, "--out", tmp_path, *arguments)
    assert (status, cause in text) == (2, True)
    assert not (tmp_path / "result.json").exists()


def test_simulate_never_overwrites_a_recording(cli, tmp_path):
    arguments = ("simulate", "--seconds", 1, "--microphones", 2, "--out", tmp_path)
    assert cli(*arguments)[0] == cli(*arguments)[0] == 0
    (tmp_path / "truth.json").unlink()
    (tmp_path / ".micsurvey-checksums").unlink()
    assert cli(*arguments)[0] == 2


def test_batch_goes_on_past_a_bad_recording_and_skips_what_is_done(cli, walk_folder, tmp_path):
    shutil.copytree(walk_folder, tmp_path / "data" / "good")
    (tmp_path / "data" / "bad").mkdir()
    (tmp_path / "data" / "bad" / "a.wav").write_bytes(b"junk")

    def run(*more):
        assert cli("batch", tmp_path / "data", "--out", tmp_path / "out", *more)[0] == 3
        with (tmp_path / "out" / "summary.csv").open() as file:
            return {row["name"]: row for row in csv.DictReader(file)}

    rows = run("--jobs", 2)
    assert (rows["bad"]["status"], rows["good"]["status"], rows["good"]["reused"]) == ("error", "ok", "False")
    assert float(rows["good"]["rmse"]) < 0.003
    width = pdist(load_result(tmp_path / "out" / "good").positions).max()
    assert float(rows["good"]["scale_error"]) == pytest.approx(float(rows["good"]["scale_sigma"]) * width, rel=1e-3)
    assert run("--jobs", 1)["good"]["reused"] == "True"
    assert run("--jobs", 1, "--seed", 1)["good"]["reused"] == "False"
    (tmp_path / "data" / "good" / "mic-1.wav").touch()
    assert run("--jobs", 1, "--seed", 1)["good"]["reused"] == "False"
    (tmp_path / "data" / "good" / "mic-1.wav").write_bytes(b"junk")
    assert run("--jobs", 1)["good"]["status"] == "error"
    assert [path.name for path in (tmp_path / "out" / "good").glob("result*")] == ["result.json.outdated"]
    assert load_result(tmp_path / "out" / "good" / "earlier-1").status == "ok"


def test_the_parser_imports_nothing_heavy(tmp_path):
    code = (
        "import sys, micsurvey.pipeline.cli.grammar as c; c.build_parser(); print({'numpy', 'rich'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8", cwd=tmp_path).stdout
        == "set()\n"
    )
