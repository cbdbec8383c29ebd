import numpy as np
import pytest
from hypothesis import strategies as st

from micsurvey.stages import Arrivals, Excerpts, SignalOptions
from micsurvey.stages.core.alignment import aligned_error, ranges
from micsurvey.stages.fitting import Model, as_nodes, refine, settle

ROOM = np.array([5.0, 4.0, 2.5])
DISTURBANCE = None  # the seed of `pytest --disturb`


def scattered(microphones=8, events=80, *, noise=0.002, outliers=0.0, gaps=0.0, offsets=True, seed=0):
    """Arrivals, microphones and sources, all at random places in a room."""
    rng = np.random.default_rng(seed)
    points, sources = ROOM * rng.random((microphones, 3)), ROOM * rng.random((events, 3))
    values = arrivals_at(points, sources, noise=noise, offsets=False, seed=seed)
    values = np.where(rng.random(values.shape) < outliers, rng.uniform(0, 9, values.shape), values)
    values[rng.random(values.shape) < gaps] = np.nan
    return values + offsets * rng.uniform(-50, 50, (events, 1)), points, sources


def field(count=9, events=40, *, noise=0.03, wind=(0, 0), reach=np.inf, seed=0):
    """Arrivals, microphones and sources near the ground, on a rough grid of 20 m. wind: over the speed of sound."""
    rng, side = np.random.default_rng(seed), int(np.ceil(count**0.5))
    plan = 20 * np.column_stack(np.divmod(np.arange(count), side)) + rng.normal(0, 2, (count, 2))
    spots = rng.uniform(plan.min(0) - 6, plan.max(0) + 6, (events, 2))
    points, sources = (np.column_stack([places, rng.uniform(1, 2, len(places))]) for places in (plan, spots))
    values = arrivals_at(points, sources, noise=noise, seed=seed) - (plan - spots[:, None]) @ np.array(wind)
    return np.where(ranges(sources, points) < reach, values, np.nan), points, sources


def directions(count, seed=0):
    ways = np.random.default_rng(seed).normal(size=(count, 3))
    return ways / np.linalg.norm(ways, axis=1, keepdims=True)


def devices(seed):
    """Four level squares of four microphones, 8 cm wide; and a drawing with each in any turn, and 0.2 m off."""
    rng, places = np.random.default_rng(seed), np.array([[0, 0, 0.8], [5, 0.3, 1.7], [4.7, 4, 0.7], [0.3, 3.8, 1.3]])
    corners = 0.04 * np.exp(2j * np.pi * (rng.random((2, 4, 1)) + np.arange(4) / 4))
    centres = np.array([places, places + rng.normal(0, 0.2, (4, 3))])[:, :, None]
    return (centres + np.stack([corners.real, corners.imag, 0 * corners.real], 3)).reshape(2, 16, 3)


def arrivals_at(points, sources, *, noise=0.002, offsets=True, seed=0):
    rng = np.random.default_rng([seed, 1])
    values = ranges(sources, points) + noise * rng.normal(size=(len(sources), len(points)))
    if DISTURBANCE is not None:
        values += 0.01 * noise * np.random.default_rng(DISTURBANCE).normal(size=values.shape)
    return values + offsets * rng.uniform(-50, 50, (len(sources), 1))


def fit_from(points, values, *, seed=0, times=None, devices=None, **model):
    """The fit of a table of TDOAs, started at these points."""
    arrivals = Arrivals(values, times=times, devices=devices)
    return refine(settle(Model.of(arrivals, **model), as_nodes(points, **model), np.random.default_rng(seed)), 20)


def smooth_path(events):
    return ROOM * (0.5 + 0.45 * np.sin(np.linspace(0, 1, events)[:, None] * [13, 19, 29] + [0, 1, 2]))


def path_at(simulation, times):
    return np.column_stack([np.interp(times, simulation.path[:, 0], axis) for axis in simulation.path[:, 1:].T])


def error_of(result, points):
    return aligned_error(result.positions, points)


def codes(result):
    """The codes of a result's findings, the most severe first."""
    return [finding.code for finding in result.findings]


def finding_in(result, code):
    return next(finding for finding in result.findings if finding.code == code)


def said(result):
    return " ".join(result.warnings)


def write_table(path, values, header=None):
    rows = [",".join("" if np.isnan(value) else f"{value:.6f}" for value in row) for row in values]
    path.write_text("\n".join([",".join(header), *rows] if header else rows) + "\n", "utf-8")
    return path


def excerpts_of(audio, rate=16000, **options):
    return Excerpts.of(audio, rate, SignalOptions(**options))


def assert_jacobians(objective, nodes, events):
    terms, step = objective.linearise(nodes, events), 1e-7
    for which, analytic in enumerate((terms.by_node, terms.by_event)):
        for k in range(analytic.shape[2]):
            moved = [nodes.copy(), events.copy()]
            moved[which][:, k] += step
            numeric = (terms.residuals - objective.linearise(*moved).residuals) / step
            assert numeric == pytest.approx(analytic[..., k], abs=1e-4)


SEEDS = st.integers(0, 10_000)
