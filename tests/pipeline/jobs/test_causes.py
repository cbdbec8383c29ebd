"""The first warning names the true cause, and no advice is a flag that cannot be added."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import said, scattered
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline import calibrate, load_result
from micsurvey.stages.bundle_adjustment import size_ratio
from micsurvey.stages.signal_processing import Conditions
from micsurvey.stages.verdict import poor_conditions

GOOD = Conditions(np.full(6, -4.0), np.tile([200.0, 7500], (6, 1)), np.full(6, 30.0), np.full(6, 0.5), 0.8)
UNKNOWN = np.full(6, np.nan)


@pytest.mark.parametrize(
    ("fault", "cause", "remedy"),
    [
        ({"followed": 0.1, "above_floor": np.full(6, 2.0)}, "Noise or reverberation", "louder"),
        ({"followed": 0.6, "above_floor": np.full(6, 2.0)}, "Noise or reverberation", "louder"),
        ({"followed": 0.6, "above_floor": np.full(6, 2.0)}, "Noise or reverberation", "clap if it echoes"),
        ({"followed": 0.2, "reverberation": np.full(6, 2.0)}, "Reverberation of about 2.0 s", "Clap"),
        ({"followed": 0.2}, "Echoes or other noises", "nearer"),
        ({"band": np.tile([200.0, 850], (6, 1))}, "The source's band is too narrow", "broadband"),
    ],
)
def test_each_poor_condition_has_its_cause_and_remedy(fault, cause, remedy):
    finding = poor_conditions(replace(GOOD, **fault), "weak")
    assert finding.cause.startswith(cause)
    assert (remedy in finding.remedy, "--played" in finding.remedy) == (True, True)


def test_good_conditions_are_not_blamed_nor_is_a_clear_sound_that_the_channels_do_not_share():
    assert poor_conditions(GOOD, "failed") is None
    assert poor_conditions(replace(GOOD, followed=0.0, direct=UNKNOWN), "failed") is None


def test_a_good_walk_in_noise_is_told_of_the_noise_and_not_of_its_path(walk, tmp_path):
    noise = 5 * walk.audio.std() * np.random.default_rng(0).normal(size=walk.audio.shape)
    result = calibrate(walk.audio + noise, sample_rate=16000, out=tmp_path)
    assert (result.status != "ok", result.warnings[0].startswith("Noise")) == (True, True)
    assert not any(words in said(result) for words in ("straight", "moved only", "hardly moved", "ring,"))
    assert result.followed_share < 0.5
    assert all(microphone.conditions.above_floor_db < 5 for microphone in result.microphones)
    assert "above floor (dB)" in (tmp_path / "report.html").read_text()


def test_a_layout_is_said_to_be_larger_only_if_it_has_the_same_shape():
    points = scattered()[1]
    in_feet = np.vstack([points[:-1] / 0.3048, np.full(3, np.nan)])
    assert size_ratio(in_feet, points) == pytest.approx(1 / 0.3048)
    assert size_ratio(in_feet[::-1], points) is None


def test_a_good_result_holds_its_conditions(walk_out):
    result = load_result(walk_out)
    assert result.followed_share > 0.8
    assert all(-10 < microphone.conditions.direct_db < 10 for microphone in result.microphones)
    assert all(microphone.conditions.band[1] > 5000 for microphone in result.microphones)


@given(st.sets(st.sampled_from(["--played", "--planar", "--up", "--upright"])))
def test_only_the_sentences_that_advise_a_closed_flag_are_dropped(closed):
    sentences = {None: "Run 2.5 m without --planar.", "--played": "Or give --played.", "--upright": "Add --upright 3."}
    kept = [sentence for flag, sentence in sentences.items() if flag not in closed]
    assert advisable(" ".join(sentences.values()), closed) == " ".join(kept)


@pytest.mark.parametrize(
    ("settings", "closed"),
    [
        ({"frame.upright": 1}, ["--frame", "--known", "--up ", "--down"]),
        ({"frame.axes": [1, 2, 3]}, ["--frame", "--known", "--upright"]),
        ({"speed_of_sound": 340}, ["--temperature"]),
    ],
)
def test_no_note_advises_a_flag_that_was_given_or_is_forbidden(settings, closed):
    result = calibrate(scattered()[0] / 343, kind="tdoa", units="s", settings=settings)
    told = " ".join([*result.notes, *(warning.partition(". ")[2] for warning in result.warnings)])
    assert "mirror image" in told
    assert not [flag for flag in closed if flag in told]
