"""What a command does to the files that are already in its folder."""

import shutil

import numpy as np
import pytest
from helpers import scattered, write_table

from micsurvey.datasets.output.checksums import CHECKSUMS
from micsurvey.datasets.simulation import simulator
from micsurvey.pipeline import calibrate, load_result, locate
from micsurvey.pipeline.cli.entry import main
from micsurvey.pipeline.results import FILES, WRITERS, OutputFolder
from micsurvey.stages import InputError

VALUES, POINTS, _ = scattered()
# Those of the release that kept no checksums.
FORMATS = ("acoular", "pyroomacoustics", "odas")
EXPORTS = [WRITERS[form].file for form in FORMATS]


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.name != CHECKSUMS}


def fail_into(folder):
    return calibrate(np.zeros((16000, 6)), sample_rate=16000, out=folder)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    assert calibrate(VALUES, kind="tdoa", out=folder).status == "ok"
    for form in FORMATS:
        main(["export", str(folder), "--format", form])
    return folder


@pytest.fixture(params=["with checksums", "without checksums"])
def room(request, calibrated, tmp_path):
    """A folder with an `ok` result and all of its exports."""
    folder = shutil.copytree(calibrated, tmp_path / "room")
    if request.param == "without checksums":
        (folder / CHECKSUMS).unlink()
    return folder


@pytest.mark.parametrize("name", FILES)
def test_a_users_file_is_refused_before_any_work(room, name):
    (room / name).write_text("x,y,z\n1,2,3\n", encoding="utf-8")
    before, stages = files_in(room), []
    with pytest.raises(InputError, match=r"would be overwritten.*choose another --out") as refusal:
        calibrate(VALUES, kind="tdoa", out=room, progress=stages.append)
    assert (files_in(room), stages) == (before, [])
    assert name in str(refusal.value) or name == "result.json"


def test_one_changed_coordinate_makes_a_table_the_users(room):
    table, coordinate = room / "microphones.csv", f"{load_result(room).positions[1, 0]:.10g}".encode()
    table.write_bytes(table.read_bytes().replace(coordinate, b"1.5"))
    with pytest.raises(InputError, match=r"microphones\.csv: would be overwritten"):
        fail_into(room)


def test_a_good_result_survives_failed_reruns_whole_and_the_user_is_told_where(room):
    good = files_in(room)
    for _ in range(3):
        result = fail_into(room)
        assert f"The last ok result of calibrate is kept in {room / 'earlier-1'}." in result.notes
    assert (load_result(room), result.status) == (result, "failed")
    assert files_in(room / "earlier-1") == good
    assert set(files_in(room)) == {*FILES, *(f"{name}.outdated" for name in EXPORTS)}
    assert not (room / "earlier-2").exists()


@pytest.mark.parametrize(
    ("statuses", "kept", "told"),
    [
        ("ok ok ok", [], 0),
        ("failed weak weak ok", [], 0),
        ("ok weak weak", [0], 1),
        ("ok weak failed failed", [0, 1], 2),
        ("weak failed ok ok failed", [0, 3], 1),
    ],
)
def test_a_result_is_kept_when_a_worse_one_follows(calibrated, tmp_path, statuses, kept, told):
    folder = OutputFolder(tmp_path)
    for step, status in enumerate(statuses.split()):
        result = load_result(calibrated).model_copy(update={"status": status, "seed": step})
        notes = folder.keep_earlier(result)
        folder.write({"result.json": result.model_dump_json().encode()})
    assert [load_result(copy).seed for copy in sorted(tmp_path.glob("earlier-*"))] == kept
    assert len(notes) == told


def test_an_unseen_edit_in_a_folder_without_checksums_is_kept(room):
    (room / CHECKSUMS).unlink(missing_ok=True)
    (room / "report.html").write_bytes((room / "report.html").read_bytes() + b"my remark")
    assert str(room / "earlier-1") in calibrate(VALUES, kind="tdoa", out=room).notes[-1]
    assert (room / "earlier-1" / "report.html").read_bytes().endswith(b"my remark")


