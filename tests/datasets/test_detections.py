from datetime import datetime

import pytest

from micsurvey.datasets.audio.names import name_key
from micsurvey.datasets.audio.time_stamps import time_stamp
from micsurvey.datasets.detections import read_detections
from micsurvey.stages import InputError
from micsurvey.stages.calls import Call

INF = float("inf")
FILES = [("A/a_20240503_050000.wav", 0.0), ("A/a_20240503_060000.wav", 3600.0)]


@pytest.mark.parametrize(
    ("text", "calls"),
    [
        (
            "Start (s),End (s),Scientific name,Common name,Confidence\n3.0,6.0,Turdus merula,Blackbird,0.9\n",
            [Call(3, 6, 0, INF, label="Blackbird")],
        ),
        ("start (ms);duration (s);low (kHz);high (kHz)\n1500;0,5;2;4,5\n", [Call(1.5, 2, 2000, 4500)]),
        (
            "Start (s),End (s),Common name,File\n0,3,Wren,C:\\x\\A\\a_20240503_060000.wav\n"
            "0,3,Owl,/x/A/a_20240504_060000.wav\n",
            [Call(3600, 3603, 0, INF, label="Wren")],
        ),
        (
            "Begin Time (s)\tEnd Time (s)\tBegin Path\tFile Offset (s)\n9009\t9012\ta_20240503_060000.wav\t9\n",
            [Call(3609, 3612, 0, INF)],
        ),
        ("Start (s),End (s),File\n1,2,other.wav\n", []),
        ("Start (s),End (s),Common name\n", []),
    ],
)
def test_tables_of_detections_are_read(tmp_path, text, calls):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    assert read_detections(tmp_path / "t.csv", FILES) == calls


@pytest.mark.parametrize(("text", "cause"), [("a,b\n1,2\n", "no columns"), ("start,end\n1,2\n3,2\n", "line 3")])
def test_a_bad_table_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"t.csv.*{cause}"):
        read_detections(tmp_path / "t.csv", FILES)


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("20240503_050000", "2024-05-03T05:00:00"),
        ("SM4A12_0+1_20240503$050000", "2024-05-03T05:00:00"),
        ("S20240503T050000123456+0200_E20240503T060000", "2024-05-03T05:00:00.123456+02:00"),
        ("rec 2024-05-03 05-00-07", "2024-05-03T05:00:07"),
        ("20241303_050000", None),
        ("Track 12", None),
    ],
)
def test_times_in_names_are_read(name, time):
    assert time_stamp(name) == (time and datetime.fromisoformat(time))


def test_a_name_is_the_same_at_another_time_unless_the_time_is_all_of_it():
    assert name_key("A3_20240503_050000") == name_key("a3_20240601_040000") != name_key("A4_20240503_050000")
    assert name_key("20240503_050000:1") != name_key("20240503_060000:1")


def test_a_file_of_the_same_name_in_another_folder_has_its_own_calls(tmp_path):
    for site in ("north", "south"):
        (tmp_path / site).mkdir()
        (tmp_path / site / "mic1.wav").touch()
    rows = "start,end,file\n1,2,north/mic1.wav\n3,4,south/mic1.wav\n5,6,E:\\card\\mic1.wav\n"
    (tmp_path / "t.csv").write_text(rows, "utf-8")
    calls = read_detections(tmp_path / "t.csv", [("mic1.wav", 0.0)], [tmp_path / "south"])
    assert [call.start for call in calls] == [3, 5]
