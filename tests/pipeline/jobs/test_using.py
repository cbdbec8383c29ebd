"""What is done with results: `diff`, `merge`, `apply`, and exports in another frame."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from browser import rendered
from helpers import ROOM, arrivals_at, codes, error_of, finding_in, scattered
from made_results import BOX, POINTS, result_of

from micsurvey.datasets.audio.files import open_track
from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline import Difference, apply, calibrate, diff, load_result, locate, merge
from micsurvey.pipeline.results import in_frame
from micsurvey.pipeline.settings import FrameOptions
from micsurvey.stages import Arrivals, InputError
from micsurvey.stages.signal_processing import TrackReader, corrected_track, track_of

_, MICROPHONES, SOURCES = scattered(12, 100, seed=3)
GAINS = np.array([3, -4, 0, -20, 5, -2, 1, 0])
SIGNS = np.array([1, -1, 1, 1, 1, 1, 1, 1])


def take(rows, points=MICROPHONES, stretch=1.0, seed=0, **arguments):
    values = stretch * arrivals_at(points[rows], SOURCES, seed=seed)
    return calibrate(Arrivals(values), **{"names": [k + 1 for k in rows], **arguments})


def test_diff_names_and_draws_what_has_moved(cli, tmp_path):
    later = MICROPHONES + np.outer(np.arange(12) == 2, [0, 0.1, 0])
    take(np.arange(9), out=tmp_path / "old")
    take(np.arange(8)[::-1], later, 1.005, seed=1, out=tmp_path / "new")
    status, text = cli("diff", tmp_path / "old", tmp_path / "new", "--out", tmp_path / "new")
    assert (status, text.splitlines()[0]) == (0, "ok: 1 of 8 microphones moved: mic3 by 10 cm")
    difference = Difference(**json.loads((tmp_path / "new" / "diff.json").read_text("utf-8")))
    assert (difference.only_old, difference.scale) == (["mic9"], pytest.approx(1.005, abs=0.001))
    assert 'data-drawn="2"' in rendered(tmp_path / "new" / "diff.html", tmp_path / "browser")


def test_diff_names_no_move_where_it_cannot_tell():
    later = POINTS + np.outer(np.arange(5) == 2, [0, 0.5, 0])
    assert [move.significant for move in diff(result_of(), result_of(later)).moves] == [0, 0, 1, 0, 0]
    for other, code in ((result_of(later, status="weak"), "weak_input"), (result_of(POINTS[::-1]), "too_few_stayed")):
        difference = diff(result_of(), other)
        assert (difference.status, codes(difference)[0]) == ("weak", code)
        assert not any(move.significant for move in difference.moves)
    assert codes(diff(result_of(), result_of(1.1 * POINTS))) == ["scales_differ"]
    assert codes(diff(result_of(), POINTS)) == ["matched_by_number"]
    with pytest.raises(InputError, match="result of locate"):
        diff(result_of(), result_of(task="locate"))
    with pytest.raises(InputError, match="3 microphones of the same name"):
        diff(result_of(), result_of(POINTS[:3]))


def test_merge_gives_a_result_that_can_be_used_by_name(cli, tmp_path):
    rows = np.r_[:8], np.r_[11, 10, 9, 8, :5]
    for k, each in enumerate(rows):
        take(each, stretch=1 + 0.004 * (2 * k - 1), seed=k, out=tmp_path / str(k))
    assert cli("merge", tmp_path / "0", tmp_path / "1", "--out", tmp_path / "whole")[0] == 0
    whole = load_result(tmp_path / "whole")
    assert (whole.status, [each.name for each in whole.microphones]) == ("ok", [f"mic{k}" for k in range(1, 13)])
    assert error_of(whole, MICROPHONES) < 0.003
    values = arrivals_at(MICROPHONES[rows[1]], SOURCES)
    assert locate(Arrivals(values), array=whole, settings={"input.names": "12,11,10,9,1-5"}).noise < 0.004
    assert cli("merge", tmp_path / "0", tmp_path / "1", "--out", tmp_path / "0")[0] == 2


@pytest.mark.parametrize("moved", [5, 8])
def test_geometries_that_mostly_differ_are_never_taken_for_one(moved):
    later = MICROPHONES + np.random.default_rng(0).normal(0, 0.1, (12, 3)) * (np.arange(12) < moved)[:, None]
    old, new = take(np.r_[:8]), take(np.r_[:8], later, seed=1)
    assert codes(diff(old, new)) == ["too_few_stayed"]
    assert codes(merge([old, new])) == ["results_disagree"]


def test_a_tape_survey_is_allowed_its_scatter_but_not_another_order():
    result, taped = take(np.r_[:8]), MICROPHONES[:8] + np.random.default_rng(0).normal(0, 0.02, (8, 3))
    assert (diff(result, taped).status, diff(result, taped[::-1]).status) == ("ok", "weak")


def test_takes_that_were_named_apart_are_not_matched_by_number():
    assert codes(merge([take(np.r_[:8]), take(np.r_[:8], names="9-16")])) == ["too_few_shared"]


def test_merge_keeps_the_speed_of_sound_and_reports_another_scale():
    assert merge([result_of(speed_of_sound=331.0), result_of()]).speed_of_sound == pytest.approx(331)
    assert codes(merge([result_of(), result_of(1.1 * POINTS)])) == ["scales_differ"]


def test_merge_says_what_it_cannot_settle():
    first = take(np.r_[:7])
    flipped = merge([first, take(np.r_[4:12])])
    assert (flipped.status, finding_in(flipped, "flip_open").channels) == ("weak", [5, 6, 7])
    assert codes(merge([first, take(np.r_[5:12])])) == ["too_few_shared"]
    moved = merge([first, take(np.r_[:7], MICROPHONES + np.outer(np.arange(12) == 1, [0.2, 0, 0]))])
    assert (moved.status, finding_in(moved, "results_disagree").channels) == ("weak", [2])


@pytest.mark.parametrize(("names", "cause"), [("1-7", "lists 7"), ("a,A,3-8", "alike"), ("a,,3-8", "empty")])
def test_bad_names_are_refused(names, cause):
    with pytest.raises(InputError, match=cause):
        take(np.r_[:8], names=names)


def test_takes_that_are_given_as_one_recording_are_pointed_to_merge(walk, tmp_path):
    for name, part in (("left", walk.audio[:64000]), ("right", walk.audio[96000:160000])):
        soundfile.write(tmp_path / f"{name}.wav", part, 16000)
    result = calibrate(tmp_path)
    assert (result.status, "merge_takes" in result.findings[0].remedies) == ("failed", True)


@pytest.fixture(scope="module")
def uneven(walk, tmp_path_factory):
    """The walk with unequal gains, an inverted channel and two late ones; and its calibration."""
    folder = tmp_path_factory.mktemp("uneven")
    audio = walk.audio * SIGNS * 10 ** (GAINS / 20)
    audio[:, 6:] = np.roll(audio[:, 6:], 5, axis=0)
    soundfile.write(folder / "take.wav", audio / np.abs(audio).max(), 16000, "FLOAT")
    calibrate(folder / "take.wav", out=folder / "array")
    return folder


def test_gains_polarities_and_delays_are_measured(uneven, walk_out):
    result, even = load_result(uneven / "array"), load_result(walk_out)
    gains = [m.gain_db - other.gain_db for m, other in zip(result.microphones, even.microphones)]
    assert np.ptp(gains - GAINS) < 0.5
    assert [m.polarity for m in result.microphones] == SIGNS.tolist()
    assert [16000 * m.delay for m in result.microphones] == pytest.approx([0] * 6 + [5] * 2, abs=0.25)
    assert abs(result.microphones[7].delay - 5 / 16000) < 4 * result.microphones[7].delay_sigma < 1e-4
    assert finding_in(result, "odd_gain").channels == [4]
    assert "corrected" not in result.microphones[1].remarks[0]
    assert read_positions(uneven / "array" / "microphones.csv").sigmas == pytest.approx(result.sigmas / 3**0.5)


def test_apply_takes_them_out_and_never_clips_silently(cli, uneven, walk, tmp_path):
    assert apply(uneven / "take.wav", array=uneven / "array", out=tmp_path / "even.wav") == []
    even, _ = soundfile.read(tmp_path / "even.wav")
    assert even.shape == walk.audio.shape
    assert min(np.corrcoef(ours[:-9], theirs[:-9])[0, 1] for ours, theirs in zip(even.T, walk.audio.T)) > 0.995

    soundfile.write(tmp_path / "loud.wav", np.full((999, 8), 0.5), 16000)
    arguments = "apply", tmp_path / "loud.wav", "--array", uneven / "array", "--out"
    assert "above full scale" in cli(*arguments, tmp_path / "copy.wav")[1]
    loudest = 0.5 / 10 ** (load_result(uneven / "array").microphones[3].gain_db / 20)  # the file has 16 bits
    assert soundfile.read(tmp_path / "copy.wav")[0][500, 3] == pytest.approx(loudest, rel=1e-3)
    status, text = cli(*arguments, tmp_path / "copy.flac")
    assert (status, "would clip" in text, (tmp_path / "copy.flac").exists()) == (2, True, False)
    assert "is an input" in cli(*arguments, tmp_path / "loud.wav")[1]


def test_apply_refuses_a_recording_from_other_inputs(uneven, tmp_path):
    with pytest.raises(InputError, match="it has 6 channels"):
        apply(np.ones((999, 6)), sample_rate=16000, array=uneven / "array", out=tmp_path / "copy.wav")


def test_files_of_several_formats_keep_their_levels(tmp_path):
    for subtype in ("PCM_16", "PCM_24", "FLOAT"):
        soundfile.write(tmp_path / "tone.wav", 0.5 * np.sin(np.arange(999)), 16000, subtype)
        assert TrackReader(open_track(tmp_path / "tone.wav")[0], 16000, 0).take(999).max() == pytest.approx(
            0.5, abs=0.01
        )


def test_a_fractional_delay_is_taken_out_across_blocks():
    times = np.arange(70000)[:, None] / 16000
    delays = np.array([0, 2.4, 80.5]) / 16000
    track = corrected_track(track_of(np.sin(3e4 * (times - delays)), 16000), np.array([1, -2, 1]), delays)
    corrected = np.concatenate(list(track.read()))
    assert len(corrected) == len(times)
    assert corrected[99:-199] == pytest.approx((np.sin(3e4 * times) * [1, -2, 1])[99:-199], abs=2e-3)


def test_the_gains_are_exported_for_acoular(cli, uneven, tmp_path):
    assert (
        "Some channels are late" in cli("export", uneven / "array", "--format", "acoular-gains", "--out", tmp_path)[1]
    )
    factors = [float(row.get("factor")) for row in ElementTree.parse(tmp_path / "acoular-gains.xml").iter("pos")]
    microphones = load_result(uneven / "array").microphones
    assert factors == pytest.approx([m.polarity / 10 ** (m.gain_db / 20) for m in microphones])


def turned_room(planes, mirror=1, **fields):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    rotation *= mirror * np.linalg.det(rotation)
    path = np.random.default_rng(0).uniform([0.5, 0.5, 1], [4.5, 3.5, 1.5], (50, 3))
    sources = [{"time": None, "position": point} for point in (path @ rotation + 1).tolist()]
    turned = [(*(normal := np.array(plane[:3]) @ rotation), plane[3] + normal.sum()) for plane in planes]
    return result_of(POINTS @ rotation + 1, turned, sources=sources, **fields)


@pytest.mark.parametrize(("corner", "expected"), [(1, POINTS), (3, POINTS * [-1, -1, 1] + ROOM * [1, 1, 0])])
@pytest.mark.parametrize("mirror", [1, -1])
def test_the_origin_goes_to_the_nearest_corner_behind_any_cupboard(corner, expected, mirror):
    options = FrameOptions(upright=5, clockwise=(3, 2, 1), corner=corner)
    result, _ = in_frame(turned_room([*BOX, (1, 0, 0, 0.4)], mirror), options, "room")
    assert (result.positions, result.mirror_ambiguous) == (pytest.approx(expected), False)


def test_no_other_corner_stands_in_for_one_whose_wall_was_not_heard():
    with pytest.raises(InputError, match="not both found"):
        in_frame(turned_room(BOX[1:]), FrameOptions(upright=5, corner=1), "room")


@pytest.mark.parametrize("axes", [(1, 2, 3), (2, 1, 3)])
def test_a_known_handedness_survives_another_frame(axes):
    result, _ = in_frame(turned_room(BOX, mirror_ambiguous=False), FrameOptions(axes=axes), "room")
    assert np.linalg.det(result.positions[1:4] - result.positions[0]) == pytest.approx(
        np.linalg.det(POINTS[1:4] - POINTS[0])
    )
    assert not result.mirror_ambiguous


def test_a_merged_result_keeps_its_room():
    room = turned_room(BOX)
    result, _ = in_frame(merge([room, room]), FrameOptions(upright=5, clockwise=(3, 2, 1), corner=1), "room")
    assert result.positions == pytest.approx(POINTS)


@pytest.mark.filterwarnings("error::UserWarning")
def test_export_gives_the_frame_that_calibrate_would(cli, tmp_path):
    take(np.r_[:8], out=tmp_path)
    assert cli("export", tmp_path, "--format", "csv", "--frame", 4, 2, 7, "--down", 1)[0] == 0
    direct = take(np.r_[:8], settings={"frame.axes": (4, 2, 7), "frame.down": 1})
    exported = read_positions(tmp_path / "positions.csv")
    assert exported.microphones == pytest.approx(direct.positions, abs=1e-8)
    assert exported.covariances == pytest.approx(np.array([m.covariance for m in direct.microphones]), abs=1e-12)
