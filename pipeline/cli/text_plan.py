"""Draw a plan view of a result with the characters of a terminal."""

import numpy as np
from rich.text import Text

from ...stages.core import best_motion
from ..results import Result, plan_view

# A character is about twice as high as it is wide.
_ASPECT = np.array([2.0, -1.0])
# How many points of the source's path are drawn, and the share at its end that is highlighted.
_MOST_SOURCES = 300
_LATEST_SHARE = 0.08


class TextPlan:
    """A plan view that keeps its orientation from one preview to the next, although their frames differ."""

    def __init__(self) -> None:
        self._shown_points: dict[int, np.ndarray] = {}
        self._result: Result | None = None
        self._size = (0, 0)
        self._text = Text()

    def render(self, result: Result, width: int, height: int) -> Text:
        """Return the plan in so many characters. It is drawn again only if the result or the size has changed."""
        if result is not self._result or (width, height) != self._size:
            self._text = self._draw(result, width, height)
            self._result = result
            self._size = (width, height)
        return self._text

    def _draw(self, result: Result, width: int, height: int) -> Text:
        """Draw the walls, then the source's path, and on top the microphones' numbers where they have room."""
        plan = plan_view(result, _MOST_SOURCES)
        turn = self._orientation(plan.numbers, plan.points[:, :2])
        points, sources, edges = plan.points[:, :2] @ turn, plan.sources[:, :2] @ turn, plan.edges() @ turn
        self._shown_points = dict(zip(plan.numbers.tolist(), points))
        shown = np.vstack([points, sources, *edges]) * _ASPECT
        zoom = (np.array([width - 3, height - 1]) / (np.ptp(shown, axis=0) + 1e-9)).min()
        cells = [[(" ", "")] * width for _ in range(height)]

        def to_cells(places: np.ndarray) -> list[list[int]]:
            return list(np.rint(zoom * (places * _ASPECT - shown.min(0))).astype(int).tolist())

        for start, end in edges:
            wall = "-" if abs(end - start).argmax() == 0 else "|"
            for x, y in to_cells(np.linspace(start, end, 2 * (width + height))):
                cells[y][x] = wall, "white"
        for k, (x, y) in enumerate(to_cells(sources)):
            cells[y][x] = ("*", "bold cyan") if k > (1 - _LATEST_SHARE) * len(sources) else (".", "blue")
        taken = set[tuple[int, int]]()
        for (x, y), number in zip(to_cells(points), plan.numbers):
            spots = [(y, x + k) for k in range(min(len(str(number)), width - x))]
            if taken.isdisjoint(spots):
                taken.update(spots, [(y, x - 1), (y, x + len(spots))])
                for (_, column), digit in zip(spots, str(number)):
                    cells[y][column] = digit, "black on yellow"
        return Text("\n").join(Text.assemble(*row) for row in cells)

    def _orientation(self, numbers: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Choose the quarter turn or flip (2, 2) that best lays these microphones (n, 2) on those last shown."""
        before = np.array([self._shown_points.get(number, (np.nan, np.nan)) for number in numbers.tolist()])
        if np.isfinite(before[:, 0]).sum() < 3:
            return np.eye(2)[np.argsort(-np.ptp(points, axis=0))]  # a terminal is wide
        best = best_motion(points, before).rotation
        kept = np.eye(2) if abs(best[0, 0]) >= abs(best[0, 1]) else 1 - np.eye(2)
        return kept * np.sign(best)
