"""The manual agrees with the product."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile
import soxr

from micsurvey.pipeline import Result, load_result
from micsurvey.stages.wording import CAUSES, REMEDIES

DOCS = Path(__file__).parents[1] / "docs"


def read(page):
    return (DOCS / page).read_text("utf-8")


def code_blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", read(page))


def printed_positions(output):
    """Return x, y and z from each row of a printed table of microphones."""
    return np.array(re.findall(r"(?m)^ *\d +(\S+) +(\S+) +(\S+) .*mic-\d", output), float)


@pytest.mark.filterwarnings("ignore:We detected that Numpy is already loaded")
def test_the_walkthrough_prints_what_it_shows(cli, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = []
    for command in code_blocks("walkthrough.md", "sh"):
        status, output = cli(*shlex.split(command)[1:])
        assert status == 0, output
        if "calibrate" in command:
            assert load_result("out/room").status == "ok"
            tables.append(printed_positions(output))

    *shown_tables, shown_position = code_blocks("walkthrough.md", "text")
    for table, shown in zip(tables, shown_tables, strict=True):
        assert table[:4] == pytest.approx(printed_positions(shown), abs=0.01)

    (script,) = code_blocks("walkthrough.md", "python")
    exec(script, {})
    printed, shown = (np.array(text.strip("[]\n").split(), float) for text in (capsys.readouterr().out, shown_position))
    assert printed == pytest.approx(shown, abs=0.02)


def test_the_recipe_for_bassh2_works_on_a_simulation_in_its_layout(cli, walk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("micsurvey.pipeline.jobs.compare.estimator_names", lambda: ["cayley-menger"])
    (folder := tmp_path / "bassh2").mkdir()
    for k, track in enumerate(soxr.resample(walk.audio, 16000, 96000).T, 1):
        soundfile.write(folder / f"bassh2-{k}.aiff", track[: -5000 * k], 96000, "PCM_16")
    shrink = 340 / walk.scene.speed_of_sound  # the same delays, in bassh2's air
    piece = {"t": walk.path[:, 0], "y": shrink * walk.path[:, 1:].T}
    scipy.io.savemat(folder / "gt.mat", {"gt": {"x": shrink * walk.microphones.T, "soundpiece": piece}})

    for command in code_blocks("datasets.md", "text")[0].splitlines():
        status, output = cli(*shlex.split(command)[1:])
        assert (status, "minimal solution" in output) == (0, True), output
    published, ours = load_result("out/published"), load_result("out/ours")
    assert published.config["geometry"]["options"] == {"cayley-menger": {"method": "paper"}}
    for result in (published, ours):
        assert result.status == "ok"
        assert result.truth.rmse < 0.005 < result.truth.minimal_rmse < 0.3
        assert result.truth.source_rmse < 0.05
    assert published.positions == pytest.approx(ours.positions, abs=0.002)


def test_the_table_of_findings_lists_every_code_once():
    table = read("findings.md").partition("| Subject | Codes |")[2]
    cells = [row.split("|")[2] for row in table.strip().splitlines()]
    assert sorted(re.findall(r"`(\w+)`", " ".join(cells))) == sorted(CAUSES)


def test_the_example_of_a_finding_can_be_loaded():
    (example,) = map(json.loads, code_blocks("findings.md", "json"))
    assert example["code"] in CAUSES
    assert set(example["remedies"]) <= set(REMEDIES)
    assert set(example) == set(Result.model_json_schema()["$defs"]["FindingRecord"]["properties"])


def test_every_key_of_a_result_is_documented():
    assert [key for key in Result.model_fields if f"`{key}`" not in read("formats.md")] == []
