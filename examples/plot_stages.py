"""Plot what each stage gave, from the files of `micsurvey calibrate --save-stages`. It needs matplotlib.

Usage: python examples/plot_stages.py OUTPUT_FOLDER PICTURE.png
"""

import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Arrays = Mapping[str, np.ndarray]


def plot_peaks(axes: Axes, file: Arrays) -> None:
    """Plot the peaks of the first pair over time, darker where they are stronger."""
    differences, strengths = file["differences"][:, 0], file["strengths"][:, 0]
    times = np.broadcast_to(file["times"][:, None], differences.shape)
    found = strengths > 0
    axes.scatter(times[found], differences[found], c=strengths[found], s=3, cmap="Greys", vmin=0)
    other = "the played sound" if "runs" in file else file["names"][1]
    axes.set_title(f"Peaks of {file['names'][0]} against {other}", parse_math=False)
    axes.set(xlabel="time (s)", ylabel="range difference (m)")


def plot_arrivals(axes: Axes, file: Arrays) -> None:
    """Plot each microphone's arrivals, less those of the first."""
    values = file["values"]
    plot_events(axes, file, np.arange(len(values)), values - values[:, :1])
    axes.set(title="Arrivals", ylabel="arrival after the first microphone's (m)")


def plot_distances(axes: Axes, file: Arrays) -> None:
    """Plot the most plausible table of distances."""
    plot_events(axes, file, file["rows"], file["distances"][0])
    axes.set(title=f"Distances (the first of {len(file['distances'])} tables)", ylabel="distance (m)")


def plot_events(axes: Axes, file: Arrays, rows: np.ndarray, table: np.ndarray) -> None:
    """Plot a table (events, microphones) for these rows of the arrivals, with a colour for each microphone."""
    axes.plot(file["times"][rows] if "times" in file else rows, table, ".", markersize=3)
    axes.set_xlabel("time (s)" if "times" in file else "event")


def plot_hypotheses(axes: Axes, file: Arrays) -> None:
    """Plot the hypotheses, each laid on the best refined one, in the plane where that is widest."""
    best = file["refined"][0] - file["refined"][0].mean(0)
    best = best @ np.linalg.svd(best)[2].T
    for number, (estimator, microphones) in enumerate(zip(file["estimators"][:4], file["microphones"]), 1):
        centred = microphones - microphones.mean(0)
        left, _, right = np.linalg.svd(centred.T @ best)  # orthogonal Procrustes
        axes.plot(*(centred @ left @ right)[:, :2].T, "x", label=f"{number}: {estimator}")
    axes.plot(*best[:, :2].T, "ko", fillstyle="none", markersize=10, label="the best, refined")
    axes.set(title="Hypotheses", xlabel="m", ylabel="m")
    axes.set_aspect("equal", "datalim")
    axes.legend(fontsize="small")


def plot_stages(folder: Path) -> Figure:
    """Make a panel for each stage's file. One whose stage did not run stays empty."""
    figure = Figure((12, 8), layout="constrained")
    plots = {"peaks": plot_peaks, "arrivals": plot_arrivals, "distances": plot_distances, "hypotheses": plot_hypotheses}
    for axes, (name, plot) in zip(figure.subplots(2, 2).flat, plots.items()):
        if (path := folder / f"{name}.npz").exists():
            with np.load(path) as file:
                plot(axes, file)
        else:
            axes.set_title(f"No {path.name}")
    return figure


if __name__ == "__main__":
    plot_stages(Path(sys.argv[1])).savefig(sys.argv[2])
