"""A plan in the characters of a terminal."""

import numpy as np
from rich.text import Text

from ...stages.core import best_motion
from ..results import Result, plan_of

# A character is about twice as high as it is wide.
_ASPECT = np.array([2.0, -1.0])
_MOST_SOURCES, _LATEST = 300, 0.08


class TextPlan:
    """Each plan is turned, by quarters and flips, to lie like the one before: the frames of previews differ."""

    def __init__(self) -> None:
        self._shown: dict[int, np.ndarray] = {}
        self._last: tuple[Result, int, int, Text] | None = None

    def render(self, result: Result, width: int, height: int) -> Text:
        if not (self._last and self._last[0] is result and self._last[1:3] == (width, height)):
            self._last = result, width, height, self._drawn(result, width, height)
        return self._last[3]

    def _drawn(self, result: Result, width: int, height: int) -> Text:
        plan = plan_of(result, _MOST_SOURCES)
        turn = self._turn(plan.numbers, plan.points[:, :2])
        points, sources, edges = plan.points[:, :2] @ turn, plan.sources[:, :2] @ turn, plan.edges() @ turn
        self._shown = dict(zip(plan.numbers.tolist(), points))
        shown = np.vstack([points, sources, *edges]) * _ASPECT
        zoom = (np.array([width - 3, height - 1]) / (np.ptp(shown, axis=0) + 1e-9)).min()
        cells = [[(" ", "")] * width for _ in range(height)]

        def at(places: np.ndarray) -> list[list[int]]:
            return list(np.rint(zoom * (places * _ASPECT - shown.min(0))).astype(int).tolist())

        for start, end in edges:
            wall = "-" if abs(end - start).argmax() == 0 else "|"
            for x, y in at(np.linspace(start, end, 2 * (width + height))):
                cells[y][x] = wall, "white"
        for k, (x, y) in enumerate(at(sources)):
            cells[y][x] = ("*", "bold cyan") if k > (1 - _LATEST) * len(sources) else (".", "blue")
        taken = set[tuple[int, int]]()
        for (x, y), number in zip(at(points), plan.numbers):
            spots = [(y, x + k) for k in range(min(len(str(number)), width - x))]
            if taken.isdisjoint(spots):
                taken.update(spots, [(y, x - 1), (y, x + len(spots))])
                for (_, column), digit in zip(spots, str(number)):
                    cells[y][column] = digit, "black on yellow"
        return Text("\n").join(Text.assemble(*row) for row in cells)

    def _turn(self, numbers: np.ndarray, points: np.ndarray) -> np.ndarray:
        before = np.array([self._shown.get(number, (np.nan, np.nan)) for number in numbers.tolist()])
        if np.isfinite(before[:, 0]).sum() < 3:
            return np.eye(2)[np.argsort(-np.ptp(points, axis=0))]  # a terminal is wide
        best = best_motion(points, before).rotation
        kept = np.eye(2) if abs(best[0, 0]) >= abs(best[0, 1]) else 1 - np.eye(2)
        return kept * np.sign(best)
