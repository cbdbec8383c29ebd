"""The scale of a result, from the air, tapes, a layout and a table's unit."""

import numpy as np
import pytest
from helpers import codes, error_of, scattered, write_table

from micsurvey.pipeline import calibrate
from micsurvey.pipeline.inputs import open_input
from micsurvey.pipeline.results.placement.scale import Factor, choose_scale, combine_factors
from micsurvey.pipeline.settings import Config, load_config

VALUES, POINTS, _ = scattered(noise=0.0005)
TIMED = {"input.units": "s"}


def tape(first, second, factor=1.0):
    return [first, second, factor * float(np.linalg.norm(POINTS[first - 1] - POINTS[second - 1]))]


def opened(settings, values=VALUES):
    config = load_config(None, {"input.kind": "tdoa", **settings})
    return config, open_input(values, config, array_is_table=True)


def scale_of(settings, points=POINTS, *, layout=None, outdoors=False):
    return choose_scale(points, np.full(8, 0.0005), *opened(settings), taped=True, layout=layout, outdoors=outdoors)


def run(air, **options):
    return calibrate(VALUES / air, kind="tdoa", units="s", **options)


def test_a_tape_gives_the_speed_of_sound():
    result = run(350, settings={"scale.distances": [tape(1, 2), ["mic1", "mic3", tape(1, 3)[2]]]})
    assert result.speed_of_sound == pytest.approx(350, abs=0.3)
    assert 0 < result.speed_of_sound_sigma < 1
    assert error_of(result, POINTS) < 0.003


def test_tapes_that_disagree_make_the_result_weak():
    assert run(343, settings={"scale.distances": [tape(1, 2), tape(1, 3, 1.04)]}).status == "weak"


def test_a_tape_that_contradicts_the_thermometer_is_weak_and_allows_for_either():
    result = run(Config(temperature=20).speed, temperature=20, settings={"scale.distances": [tape(1, 2, 1.02)]})
    assert (result.status, codes(result)[0]) == ("weak", "tape_against_air")
    assert result.findings[0].values["against"] == "given temperature"
    assert error_of(result, POINTS) < 1.5 * np.sqrt(np.mean(result.sigmas**2))


def test_a_thermometer_that_is_two_degrees_off_does_not_contradict_a_tape():
    factor = Config(temperature=22).speed / Config(temperature=20).speed
    assert codes(scale_of({**TIMED, "temperature": 20, "scale.distances": [tape(1, 2, factor)]})) == []


def test_a_tape_confirms_a_sauna():
    assert codes(scale_of({**TIMED, "temperature": 70})) == ["implausible_temperature"]
    assert codes(scale_of({**TIMED, "temperature": 70, "scale.distances": [tape(1, 2)]})) == []


def test_a_tape_in_another_unit_is_suspected():
    first = run(343, settings={"scale.distances": [tape(1, 2, 100)]}).findings[0]
    assert (first.code, first.values["likely_unit"]) == ("tape_contradicted", "centimetres")


@pytest.mark.parametrize(("size", "found"), [(1.0, []), (1.03, ["layout_against_air"]), (0.97, ["layout_against_air"])])
def test_a_layout_of_another_size_contradicts_the_thermometer(size, found):
    scale = scale_of({**TIMED, "temperature": 20}, layout=Factor(size, 0.002))
    assert (codes(scale), scale.factor) == (found, 1)
    assert scale.sigma >= abs(size - 1)


def test_a_layout_that_contradicts_the_thermometer_makes_the_result_weak(tmp_path):
    layout = write_table(tmp_path / "layout.csv", np.c_[1.03 * POINTS, np.full(8, 0.01)], [*"xyz", "sigma"])
    result = run(Config(temperature=20).speed, temperature=20, layout=layout)
    assert (result.status, codes(result)[0]) == ("weak", "layout_against_air")


@pytest.mark.parametrize(
    ("factor", "settings"),
    [
        (100, {"input.units": "cm"}),
        (1000 / 331.45, {"input.units": "ms", "temperature": 0}),
        (48000 / 340, {"input.units": "samples", "input.sample_rate": 48000, "speed_of_sound": 340}),
    ],
)
def test_a_table_s_unit_is_converted_to_metres(factor, settings):
    assert opened(settings, VALUES * factor)[1].table.values == pytest.approx(opened({})[1].table.values, rel=5e-4)


def test_a_table_in_seconds_without_its_unit_is_weak():
    result = calibrate(VALUES / 343, kind="tdoa")
    assert (result.status, "implausible_width" in codes(result)) == ("weak", True)


@pytest.mark.parametrize("factor", [1000, 1 / 343])
def test_a_wrong_unit_is_suspected(factor):
    (finding,) = scale_of({}, factor * POINTS).findings
    assert (finding.code, finding.severity, finding.remedies) == ("implausible_width", "weak", ("give_units",))


@pytest.mark.parametrize(
    ("settings", "outdoors", "sigma"), [({}, False, 0.01), ({}, True, 0.022), ({"temperature": 5}, True, 0.004)]
)
def test_the_scale_s_error_is_the_air_s_and_is_stated_over_the_width(settings, outdoors, sigma):
    scale = scale_of({**TIMED, **settings}, outdoors=outdoors)
    assert (scale.sigma, scale.measured, scale.note.code) == (sigma, False, "scale_from_speed")
    assert scale.note.values["scale_error"] == pytest.approx(sigma * scale.note.values["width"])


def test_factors_combine_by_their_precision_unless_they_contradict_each_other():
    rough, fine = Factor(1.0, 0.02), Factor(1.05, 0.01)
    both = combine_factors([rough, fine])
    assert (both.value, both.sigma) == pytest.approx((1.04, 0.02 / 5**0.5))
    assert (rough.contradicts(fine), rough.contradicts(Factor(1.1, 0.01))) == (False, True)


def test_an_inherited_scale_is_not_averaged_with_the_air():
    assert combine_factors([Factor(1, 0.01), Factor(1, 0.01, inherited=True)]).sigma == 0.01
    assert combine_factors([Factor(1, 0.01), Factor(0.99, 0.001, inherited=True)]).value == 0.99
