import runpy
from pathlib import Path

from micsurvey.stages.core.alignment import aligned_error


def test_the_stages_can_be_called_one_by_one_with_one_replaced(walk):
    survey = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "own_peaks.py"))["survey"]
    adjustment = survey(walk.audio, 16000)
    assert aligned_error(adjustment.microphones, walk.microphones) < 0.005
    assert 0 < adjustment.sigmas.max() < 0.02
