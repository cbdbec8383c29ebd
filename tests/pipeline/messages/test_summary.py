"""The words that a result leads with."""

import pytest
from made_results import BOX, result_of

from micsurvey.pipeline.messages import answer_lines, headline


def test_the_answer_gives_accuracy_scale_room_and_a_tape_check():
    result = result_of(planes=[(0, 0, 1, 0.4), *BOX])
    assert headline(result) == "5 of 5 microphones placed to about 3.0 mm"
    assert answer_lines(result) == [
        "All lengths may be 1% off (4 cm across the array).",
        "The room is 5.0 x 4.0 x 2.5 m.",
        "Check: a tape from microphone 1 to 3 should read 4.031 m, give or take 8 cm.",
    ]


def test_no_more_is_claimed_than_is_known():
    assert headline(result_of(status="weak")).endswith("at best")
    assert answer_lines(result_of(planes=BOX[:4]))[1] == "Opposite surfaces of the room are 5.0 m apart."
    assert not any("room" in line for line in answer_lines(result_of(planes=BOX[:3])))
    assert "1 to 3" not in answer_lines(result_of(config={"scale": {"distances": [["<3>", 1, 4.0]]}}))[-1]


@pytest.mark.parametrize(
    ("fields", "blamed"),
    [
        ({"speed_of_sound": 343}, True),
        ({"speed_of_sound": 343, "config": {"temperature": 0}}, False),
        ({"speed_of_sound": 343, "config": {"speed_of_sound": 343}}, False),
        ({"speed_of_sound": 343, "speed_of_sound_sigma": 1}, False),
        ({"speed_of_sound": None}, False),
    ],
)
def test_a_missing_temperature_is_blamed_only_if_the_scale_rests_on_a_guess_of_it(fields, blamed):
    assert ("temperature was not given" in answer_lines(result_of(**fields))[0]) == blamed
