"""Work that is not done. These count stages and modules, and time nothing."""

import subprocess
import sys

import numpy as np
import soundfile
from helpers import codes

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.stages.signal_processing.static_frames import thin_segments


def test_files_that_start_far_apart_are_refused_before_any_search(walk, tmp_path):
    for k, channel in enumerate(walk.audio.T):
        soundfile.write(tmp_path / f"{k}.wav", channel[9000 * k :], 16000)
    stages = []
    result = calibrate(tmp_path, progress=stages.append)
    assert (result.status, codes(result)[0], result.findings[0].remedies) == (
        "failed",
        "files_start_apart",
        ["unsynchronized"],
    )
    assert "signal processing" not in stages


def test_nothing_is_spliced_in_a_fit_that_explains_the_arrivals(tmp_path):
    simulate(Scene(seconds=15, furnished=True, array="ring", aperture=2)).save(tmp_path)
    stages = []
    result = calibrate(tmp_path, progress=stages.append)
    assert "ring_array" in codes(result)
    assert stages.count("signal processing") == 1


def test_a_plain_run_imports_no_slow_library(walk_folder, walk_out):
    script = "import sys; from micsurvey.pipeline import calibrate; calibrate(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, walk_folder], capture_output=True, encoding="utf-8", check=True
    )
    assert not {"scipy.optimize", "scipy.signal", "scipy.stats", "librosa", "h5py"} & set(done.stdout.split())


def test_a_long_stand_keeps_segments_from_start_to_end():
    segments = 32000 * (np.arange(500)[:, None] + [0, 1])
    kept = thin_segments(segments, 8)
    assert 60 <= len(kept) < 100
    assert (kept[[0, -1]] == segments[[0, -1]]).all()
    assert len(thin_segments(segments[:40], 64)) == 40
