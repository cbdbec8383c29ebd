import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from micsurvey import stages
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, finish
from micsurvey.stages.core.alignment import aligned_error

ROOT = Path(__file__).parents[1]


def test_the_stages_can_be_called_one_by_one_with_one_replaced(walk):
    survey = runpy.run_path(str(ROOT / "examples" / "own_peaks.py"))["survey"]
    result = survey(walk.audio, 16000)
    assert result.status == "ok"
    assert aligned_error(result.positions, walk.microphones) < 0.005
    assert 0 < result.sigmas.max() < 0.02


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_the_manual_s_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_public_stages_in_order_give_what_calibrate_gives_on_a_level_walk():
    simulation, rng = (
        simulate(Scene(furnished=True, path="level", sound="speech", seconds=30, seed=1)),
        np.random.default_rng(0),
    )
    excerpts = stages.Excerpts.of(simulation.audio, 16000)
    signal, differences = stages.fit_to_array(excerpts)
    frames = stages.whitened_frames(excerpts, signal)
    matches = stages.match_peaks(stages.find_peaks(frames, differences))
    minima = stages.find_minima(matches.arrivals, rng)
    arrivals, minima = stages.follow_direct_paths(minima, matches.arrivals, frames, matches.peaks, rng)
    direct = stages.bundle_adjust(minima, arrivals, rng, peaks=matches.peaks)
    room = stages.estimate_reflectors(direct, frames, matches.peaks, rng)
    verdict = stages.judge(room.adjustment, rng)

    result = calibrate(simulation.audio, sample_rate=16000)
    assert (verdict.status, verdict.warnings, len(room.planes)) == ("ok", result.warnings, len(result.surfaces))
    assert aligned_error(room.adjustment.microphones, result.positions) < 1e-6
    assert room.adjustment.sigmas == pytest.approx(result.sigmas)
    assert aligned_error(result.positions, simulation.microphones) < 0.01
    assert stages.judge(direct, rng).status == "weak"

    finished = finish(room)
    assert (finished.status, len(finished.surfaces)) == ("ok", len(result.surfaces))
    assert finished.positions == pytest.approx(result.positions, abs=1e-6)
    assert finish(direct).status == "weak"
