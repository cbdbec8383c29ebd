"""Small files that declare a huge size, and large ones that are legal."""

import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
import soundfile
from scipy.io import savemat

from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.datasets.positions.files import read_positions
from micsurvey.datasets.tables import matlab, workbooks
from micsurvey.pipeline import calibrate
from micsurvey.stages import InputError


def test_a_mat_struct_is_measured_by_what_it_unpacks_to(tmp_path, monkeypatch):
    savemat(tmp_path / "gt.mat", {"gt": {"x": np.eye(3), "pad": np.zeros(10**6)}}, do_compression=True)
    assert read_positions(tmp_path / "gt.mat").microphones.shape == (3, 3)
    monkeypatch.setattr(matlab, "MOST_TABLE_BYTES", 2**20)
    with pytest.raises(InputError, match="in memory"):
        read_positions(tmp_path / "gt.mat")


def test_a_cell_array_inside_a_struct_is_measured_by_its_declared_size(tmp_path):
    savemat(tmp_path / "gt.mat", {"gt": {"x": np.full((1, 7), "a", object)}})
    content = (tmp_path / "gt.mat").read_bytes()
    packed = zlib.compress(content[128:].replace(struct.pack("<ii", 1, 7), struct.pack("<ii", 40000, 40000)))
    (tmp_path / "gt.mat").write_bytes(content[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="in memory"):
        read_positions(tmp_path / "gt.mat")


def test_wide_elements_of_matlab_7_3_count(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("z", (1000, 1000), "S100000")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match="in memory"):
        read_table(tmp_path / "a.mat")


def test_of_many_sheets_with_tables_none_is_loaded(tmp_path, monkeypatch):
    book = openpyxl.Workbook(write_only=True)
    for sheet in [book.create_sheet() for _ in range(40)]:
        for row in np.ones((5, 6)).tolist():
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    monkeypatch.setattr(workbooks, "_rows", pytest.fail)
    with pytest.raises(InputError, match="both hold tables"):
        read_table(tmp_path / "a.xlsx")


def test_a_played_file_of_very_many_channels_is_refused(tmp_path):
    soundfile.write(tmp_path / "walk.wav", np.zeros((10, 1024)), 8000)
    with pytest.raises(InputError, match="1024 channels are past the limit"):
        calibrate(np.zeros((16000, 6)), sample_rate=16000, played=tmp_path / "walk.wav")


def test_more_rows_cost_little_more_than_their_numbers(tmp_path):
    peaks = []
    for rows in (14_000, 28_000):
        np.savetxt(tmp_path / "a.csv", np.random.default_rng(0).random((rows, 8)), delimiter=",")
        tracemalloc.start()
        assert read_table(tmp_path / "a.csv").values.shape == (rows, 8)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 4 * 8 * 8 * 14_000
