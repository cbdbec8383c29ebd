"""What programs written against a release rely on. tests/data/interface-*.json are records: never rewrite them."""

import inspect
import json
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from helpers import error_of, scattered

from micsurvey.pipeline import Result, calibrate
from micsurvey.pipeline.cli.grammar import build_parser
from micsurvey.pipeline.settings.config import Config
from micsurvey.stages import Estimator, Hypothesis, InputError, MicsurveyError, Needs

RELEASES = [
    json.loads(path.read_text("utf-8")) for path in sorted((Path(__file__).parent / "data").glob("interface-*.json"))
]
REQUIRED_ARGUMENTS = {
    "calibrate": "in --out out",
    "locate": "in --out out --array array",
    "compare": "in",
    "batch": "in --out out",
    "export": "in --format odas",
    "simulate": "--out out",
}


def parameters(thing):
    return [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(thing).parameters.values()]


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_call_still_binds_alike(release):
    for name, then in release["signatures"].items():
        module, _, attribute = name.rpartition(".")
        now = parameters(getattr(import_module(module), attribute))
        positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
        assert now[: len(positional)] == positional, name
        assert all(parameter in now for parameter in then), name
        assert all("_empty" not in parameter[2] for parameter in now if parameter not in then), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_setting_and_key_remains(release):
    parser = build_parser()
    for command, flags in release["flags"].items():
        for flag in flags.keys() - {"-h", "--help"}:
            count, choices = flags[flag]
            for value in choices or ["1"]:
                values = [value] * (1 if count is None else count)
                arguments = [command, *REQUIRED_ARGUMENTS.get(command, "").split(), flag, *values]
                assert parser.parse_args(arguments).command == command
    assert Config.model_validate(release["config"]) == Config()
    assert set(release["result"]) <= set(Result.model_fields)


def test_released_errors_keep_their_parents():
    assert issubclass(InputError, MicsurveyError)
    assert issubclass(InputError, ValueError)


@dataclass
class WrittenForTheFirstRelease:
    """It reads every attribute that the first manual offered."""

    name = "first"
    needs = Needs(microphones=6, events=10, distances=True, planar=False)

    def estimate(self, problem, rng):
        arrivals, table = problem.arrivals, problem.distances[0]
        assert (arrivals.kind, arrivals.times, arrivals.quality, arrivals.devices) == ("tdoa", None, None, None)
        assert (table.offsets.shape, problem.planar) == (arrivals.values.shape[:1], False)
        gaps = np.nanmax(np.abs(table.values[:, :, None] - table.values[:, None]), axis=0)
        centring = np.eye(len(gaps)) - 1 / len(gaps)
        sizes, axes = np.linalg.eigh(-centring @ gaps**2 @ centring / 2)
        return [Hypothesis(axes[:, -3:] * np.sqrt(sizes[-3:]) + rng.normal(0, 0.01, (len(gaps), 3)), clocks=None)]


def test_an_estimator_written_for_the_first_release_works():
    values, points, _ = scattered()
    result = calibrate(values, kind="tdoa", estimator=WrittenForTheFirstRelease())
    assert isinstance(WrittenForTheFirstRelease(), Estimator)
    assert (result.status, result.estimator) == ("ok", "first")
    assert error_of(result, points) < 0.005