def test_a_users_files_with_the_names_of_exports_are_neither_replaced_nor_renamed(cli, room):
    np.save(room / "pyroomacoustics.npy", POINTS.T)
    (room / "microphones.geojson").write_text("{}", encoding="utf-8")
    own = {name: (room / name).read_bytes() for name in ("pyroomacoustics.npy", "microphones.geojson")}
    assert cli("export", room, "--format", "pyroomacoustics")[0] == 2
    fail_into(room)
    assert own.items() <= files_in(room).items()


def test_an_export_replaces_an_export_but_no_file_of_a_result(cli, room):
    before = files_in(room)
    for name in FILES:
        assert cli("export", room, "--format", "odas", "--out", room / name)[0] == 2
    assert files_in(room) == before
    assert cli("export", room, "--format", "odas", "--out", room / "acoular.xml")[0] == 0
    assert (room / "acoular.xml").read_bytes() == before["odas.cfg"]


def test_an_export_that_the_run_reads_keeps_its_name(room):
    drawn = (room / "acoular.xml").read_bytes()
    calibrate(VALUES, kind="tdoa", layout=room / "acoular.xml", out=room)
    assert (room / "acoular.xml").read_bytes() == drawn


def test_locate_never_replaces_a_calibration(room):
    before = files_in(room)
    for array in (room, room / "acoular.xml", load_result(room), POINTS):
        with pytest.raises(InputError, match="holds a calibration"):
            locate(VALUES, kind="tdoa", array=array, out=room)
    assert files_in(room) == before


def test_tables_without_their_result_and_a_located_path_are_kept(calibrated, tmp_path):
    shutil.copytree(calibrated, tmp_path, dirs_exist_ok=True)
    (tmp_path / "result.json").unlink()
    tables = files_in(tmp_path)
    for _ in range(2):
        path = locate(VALUES, kind="tdoa", array=POINTS, out=tmp_path)
    calibrate(VALUES, kind="tdoa", out=tmp_path)
    assert (files_in(tmp_path / "earlier-1"), load_result(tmp_path / "earlier-2")) == (tables, path)


def test_batch_leaves_the_users_files_alone(cli, room, tmp_path):
    arguments = "batch", write_table(tmp_path / "room.csv", VALUES), "--out", tmp_path, "--jobs", 1
    (room / "sources.csv").write_text("mine", encoding="utf-8")
    (tmp_path / "summary.csv").write_text("name,status\nmine,fine\n", encoding="utf-8")
    before = files_in(room)
    status, text = cli(*arguments)
    assert (status, "summary.csv: would be overwritten" in text) == (2, True)
    (tmp_path / "summary.csv").unlink()
    status, text = cli(*arguments)
    assert (status, "sources.csv: would be overwritten" in text, files_in(room)) == (3, True, before)


def test_batch_says_where_the_last_good_result_is(cli, room, tmp_path):
    (tmp_path / "room.csv").write_text("", encoding="utf-8")
    good = files_in(room)
    for _ in range(2):
        assert str(room / "earlier-1") in cli("batch", tmp_path / "room.csv", "--out", tmp_path, "--jobs", 1)[1]
        (tmp_path / CHECKSUMS).unlink()
    assert (files_in(room / "earlier-1"), (room / "result.json").exists()) == (good, False)


def test_simulate_and_demo_refuse_a_replaced_track_before_any_work(cli, tmp_path, monkeypatch):
    folder = tmp_path / "recording"
    arguments = "simulate", "--seconds", 1, "--microphones", 2, "--out", folder
    cli(*arguments)
    first = files_in(folder)
    (folder / CHECKSUMS).unlink()
    assert (cli(*arguments, "--seed", 1)[0], files_in(folder / "earlier-1")) == (0, first)
    (folder / "mic-2.wav").write_bytes(b"RIFF of my own")
    monkeypatch.delattr(simulator, "simulate")
    for status, text in (cli(*arguments), cli("demo", "--out", tmp_path)):
        assert (status, "mic-2.wav: would be overwritten, but it has changed" in text) == (2, True)
