import numpy as np
import pytest
from helpers import arrivals_at, error_of, said, scattered

from micsurvey.pipeline import calibrate
from micsurvey.pipeline.results.scale import Factor, pooled
from micsurvey.stages import InputError

POINTS = np.array([[0, 0, 0], [3, 0, 0], [1, 3, 0], [2, 1, 2], [4, 3, 1], [0, 2, 1.5], [4, 1, -0.7], [2, 4, 2.2]])
VALUES = arrivals_at(POINTS, scattered()[2], noise=0.0005)


def run(settings=None, values=VALUES, **options):
    return calibrate(values, kind="tdoa", settings=settings, **options)


def test_default_frame_is_documented_and_mirror_ambiguous():
    result = run()
    assert result.positions == pytest.approx(POINTS, abs=0.01)
    assert result.mirror_ambiguous
    assert "mic1 is the origin" in " ".join(result.notes)
    assert np.trace(result.microphones[3].covariance) == pytest.approx(result.sigmas[3] ** 2)


@pytest.mark.parametrize(
    ("witness", "sign"),
    [({"frame.up": 4}, 1), ({"frame.down": "mic7"}, 1), ({"frame.up": "source"}, 1), ({"frame.up": 7}, -1)],
)
def test_named_microphones_fix_the_frame(witness, sign):
    result = run({"frame.axes": [1, "mic2", 3], **witness})
    assert result.positions == pytest.approx(POINTS * [1, 1, sign], abs=0.01)
    assert not result.mirror_ambiguous


@pytest.mark.parametrize(("count", "more", "ambiguous"), [(4, {}, False), (3, {"frame.down": 4}, False), (3, {}, True)])
def test_known_positions_fix_the_frame(count, more, ambiguous):
    targets = POINTS[:, [1, 0, 2]] * [1, 1, 1 if ambiguous else -1] + 10
    result = run({"frame.known": {k + 1: targets[k].tolist() for k in range(count)}, **more})
    assert result.positions == pytest.approx(targets, abs=0.01)
    assert result.mirror_ambiguous == ambiguous


def test_a_tape_gives_the_speed_of_sound():
    result = run({"scale.distances": [[1, 2, 3.0], ["mic1", "mic3", 10**0.5]]}, VALUES / 350, units="s")
    assert result.speed_of_sound == pytest.approx(350, abs=0.3)
    assert 0 < result.speed_of_sound_sigma < 1
    assert error_of(result, POINTS) < 0.003


def test_tapes_that_disagree_make_the_result_weak():
    assert run({"scale.distances": [[1, 2, 3.0], [1, 3, 3.3]]}).status == "weak"


@pytest.mark.parametrize(
    ("factor", "options"),
    [
        (100, {"units": "cm"}),
        (1000 / 331.45, {"units": "ms", "temperature": 0}),
        (48000 / 340, {"units": "samples", "sample_rate": 48000, "speed_of_sound": 340}),
    ],
)
def test_units(factor, options):
    assert error_of(run(None, VALUES * factor, **options), POINTS) < 0.002


@pytest.mark.parametrize("factor", [1000, 1 / 343])
def test_a_wrong_unit_is_suspected(factor):
    result = run(None, VALUES * factor)
    assert result.status == "weak"
    assert "--units" in said(result)


@pytest.mark.parametrize("settings", [{"frame.axes": [1, 2, 99]}, {"scale.distances": [[1, 99, 2]]}])
def test_an_unknown_microphone_is_refused(settings):
    with pytest.raises(InputError, match="no microphone '99'"):
        run(settings)


def test_a_temperature_that_was_given_is_not_asked_for():
    assert "Give --temperature" in run(None, VALUES / 343, units="s").notes[0]
    assert "--temperature" not in run(None, VALUES / 343, units="s", temperature=20).notes[0]


@pytest.mark.parametrize(
    ("settings", "sigma"), [({}, 0.01), ({"outdoors": True}, 0.022), ({"outdoors": True, "temperature": 5}, 0.004)]
)
def test_the_scale_s_error_is_the_air_s_and_is_stated_over_the_width(settings, sigma):
    result = calibrate(scattered()[0] / 343, kind="tdoa", units="s", settings=settings)
    assert (result.scale_sigma, result.speed_of_sound_sigma) == (sigma, None)
    assert "over the array's width" in result.notes[0]


def test_factors_pool_by_their_precision_unless_they_contradict_each_other():
    rough, fine = Factor(1.0, 0.02), Factor(1.05, 0.01)
    both = pooled([rough, fine])
    assert (both.value, both.sigma) == pytest.approx((1.04, 0.02 / 5**0.5))
    assert (rough.contradicts(fine), rough.contradicts(Factor(1.1, 0.01))) == (False, True)
