import runpy
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import error_of, scattered

from micsurvey import stages
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.datasets.stage_files import STAGE_FILES, read_stage_file
from micsurvey.pipeline import calibrate, load_result

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def saved(walk, tmp_path_factory):
    """The saved stages of the walk, with a dead channel in second place."""
    out = tmp_path_factory.mktemp("stages")
    calibrate(np.insert(walk.audio, 1, 0, axis=1), sample_rate=16000, out=out, save_stages=True)
    return out


@pytest.mark.parametrize(
    ("file", "ran"), [*zip(STAGE_FILES, (["matching", "offsets"], ["offsets"], [], []), strict=True)]
)
def test_a_run_starts_from_any_stage(saved, walk, file, ran):
    result = calibrate(saved / file, truth=np.insert(walk.microphones, 1, 0, axis=0))
    assert (result.status, list(result.stages)) == ("ok", ran)
    assert [microphone.channel for microphone in result.microphones] == [1, *range(3, 10)]
    assert result.truth.rmse < 0.005


def test_a_temperature_that_is_given_later_sets_the_scale(saved):
    kept, warmer = (calibrate(saved / "distances.npz", speed_of_sound=speed) for speed in (None, 1.01 * 343))
    assert warmer.positions == pytest.approx(1.01 * kept.positions, abs=1e-4)


def test_the_saved_distances_are_those_of_the_walk(saved, walk):
    with np.load(saved / "distances.npz") as file:
        path = np.column_stack([np.interp(file["times"][file["rows"]], walk.path[:, 0], c) for c in walk.path[:, 1:].T])
        restored = file["distances"][0] + file["offsets"][0][:, None]
        assert np.nanmax(np.abs(restored - file["values"][file["rows"]])) < 1e-9
        errors = file["distances"][0] - np.linalg.norm(path[:, None] - walk.microphones, axis=2)
    assert np.nanmedian(np.abs(errors)) < 0.05


def test_given_distances_and_hypotheses_are_what_the_run_starts_from(tmp_path):
    values, points, sources = scattered()
    distances = np.linalg.norm(sources[:, None] - points, axis=2)
    np.savez(tmp_path / "d.npz", values=values, distances=distances[None, ::2], rows=np.arange(0, 80, 2))
    result = calibrate(tmp_path / "d.npz", truth=points, settings={"input.channels": "1-7"})
    assert result.truth.minimal_rmse < 1e-6  # only exact distances give that

    np.savez(tmp_path / "h.npz", values=values, microphones=points[None])
    result = calibrate(tmp_path / "h.npz", truth=points)
    assert (result.estimator, result.truth.initial_rmse) == ("saved", pytest.approx(0, abs=1e-9))


def test_a_played_walk_starts_again_from_its_peaks_and_arrivals(tmp_path):
    simulation = simulate(Scene(microphones=5, sound="noise", seconds=8, rt60=0.3))
    soundfile.write(tmp_path / "played.wav", simulation.played, 16000, "FLOAT")
    calibrate(simulation.audio, sample_rate=16000, played=tmp_path / "played.wav", out=tmp_path, save_stages=True)
    for file in ("peaks.npz", "arrivals.npz"):
        assert error_of(calibrate(tmp_path / file), simulation.microphones) < 0.01


def test_stages_of_an_earlier_run_do_not_pass_for_a_later_one_s(tmp_path):
    values = scattered()[0]
    calibrate(values, kind="tdoa", out=tmp_path, save_stages=True)
    assert sorted(path.name for path in tmp_path.glob("*.npz")) == sorted(STAGE_FILES[1:])
    with pytest.raises(stages.InputError, match="is an input"):
        calibrate(tmp_path / "arrivals.npz", out=tmp_path, save_stages=True)
    calibrate(values, kind="tdoa", out=tmp_path)
    assert not list(tmp_path.glob("*.npz"))


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"other": [1]}, "no array 'values'"),
        ({"values": [1.0, 2.0]}, r"shape \(events, microphones\)"),
        ({"values": np.array([[{}]], object)}, "allow_pickle"),
        ({"values": np.ones((9, 6)), "distances": np.ones((9, 6))}, r"\(tables, 9, 6\), not \(9, 6\)"),
        ({"values": np.ones((9, 6)), "distances": np.ones((1, 1, 6)), "rows": [9]}, "between 0 and 8"),
        ({"values": np.ones((9, 6)), "microphones": np.ones((1, 5, 3))}, r"\(hypotheses, 6, 3\)"),
        ({"values": np.ones((9, 2)), "channels": [2, 1]}, "and rise"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, arrays, cause):
    np.savez(tmp_path / "mine.npz", **arrays)
    with pytest.raises(stages.InputError, match=f"mine.npz: .*{cause}"):
        read_stage_file(tmp_path / "mine.npz")


def test_the_example_plots_every_stage(saved):
    figure = runpy.run_path(str(ROOT / "examples" / "plot_stages.py"))["plot_stages"](saved)
    assert [axes.has_data() for axes in figure.axes] == [True] * 4


def test_python_objects_give_what_their_files_give(tmp_path):
    values, points, _ = scattered()
    first = calibrate(stages.Arrivals(values), out=tmp_path)
    assert first.positions == pytest.approx(calibrate(values, kind="tdoa").positions)
    from_file = calibrate(stages.Arrivals(values), layout=tmp_path, truth=tmp_path)
    from_result = calibrate(stages.Arrivals(values), layout=first, truth=first)
    assert (from_result.microphones, from_result.truth.rmse) == (from_file.microphones, from_file.truth.rmse)
    drawn = calibrate(stages.Arrivals(values), layout=points.round(1), truth=points.tolist())
    assert (drawn.layout.used, drawn.truth.rmse < 0.005) == (True, True)
    assert np.abs(drawn.positions - points).max() < 0.1
    with pytest.raises(stages.InputError, match=r"layout must have shape \(microphones, 3\), not \(8, 2\)"):
        calibrate(stages.Arrivals(values), layout=points[:, :2])


def test_the_minimal_solution_is_raw_and_has_a_path(walk_out):
    result = load_result(walk_out)
    scores, minimal = result.truth, result.minimal_solution
    assert minimal.solver == "cayley-menger"
    assert 2 * scores.initial_rmse < scores.minimal_rmse < 0.2
    times = [source.time for source in result.sources]
    at = np.column_stack(
        [np.interp([s.time for s in minimal.sources], times, axis) for axis in result.source_positions.T]
    )
    assert np.median(np.linalg.norm(at - [source.position for source in minimal.sources], axis=1)) < 0.2
    page = (walk_out / "report.html").read_text("utf-8")
    assert f"(a) Initial reconstruction: RMSE {scores.minimal_rmse:.4f} m" in page
    assert f"(b) After bundle adjustment: RMSE {scores.rmse:.4f} m" in page


@pytest.mark.parametrize(("events", "estimator"), [(80, "multistart"), (7, "cayley-menger")])
def test_the_two_panels_need_no_minimal_solver_and_no_long_table(tmp_path, events, estimator):
    values, points, _ = scattered(12, events, noise=1e-4, offsets=False)
    result = calibrate(stages.Arrivals(values, "toa"), estimator=estimator, truth=points, out=tmp_path)
    first = result.truth.initial_rmse if estimator == "multistart" else result.truth.minimal_rmse
    assert first < 0.02
    assert f"reconstruction: RMSE {first:.4f} m" in (tmp_path / "report.html").read_text("utf-8")
