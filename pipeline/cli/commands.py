"""The commands. Each function is named after its command, takes the parsed arguments, and returns the exit status."""

import inspect
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from ...datasets.known import DATASETS
from ...stages.core import EstimatorError, InputError, StageError
from ...stages.geometry import estimator_names, estimator_options, load_estimator
from .. import api
from ..jobs import SUMMARY, compare_methods, run_batch
from ..messages import millimetres
from ..replacement import installed_stages, load_stage
from ..results import OutputFolder
from ..settings import load_config, validated
from .compare_view import show_entries
from .exit_status import UNDETERMINED
from .flags import settings_of
from .result_view import show_outcome
from .terminal import say, show_table, showing_progress


def _run_job(job: Any, args: Namespace, **more: Any) -> int:
    """Run `api.calibrate` or `api.locate` while showing its progress, and print the outcome."""
    with showing_progress() as progress:
        shared = {"out": args.out, "config": args.config, "settings": settings_of(args), "truth": args.truth}
        result = job(args.inputs, progress=progress, **shared, **more)
    return show_outcome(result, args)


def calibrate(args: Namespace) -> int:
    """Find the microphones' positions."""
    return _run_job(api.calibrate, args)


def record(args: Namespace) -> int:
    """Record a walk from a sound card and calibrate from it, or list the sound cards."""
    from . import record_command

    if args.list:
        record_command.list_cards(args, settings_of(args))
        return 0
    args.out = args.out or Path(time.strftime("micsurvey-%Y%m%d-%H%M%S"))
    return show_outcome(record_command.record_and_calibrate(args, settings_of(args)), args)


def locate(args: Namespace) -> int:
    """Find the source's path, with known microphones."""
    return _run_job(api.locate, args, array=args.array)


def demo(args: Namespace) -> int:
    """Simulate a recording, and calibrate from it."""
    from ...datasets.simulation import scene as scenes
    from ...datasets.simulation import simulator

    audio = args.out / "recording"
    OutputFolder(args.out).prepare()
    simulator.prepare_simulation_folder(audio, scenes.Scene())
    with showing_progress() as progress:
        progress("simulating a walk round 8 microphones")
        simulation = simulator.simulate()
        copy = simulation.save(audio)
        highest = int(simulation.microphones[:, 2].argmax()) + 1
        result = api.calibrate(audio, out=args.out, truth=audio / "truth.json", upright=highest, progress=progress)
    _say_where_kept(copy)
    say(f"Simulated recording: {audio}")
    return show_outcome(result, args)


def simulate(args: Namespace) -> int:
    """Write a simulated recording and its truth."""
    from ...datasets.simulation import scene as scenes
    from ...datasets.simulation import simulator

    scene = validated(scenes.Scene, settings_of(args), "simulate")
    simulator.prepare_simulation_folder(args.out, scene)
    _say_where_kept(simulator.simulate(scene).save(args.out))
    say(f"Wrote {scene.microphones} simulated tracks and truth.json to {args.out}")
    return 0


def _say_where_kept(copy: Path | None) -> None:
    if copy:
        say(f"The earlier simulation is kept in {copy}.")


def compare(args: Namespace) -> int:
    """Run every applicable estimator and installed stage on one input, and print a table of how each did."""
    with showing_progress() as progress:
        comparison = compare_methods(args.inputs, load_config(args.config, settings_of(args)), args.truth, progress)
    show_entries("estimator", comparison.estimators)
    show_entries("stage", comparison.stages)
    results = [entry.result for entry in (*comparison.estimators, *comparison.stages) if entry.result]
    return 0 if any(result.status != "failed" for result in results) else UNDETERMINED


def batch(args: Namespace) -> int:
    """Calibrate many recordings in parallel, or locate the sources in them, and print a summary."""
    if args.jobs is not None and args.jobs < 1:
        raise InputError("--jobs must be at least 1.")
    config = load_config(args.config, settings_of(args))
    rows = []
    job = api.locate if args.array else api.calibrate
    for row in run_batch(args.inputs, args.out, config, args.jobs or -1, job, array=args.array, cluster=args.cluster):
        rows.append(row)
        reused = " (already done)" if row.reused else ""
        say(f"{row.name}: {row.status}{reused}. {row.message}".rstrip(". "), error=True)
    if args.array:
        cells = [[r.name, r.status, str(r.placed or 0), str(r.located or 0), str(r.unplaced or 0)] for r in rows]
        show_table(("recording", "status", "microphones", "located", "unplaced"), cells)
    else:
        cells = [
            [
                r.name,
                r.status,
                f"{r.placed or 0}/{r.microphones or 0}",
                *map(millimetres, (r.sigma, r.scale_error, r.rmse)),
            ]
            for r in rows
        ]
        show_table(("recording", "status", "placed", "sigma (mm)", "scale over the width (mm)", "error (mm)"), cells)
    say(f"Summary: {args.out / SUMMARY}")
    return 0 if all(row.status in ("ok", "weak") for row in rows) else UNDETERMINED


def signal(args: Namespace) -> int:
    """Write the sound for a walk, for a stand, or both."""
    from ...datasets.audio import signals

    if not (5 <= args.seconds <= 600 and 1 <= args.stops <= 60):
        raise InputError("--seconds must lie within 5-600, and --stops within 1-60.")
    one_file = args.out.lower().endswith((".wav", ".flac"))
    default_kinds = ["walk"] if one_file else ["walk", "stand"]
    kinds = [args.kind] if args.kind else default_kinds
    for kind in kinds:
        target = Path(args.out) if one_file else Path(args.out, f"{kind}.wav")
        signals.save(signals.walk_sound(args.seconds) if kind == "walk" else signals.stand_sound(args.stops), target)
        say(f"Wrote {target}. {signals.ADVICE[kind]} Then calibrate with --played {target}")
    return 0


def estimators(args: Namespace) -> int:
    """List the installed estimators, with their needs and options, and then the installed stages."""
    say("auto", "bold")
    say("  The default: cayley-menger, or far-field for a small array; then the other built-in ones until a")
    say("  result holds up. Another package's estimator runs only with --estimator NAME, and in compare.")
    for name in estimator_names():
        say(name, "bold")
        try:
            estimator, options = load_estimator(name), estimator_options(name)
        except EstimatorError as error:
            say(f"  {error}", "red")
            continue
        needs = estimator.needs
        wants = [
            f"{needs.microphones} microphones",
            f"{needs.events} events",
            "distances" if needs.distances else "arrivals",
        ]
        if needs.planar:
            wants.append("a planar array")
        say(f"  {(inspect.getdoc(estimator) or name).splitlines()[0]}")
        say(f"  needs: {', '.join(wants)}")
        say(f"  options: {', '.join(f'{key}={value}' for key, value in options.items()) or 'none'}")
    for stage, name in installed_stages():
        say(f"--stage {stage}={name}", "bold")
        try:
            say(f"  {(inspect.getdoc(load_stage(stage, name)) or name).splitlines()[0]}")
        except StageError as error:
            say(f"  {error}", "red")
    return 0


def datasets(args: Namespace) -> int:
    """List the public datasets whose folders are recognised."""
    for dataset in DATASETS:
        say(dataset.name, "bold")
        for label, text in (("from", dataset.source), ("layout", dataset.layout), ("use", dataset.advice)):
            say(f"  {label}: {text}")
    return 0
