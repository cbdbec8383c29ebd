import numpy as np
import pytest
from helpers import error_of, said, scattered, write_table
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline import calibrate, locate
from micsurvey.pipeline.results.plausibility import celsius_for, implausible_air
from micsurvey.pipeline.settings import Config, load_config
from micsurvey.stages import InputError

VALUES, POINTS, _ = scattered(noise=0.0005)
GAP = float(np.linalg.norm(POINTS[0] - POINTS[1]))


def run(air=20, tape=None, **options):
    settings = {"scale.distances": [[1, 2, tape]]} if tape else None
    return calibrate(VALUES / Config(temperature=air).speed, kind="tdoa", units="s", settings=settings, **options)


@pytest.mark.parametrize("written", [20, "20", "20C", "68F", "68 f", "68\N{DEGREE SIGN}F", "293.15K", " 2e1 "])
def test_a_temperature_may_name_its_unit(written):
    assert load_config(None, {"temperature": written}).temperature == pytest.approx(20)


@pytest.mark.parametrize("written", [293, "warm", "68FF", float("nan"), [20], True])
def test_what_is_no_temperature_is_refused_with_an_example(written):
    with pytest.raises(InputError, match="68F"):
        load_config(None, {"temperature": written})


@given(st.floats(-40, 40))
def test_bearable_air_is_no_slip_as_a_temperature_or_as_a_speed(degrees):
    speed = Config(temperature=degrees).speed
    assert celsius_for(speed) == pytest.approx(degrees, abs=1e-9)
    assert implausible_air(Config(temperature=degrees)) is implausible_air(Config(speed_of_sound=speed)) is None


@pytest.mark.parametrize(
    ("speed", "words"), [(1125, "feet"), (1235, "kilometres"), (34300, "centimetres"), (434, "air")]
)
def test_a_speed_in_another_unit_is_suspected(speed, words):
    assert words in implausible_air(Config(speed_of_sound=speed)).message


def test_fahrenheit_is_suspected_and_the_advice_mends_it():
    slipped, mended = run(temperature=68), run(temperature="68F")
    assert (slipped.status, "68F" in slipped.warnings[0]) == ("weak", True)
    assert (mended.status, error_of(mended, POINTS) < 0.002) == ("ok", True)
    assert "Fahrenheit" in said(locate(VALUES / 343, array=POINTS, kind="tdoa", units="s", temperature=68))


def test_a_tape_bears_out_a_sauna():
    assert run(70, GAP, temperature=70).warnings == []


def test_a_tape_that_contradicts_the_thermometer_is_weak_and_allows_for_either():
    result = run(20, 1.02 * GAP, temperature=20)
    assert (result.status, "contradicts the given temperature" in result.warnings[0]) == ("weak", True)
    assert error_of(result, POINTS) < 1.5 * np.sqrt(np.mean(result.sigmas**2))
    assert run(22, GAP, temperature=20).status == "ok"


def test_a_tape_in_another_unit_is_suspected():
    assert "centimetres" in run(20, 100 * GAP).warnings[0]


@pytest.mark.parametrize(("factor", "status"), [(1.0, "ok"), (1.03, "weak"), (0.97, "weak")])
def test_a_drawing_of_another_size_contradicts_the_thermometer(tmp_path, factor, status):
    drawn = np.column_stack([factor * POINTS, np.full(len(POINTS), 0.01)])
    result = run(temperature=20, layout=write_table(tmp_path / "layout.csv", drawn, ["x", "y", "z", "sigma"]))
    assert (result.status, "layout's size contradicts" in said(result)) == (status, status == "weak")
