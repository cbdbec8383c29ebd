"""The first warning names the true cause."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import codes, finding_in, scattered
from scipy.signal import butter, sosfilt

from micsurvey.pipeline import calibrate, load_result
from micsurvey.stages.bundle_adjustment import size_ratio
from micsurvey.stages.signal_processing import Conditions
from micsurvey.stages.verdict import poor_conditions

GOOD = Conditions(np.full(6, -4.0), np.tile([200.0, 7500], (6, 1)), np.full(6, 30.0), np.full(6, 0.5), 0.8)
UNKNOWN = np.full(6, np.nan)


@pytest.mark.parametrize(
    ("fault", "code", "remedy"),
    [
        ({"followed": 0.1, "above_floor": np.full(6, 2.0)}, "noise_or_reverberation", "louder_clap_or_nearer"),
        ({"followed": 0.6, "above_floor": np.full(6, 2.0)}, "noise_or_reverberation", "louder_clap_or_nearer"),
        ({"followed": 0.2, "reverberation": np.full(6, 2.0)}, "reverberation", "clap_or_nearer"),
        ({"followed": 0.2}, "weak_direct_sound", "nearer"),
        ({"band": np.tile([200.0, 850], (6, 1))}, "narrow_band", "broadband"),
    ],
)
def test_each_poor_condition_has_its_cause_and_remedy(fault, code, remedy):
    finding = poor_conditions(replace(GOOD, **fault), "weak")
    assert (finding.code, finding.remedies) == (code, (remedy, "use_played"))


def test_good_conditions_are_not_blamed_nor_is_a_clear_sound_that_the_channels_do_not_share():
    assert poor_conditions(GOOD, "failed") is None
    assert poor_conditions(replace(GOOD, followed=0.0, direct=UNKNOWN), "failed") is None


def test_a_good_walk_in_noise_is_told_of_the_noise_and_not_of_its_path(walk, tmp_path):
    noise = 5 * walk.audio.std() * np.random.default_rng(0).normal(size=walk.audio.shape)
    result = calibrate(walk.audio + noise, sample_rate=16000, out=tmp_path)
    assert (result.status != "ok", codes(result)[0]) == (True, "noise_or_reverberation")
    assert not {"straight_path", "still_source", "still_or_distant_source", "level_path", "ring_array"} & set(
        codes(result)
    )
    advice = {remedy for finding in result.findings for remedy in finding.remedies}
    assert not {"walk_in_loops", "walk_farther", "vary_height"} & advice
    assert result.followed_share < 0.5
    assert all(microphone.conditions.above_floor_db < 5 for microphone in result.microphones)
    assert "above floor (dB)" in (tmp_path / "report.html").read_text("utf-8")


def test_a_channel_that_was_cut_to_its_bass_is_told_so(walk):
    audio = walk.audio.copy()
    audio[:, 3] = sosfilt(butter(8, 120, fs=16000, output="sos"), audio[:, 3])
    result = calibrate(audio, sample_rate=16000)
    finding = finding_in(result, "bass_only_channel")
    assert (result.status, finding.channels, finding.remedies) == ("ok", [4], ["no_position", "check_codec"])
    assert result.microphones[3].position is None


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
