import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.pipeline.cli.entry import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def walk():
    return simulate(Scene(seconds=12, rt60=0.3))


@pytest.fixture(scope="session")
def walk_folder(walk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    walk.save(folder)
    return folder


@pytest.fixture(scope="session")
def walk_out(walk_folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    calibrate(walk_folder, out=out, truth=walk_folder / "truth.json")
    return out


@pytest.fixture
def cli(capsys):
    """Runs a command; returns its exit status and all that it printed."""

    def run(*args):
        status = main([str(arg) for arg in args])
        captured = capsys.readouterr()
        return status, captured.out + captured.err

    return run
