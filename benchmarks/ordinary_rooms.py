"""How often a calibration succeeds in ordinary rooms.

ROOMS holds a folder for each recording, with `noise` or `speech` in its name. Beside NAME/ lie NAME.truth.json and, for
noise, NAME.played.flac.
"""

from typing import Any, NamedTuple

import numpy as np
from accuracy import millimetres, scored
from bench import Bench
from error_bars import is_misleading
from pages import table


class Use(NamedTuple):
    title: str
    sound: str
    args: list[str]
    limit_mm: int


USES = {
    "played": Use("A loudspeaker with noise, and `--played`", "noise", ["--played", "{input}.played.flac"], 10),
    "blind": Use("The same without `--played`", "noise", [], 20),
    "talk": Use("A talker who walks at one height", "speech", [], 50),
}


def scores_of(bench: Bench, use: Use) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each room's case, as in accuracy.py, with its score."""
    names = sorted(path.name for path in bench.rooms.glob(f"*{use.sound}*") if path.is_dir())
    if not names:
        raise SystemExit(f"{bench.rooms} has no folder with '{use.sound}' in its name.")
    cases = [{"input": name, "truth": f"{name}.truth.json", "args": use.args} for name in names]
    return list(zip(cases, bench.all_kept(scored, [(bench.rooms, case, 0) for case in cases])))


def figures(bench: Bench) -> dict[str, object]:
    rows, shares, ok_count, wrong = [], {}, 0, []
    for name, use in USES.items():
        scores = [score for _, score in scores_of(bench, use)]
        good = [score for score in scores if score["status"] == "ok"]
        passed = sum(score["complete"] and score["error"] <= use.limit_mm for score in good)
        misleading = [score["error"] for score in good if is_misleading(score["error"] / 1000, score["claim"] / 1000)]
        statuses = [sum(score["status"] == status for score in scores) for status in ("ok", "weak", "failed")]
        errors = [score["error"] for score in good]
        typical = millimetres(np.median(errors)), millimetres(max(errors))
        rows.append((use.title, use.limit_mm, f"{passed} of {len(scores)}", *statuses, *typical, len(misleading)))
        shares[f"rooms {name}"] = f"{passed} of {len(scores)}"
        ok_count, wrong = ok_count + len(good), wrong + misleading
    headings = ("Sound", "Limit", "Pass", "`ok`", "`weak`", "`failed`", "Median error", "Worst error", "Misleading")
    return {"rooms": table(headings, rows), **shares, "rooms misleading": f"{len(wrong)} of {ok_count}"}
