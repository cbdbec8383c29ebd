"""No advice is a flag that was given, or that the given ones forbid."""

import pytest
from helpers import scattered

from micsurvey.pipeline.front_end import ChannelSet, Measurements
from micsurvey.pipeline.inputs import open_input
from micsurvey.pipeline.results import base_result
from micsurvey.pipeline.settings import load_config
from micsurvey.stages.core import Finding
from micsurvey.stages.wording import describe

REMEDIES = ("give_frame", "add_side", "give_temperature")


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({}, REMEDIES),
        ({"frame.upright": 1}, ("give_temperature",)),
        ({"frame.axes": [1, 2, 3]}, ("add_side", "give_temperature")),
        ({"speed_of_sound": 340}, ("give_frame", "add_side")),
        ({"temperature": 0}, ("give_frame", "add_side")),
    ],
)
def test_warnings_and_notes_keep_only_the_advice_that_can_be_followed(settings, kept):
    config = load_config(None, {"input.kind": "tdoa", **settings})
    measured = Measurements(ChannelSet.of(open_input(scattered()[0], config, array_is_table=True)))
    finding = Finding("mirror_ambiguous", remedies=(*REMEDIES, "give_upright"))  # a table has no floor to find
    result = base_result(measured, config, [finding], notes=[finding])
    assert tuple(result.findings[0].remedies) == kept
    assert result.notes[0] == result.warnings[0] == describe(Finding("mirror_ambiguous", remedies=kept))
