import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import helpers
import numpy as np
import pytest
from hypothesis import settings

from micsurvey.datasets.simulation import simulator
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.pipeline import calibrate
from micsurvey.pipeline.cli.entry import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--disturb", type=int, metavar="SEED", help="add a trace of noise to all simulated input")


def pytest_configure(config):
    """A test that passes only without the trace hangs on rounding."""
    if (seed := config.getoption("--disturb")) is None:
        return
    exact = simulator.simulate

    def disturbed(*args, **options):
        simulation = exact(*args, **options)
        audio = simulation.audio
        audio += 1e-3 * audio.std() * np.random.default_rng(seed).normal(size=audio.shape)
        return simulation

    simulator.simulate, helpers.DISTURBANCE = disturbed, seed


def pytest_collection_finish():
    """Spares every full garbage collection a walk through all that was imported."""
    gc.freeze()


@pytest.fixture(scope="session")
def walk():
    return simulator.simulate(Scene(seconds=12, rt60=0.3))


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
