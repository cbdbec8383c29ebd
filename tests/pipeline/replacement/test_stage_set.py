import shutil
import sys
import tomllib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import codes, error_of, scattered, write_table

from micsurvey import stages
from micsurvey.pipeline import calibrate, load_result, locate
from micsurvey.pipeline.replacement import StageSet
from micsurvey.pipeline.settings import Config

EXAMPLE = Path(__file__).parents[3] / "examples" / "micsurvey-pink"
BUILT_IN = {
    "signal_processing": stages.whitened_frames,
    "range_differences": stages.find_peaks,
    "matching": stages.match_peaks,
    "offsets": stages.estimate_offsets,
}


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Install the example package, and a stage that cannot be loaded."""
    shutil.copy(EXAMPLE / "micsurvey_pink.py", tmp_path)
    groups = tomllib.loads((EXAMPLE / "pyproject.toml").read_text("utf-8"))["project"]["entry-points"]
    groups["micsurvey.offsets"] = {"absent": "no_such_module:function"}
    lines = [f"[{group}]\n{name} = {target}\n" for group, points in groups.items() for name, target in points.items()]
    (info := tmp_path / "pink-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: pink\nVersion: 1\n", "utf-8")
    (info / "entry_points.txt").write_text("".join(lines), "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("micsurvey_pink", None)


@pytest.fixture(scope="module")
def inputs(walk):
    """The first argument of each stage, from two seconds of the walk."""
    excerpts = stages.Excerpts.of(walk.audio[:32000], 16000)
    frames = stages.whitened_frames(excerpts)
    return dict(zip(BUILT_IN, (excerpts, frames, stages.find_peaks(frames), stages.Arrivals(scattered()[0]))))


def run_stage(stage, function, inputs):
    stage_set, data = StageSet(Config(), {stage: function}), inputs[stage]
    if stage == "offsets":
        return stage_set.offsets(data, np.random.default_rng(0), None, planar=False)
    keywords = {"speed_of_sound": 343.0} if stage == "range_differences" else {}
    return getattr(stage_set, stage)(data, None, **keywords)


def test_wrapped_built_in_stages_give_the_same_result_and_are_named(walk_folder, walk_out):
    def wrapped(function):
        def wrapper(*arguments, **keywords):
            calls.append(function)
            return function(*arguments, **keywords)

        return wrapper

    calls, built_in = [], load_result(walk_out)
    swaps = {stage: wrapped(function) for stage, function in BUILT_IN.items()}
    result = calibrate(walk_folder, stages=swaps, truth=walk_folder / "truth.json")
    assert calls == list(BUILT_IN.values())
    assert (result.stages, built_in.stages) == (dict.fromkeys(BUILT_IN, "wrapper"), dict.fromkeys(BUILT_IN, "built-in"))
    assert result.model_copy(update={"stages": built_in.stages}) == built_in


@pytest.mark.parametrize(
    ("stage", "spoil", "fault"),
    [
        ("signal_processing", lambda f: replace(f, spectra=f.spectra[:, 1:]), r"spectra must have shape \(frames, 8,"),
        ("signal_processing", lambda f: replace(f, times=f.times[1:]), "times must have shape"),
        ("signal_processing", lambda f: replace(f, spectra=f.spectra * np.nan), "must be finite"),
        ("range_differences", lambda p: replace(p, differences=p.differences[..., 0]), r", 28, peaks\), not"),
        ("range_differences", lambda p: p.only(np.arange(5)), "differences must have shape"),
        ("range_differences", lambda p: p.differences, "ndarray in place of Peaks"),
        ("matching", lambda m: m.arrivals, "Arrivals in place of Matches"),
        ("matching", lambda m: replace(m, arrivals=m.arrivals.events(slice(9))), "values must have shape"),
        ("offsets", lambda tables: tables[0], "must be a list"),
        ("offsets", lambda tables: [replace(tables[0], values=tables[0].values.T)], r"\(80, 8\), not \(8, 80\)"),
        ("offsets", lambda tables: 1 / 0, "failed: ZeroDivisionError"),
    ],
)
def test_a_faulty_stage_is_reported_by_name(inputs, stage, spoil, fault):
    def mine(*arguments, **keywords):
        return spoil(BUILT_IN[stage](*arguments, **keywords))

    with pytest.raises(stages.StageError, match=f"{stage} stage 'mine' .*{fault}"):
        run_stage(stage, mine, inputs)


def test_peaks_may_be_unsorted_and_have_gaps(inputs):
    peaks = inputs["matching"]

    def untidy(frames, options, speed_of_sound):
        differences = np.where(peaks.strengths > 0, peaks.differences, np.nan).astype(float)
        return replace(peaks, differences=differences[..., ::-1], strengths=peaks.strengths[..., ::-1].tolist())

    tidied = run_stage("range_differences", untidy, inputs)
    # Peaks of equal strength may come in either order.
    assert np.array_equal(np.sort(tidied.differences), np.sort(peaks.differences))
    assert np.mean(tidied.differences == peaks.differences) > 0.99
    assert np.array_equal(tidied.strengths, peaks.strengths)


def test_a_stage_that_writes_into_its_input_spoils_nothing(inputs):
    def overwriting(frames, options, speed_of_sound):
        frames.spectra[:] = 0
        return inputs["matching"]

    run_stage("range_differences", overwriting, inputs)
    assert inputs["range_differences"].spectra.any()


def test_a_stage_that_the_input_skips_is_reported():
    swaps = {"matching": stages.match_peaks, "offsets": partial(stages.estimate_offsets)}
    result = calibrate(scattered()[0], kind="tdoa", stages=swaps)
    assert (result.status, result.stages, codes(result)) == ("ok", {"offsets": "estimate_offsets"}, ["stage_unused"])
    assert "match_peaks" in result.warnings[0]


@pytest.mark.parametrize(
    ("swaps", "cause"),
    [({"geometry": len}, "cannot be replaced"), ({"offsets": 3}, "must be a function"), ({"matching": "x"}, "unknown")],
)
def test_a_wrong_choice_of_stage_is_refused(swaps, cause):
    with pytest.raises(stages.InputError, match=cause):
        calibrate(scattered()[0], kind="tdoa", stages=swaps)


@pytest.mark.usefixtures("installed")
def test_an_installed_stage_runs_from_a_flag_and_from_yaml(cli, walk, walk_folder, tmp_path):
    status, text = cli(
        "calibrate", walk_folder, "--stage", "range_differences=pink", "--verbose", "--out", tmp_path / "a"
    )
    result = load_result(tmp_path / "a")
    assert (status, result.status, result.stages["range_differences"]) == (0, "ok", "pink")
    assert "range_differences was replaced by pink" in text
    assert error_of(result, walk.microphones) < 0.01

    (tmp_path / "pink.yaml").write_text("stages:\n  range_differences: pink\ninput:\n  end: 3\n", "utf-8")
    assert locate(walk_folder, array=result, config=tmp_path / "pink.yaml").stages["range_differences"] == "pink"


@pytest.mark.usefixtures("installed")
def test_installed_stages_are_listed_and_compared(cli, tmp_path, monkeypatch):
    text = cli("estimators")[1]
    assert "range_differences=pink\n  Find the peaks" in text
    assert "'absent' could not be loaded" in text

    monkeypatch.setattr("micsurvey.pipeline.jobs.compare.estimator_names", lambda: ["cayley-menger"])
    values, points, _ = scattered()
    table, truth = write_table(tmp_path / "z.csv", values), write_table(tmp_path / "truth.csv", points)
    status, text = cli("compare", table, "--truth", truth)
    assert status == 0
    assert all(
        part in text for part in ("minimal solution", "as configured  ", "pink: does not apply", "'absent' could")
    )
    assert cli("calibrate", table, "--stage", "pink", "--out", tmp_path / "out")[0] == 2
