"""Slips in the temperature or the speed of sound that a user gives."""

import pytest
from helpers import codes, error_of, scattered
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline import calibrate, locate
from micsurvey.pipeline.results.placement.air import celsius_for, check_air
from micsurvey.pipeline.settings import Config, load_config
from micsurvey.stages import InputError

VALUES, POINTS, _ = scattered(noise=0.0005)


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
    assert check_air(Config(temperature=degrees)) is check_air(Config(speed_of_sound=speed)) is None


@pytest.mark.parametrize(
    ("speed", "unit"),
    [(1125, "feet a second"), (1235, "kilometres an hour"), (34300, "centimetres a second"), (434, None)],
)
def test_a_speed_in_another_unit_is_suspected(speed, unit):
    finding = check_air(Config(speed_of_sound=speed))
    assert (finding.code, finding.values.get("likely_unit")) == ("implausible_speed", unit)


def test_fahrenheit_is_suspected_and_the_advice_mends_it():
    seconds = VALUES / Config(temperature=20).speed
    slipped, mended = (calibrate(seconds, kind="tdoa", units="s", temperature=given) for given in (68, "68F"))
    assert (slipped.status, slipped.findings[0].remedies[0]) == ("weak", "write_fahrenheit")
    assert (mended.status, error_of(mended, POINTS) < 0.002) == ("ok", True)
    assert (mended.scale_sigma, mended.speed_of_sound_sigma) == (0.004, None)
    assert "implausible_temperature" in codes(locate(seconds, array=POINTS, kind="tdoa", units="s", temperature=68))
