"""A calibration's errors and doubts come back from every file that we write."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.datasets.positions.files import read_positions
from micsurvey.datasets.positions.record import Doubts, Positions
from micsurvey.datasets.positions.saved_doubts import UNRECORDED_DOUBTS, saved_fields, with_saved_fields
from micsurvey.datasets.positions.tool_formats import acoular_xml, odas_cfg, pyroomacoustics_npy
from micsurvey.stages import InputError

DOUBTS = st.builds(
    Doubts,
    st.sampled_from(["ok", "weak"]),
    st.floats(0, 0.1),
    st.booleans(),
    st.booleans(),
    st.none() | st.floats(300, 1500),
)
WRITERS = {"array.xml": acoular_xml, "array.npy": pyroomacoustics_npy, "array.cfg": odas_cfg}


def calibrated(doubts, count=5):
    rng = np.random.default_rng(0)
    roots = rng.normal(0, 0.01, (count, 3, 3))
    return Positions(
        rng.normal(size=(count, 3)),
        covariances=roots @ roots.transpose(0, 2, 1),
        doubts=doubts,
        numbers=list(range(1, count + 1)),
        names=[f"m{k}" for k in range(count)],
    )


@pytest.mark.parametrize("name", WRITERS)
@given(doubts=DOUBTS, count=st.integers(3, 6))
def test_an_export_keeps_errors_and_doubts(tmp_path_factory, name, doubts, count):
    path, saved = tmp_path_factory.mktemp("export") / name, calibrated(doubts, count)
    path.write_bytes(WRITERS[name](saved))
    read = read_positions(path)
    assert read.doubts == doubts
    np.testing.assert_allclose(read.microphones, saved.microphones, atol=1e-6)
    np.testing.assert_allclose(read.covariances, saved.covariances, atol=1e-10)


def test_numpy_loads_only_the_positions(tmp_path):
    saved = calibrated(UNRECORDED_DOUBTS)
    (tmp_path / "array.npy").write_bytes(pyroomacoustics_npy(saved))
    np.testing.assert_array_equal(np.load(tmp_path / "array.npy"), saved.microphones.T)


def test_an_edited_sigma_resizes_the_covariance():
    saved = calibrated(UNRECORDED_DOUBTS)
    rows = [row | {"sigma": 10 * row["sigma"]} for row in saved_fields(saved)]
    np.testing.assert_allclose(with_saved_fields(saved, rows, Path("a.csv")).covariances, 100 * saved.covariances)


def test_the_most_doubtful_row_counts():
    saved = calibrated(Doubts("ok", 0.001, False))
    rows = saved_fields(saved)
    rows[3] |= {"status": "weak", "scale_sigma": 0.02, "mirror_ambiguous": "TRUE"}
    assert with_saved_fields(saved, rows, Path("a.csv")).doubts == Doubts("weak", 0.02, True)


def test_a_damaged_field_is_named():
    saved = calibrated(UNRECORDED_DOUBTS)
    rows = saved_fields(saved)
    rows[1]["status"] = "fine"
    with pytest.raises(InputError, match="'fine' is no valid status, at microphone 2"):
        with_saved_fields(saved, rows, Path("a.csv"))


@pytest.mark.parametrize(("maker", "doubts"), [("micsurvey", UNRECORDED_DOUBTS), ("array_56", None)])
def test_only_our_own_file_without_doubts_is_doubted(tmp_path, maker, doubts):
    rows = "".join(f'<pos Name="{k}" x="{x}" y="{y}" z="{z}"/>' for k, (x, y, z) in enumerate(np.eye(3)))
    (tmp_path / "array.xml").write_text(f'<MicArray name="{maker}">{rows}</MicArray>', encoding="utf-8")
    assert read_positions(tmp_path / "array.xml").doubts == doubts


def test_odas_rows_follow_its_channel_map(tmp_path):
    mics = ", ".join(f"{{ mu = ({x}, {y}, {z}); }}" for x, y, z in np.eye(3))
    (tmp_path / "odas.cfg").write_text(
        f"mapping: {{ map: (4, 2, 3); }};\ngeneral: {{ mics = ({mics}); }};", encoding="utf-8"
    )
    read = read_positions(tmp_path / "odas.cfg")
    assert (read.numbers, read.doubts, read.covariances) == ([2, 3, 4], None, None)
    np.testing.assert_array_equal(read.microphones, np.eye(3)[[1, 2, 0]])


def test_odas_includes_are_not_followed(tmp_path):
    (tmp_path / "odas.cfg").write_text('@include "other.cfg"\n', encoding="utf-8")
    with pytest.raises(InputError, match="includes other files"):
        read_positions(tmp_path / "odas.cfg")
