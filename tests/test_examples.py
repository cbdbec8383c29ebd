import re
import runpy
from pathlib import Path

import pytest

from micsurvey.stages.core.alignment import aligned_error

ROOT = Path(__file__).parents[1]


def test_the_stages_can_be_called_one_by_one_with_one_replaced(walk):
    survey = runpy.run_path(str(ROOT / "examples" / "own_peaks.py"))["survey"]
    adjustment = survey(walk.audio, 16000)
    assert aligned_error(adjustment.microphones, walk.microphones) < 0.005
    assert 0 < adjustment.sigmas.max() < 0.02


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
