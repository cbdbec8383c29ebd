import csv
import errno
import json
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from browser import rendered
from helpers import scattered, write_table

from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline import calibrate, load_result
from micsurvey.pipeline.settings.config import load_config
from micsurvey.stages import InputError

HOSTILE = ["<script>document.title='x'</script>", "=1+1", "[red]", "dead", "a&b", "\x1b[31m", "$x", "</b>"]
DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """The output folder of a table with awkward names, whose fourth channel is dead."""
    folder, values = tmp_path_factory.mktemp("hostile"), scattered()[0]
    values[:, 3] = np.nan
    calibrate(write_table(folder / "z.csv", values, HOSTILE), out=folder)
    return folder


def test_the_report_draws_every_figure_offline(walk_out, tmp_path):
    page = rendered(walk_out / "report.html", tmp_path)
    assert 'data-drawn="7"' in page
    assert page.index('id="verdict"') < page.index('id="plot0"')
    assert all(part in page for part in ("<h2>Plan</h2>", "<h2>Elevation</h2>", 'id="distances"', "<h2>Surfaces</h2>"))
    assert "WebGL is not supported" not in page


def test_names_stay_text_in_the_report(hostile, tmp_path):
    page = rendered(hostile / "report.html", tmp_path)
    assert 'data-drawn="4"' in page
    assert "<title>micsurvey: " in page
    assert "<td>&lt;script&gt;document.title='x'&lt;/script&gt;</td>" in page


def test_names_stay_text_in_tables_and_the_terminal(cli, hostile, tmp_path):
    with (hostile / "microphones.csv").open(encoding="utf-8") as file:
        assert [row["name"] for row in csv.DictReader(file)][:3] == [HOSTILE[0], "'=1+1", "[red]"]
    assert [m.name for m in calibrate(hostile / "arrivals.csv").microphones] == HOSTILE
    text = cli("calibrate", hostile / "z.csv", "--out", tmp_path)[1]
    assert "[red]" in text
    assert "\x1b" not in text


def test_microphones_csv_reads_back_with_its_gap(hostile):
    np.testing.assert_allclose(
        read_positions(hostile / "microphones.csv").microphones, load_result(hostile).positions, atol=1e-8
    )


@pytest.mark.filterwarnings("ignore")
def test_acoular_loads_the_export(cli, hostile, tmp_path):
    import acoular

    status, text = cli("export", hostile, "--format", "acoular", "--out", tmp_path / "a.xml")
    assert (status, "invalid_channels=[3]" in text) == (0, True)
    geometry, positions = acoular.MicGeom(file=tmp_path / "a.xml"), load_result(hostile).positions
    np.testing.assert_array_equal(geometry.pos_total.T, positions)
    geometry.invalid_channels = [3]
    np.testing.assert_array_equal(geometry.pos.T, np.delete(positions, 3, 0))
    assert ElementTree.parse(tmp_path / "a.xml").getroot()[0].get("Name") == HOSTILE[0]


def test_pyroomacoustics_loads_the_export(cli, hostile, tmp_path):
    import pyroomacoustics

    status, text = cli("export", hostile, "--format", "pyroomacoustics", "--drop-unplaced", "--out", tmp_path)
    assert (status, "Channel(s) 4" in text) == (0, True)
    array = pyroomacoustics.MicrophoneArray(np.load(tmp_path / "pyroomacoustics.npy"), 16000)
    np.testing.assert_array_equal(array.R.T, np.delete(load_result(hostile).positions, 3, 0))


def test_odas_maps_round_the_dead_channel(cli, hostile, tmp_path):
    cli("export", hostile / "result.json", "--format", "odas", "--out", tmp_path / "a.cfg")
    text = (tmp_path / "a.cfg").read_text("utf-8")
    assert "map: (1, 2, 3, 5, 6, 7, 8);" in text
    positions = [[float(number) for number in row.split(",")] for row in re.findall(r"mu = \((.*)\);", text)]
    assert positions == pytest.approx(np.delete(load_result(hostile).positions, 3, 0), abs=1e-6)


def test_a_full_disk_leaves_the_earlier_result_whole(hostile, tmp_path, monkeypatch):
    shutil.copytree(hostile, tmp_path, dirs_exist_ok=True)
    before, written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}, []

    def fsync(descriptor):
        written.append(descriptor)
        if len(written) == 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        calibrate(scattered(seed=1)[0], kind="tdoa", out=tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_bad_output_folder_is_reported_before_any_work(hostile):
    stages = []
    with pytest.raises(InputError, match="cannot be written"):
        calibrate(hostile / "z.csv", out=hostile / "z.csv" / "out", progress=stages.append)
    assert not stages


def test_an_input_is_never_overwritten(hostile):
    with pytest.raises(InputError, match="is an input"):
        calibrate(hostile / "arrivals.csv", out=hostile)


def test_files_of_format_1_open_whole():
    saved, result = json.loads((DATA / "format-1" / "result.json").read_text("utf-8")), load_result(DATA / "format-1")
    loaded = result.model_dump(mode="json")
    assert {key: loaded[key] for key in saved} == saved
    again = calibrate(DATA / "format-1" / "arrivals.csv", config=saved["config"])
    np.testing.assert_allclose(again.positions, result.positions, atol=0.01)
    assert load_config(DATA / "format-1" / "config.yaml").matching.tolerance == 0.02


def test_a_saved_result_with_a_layout_and_surfaces_opens_whole():
    saved, result = (
        json.loads((DATA / "result-0.2" / "result.json").read_text("utf-8")),
        load_result(DATA / "result-0.2"),
    )
    loaded = result.model_dump(mode="json")
    assert {key: loaded[key] for key in saved} == saved
    assert load_config(saved["config"]).humidity == 40


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 99}', encoding="utf-8")
    with pytest.raises(InputError, match="newer micsurvey"):
        load_result(tmp_path)


def test_an_export_replaces_only_an_export_and_knows_a_new_folder(cli, hostile, tmp_path):
    soundfile.write(tmp_path / "take.wav", np.zeros(100), 8000)
    before = (tmp_path / "take.wav").read_bytes()
    for form in ("acoular", "pyroomacoustics", "odas"):
        assert cli("export", hostile, "--format", form, "--out", tmp_path / "take.wav")[0] == 2
        assert [cli("export", hostile, "--format", form, "--out", f"{tmp_path}/new/")[0] for _ in range(2)] == [0, 0]
    assert (tmp_path / "take.wav").read_bytes() == before
    assert "frameSize" in (tmp_path / "new" / "odas.cfg").read_text("utf-8")
    np.testing.assert_allclose(
        read_positions(tmp_path / "new" / "acoular.xml").microphones, load_result(hostile).positions
    )
