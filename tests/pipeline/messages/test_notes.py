"""The words of the notes on a result's frame, scale and layout."""

from micsurvey.pipeline.messages import axes_frame_note, layout_note, measured_scale_note
from micsurvey.pipeline.records import LayoutCheck, Move


def test_a_frame_is_described_by_its_microphones():
    assert axes_frame_note("abc").endswith("a is the origin, b lies on the +x axis, and c lies in the xy-plane.")
    assert axes_frame_note("abc", "d").endswith("and d has z > 0.")
    assert axes_frame_note("abc", "source", below=True).endswith("and the source has z < 0.")


def test_a_measured_scale_gives_a_speed_only_for_times():
    timed = measured_scale_note(1.02, 0.0051, 10, taped=True, speed=340, celsius=26)
    assert all(part in timed for part in ("346.8 +/- 1.7 m/s", "26 degrees", "0.5% off (5 cm", "width of 10.2 m"))
    assert "1.0200 times the table's" in measured_scale_note(1.02, 0.0051, 10, taped=True, speed=None, celsius=26)


def test_a_layout_s_error_is_mentioned_only_if_it_was_estimated_and_used():
    moves = [None, Move(row=2, drawn=(0, 0, 0), distance=0.1, significant=True)]
    used, unused = (
        layout_note(LayoutCheck(used=used, sigma=0.05, estimated=True, moves=moves)) for used in (True, False)
    )
    assert all(part in used for part in ("10 cm RMS", "For 1 of them", "estimated, as 5 cm"))
    assert "estimated" not in unused
