"""The second process of a first run."""

import subprocess

from micsurvey.pipeline.cli import precompile


def test_the_second_compiler_runs_to_its_end(monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(precompile, "WORKERS", 2)
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **more: started.append(popen(*args, **more)) or started[0])
    with precompile.second_compiler() as start:
        start()
        assert started[0].wait() == 0
