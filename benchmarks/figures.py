"""Measure every figure in docs/benchmarks.md and the README, and write it there.

    python benchmarks/figures.py DATA ROOMS [TABLE...]

accuracy.py describes the folder DATA, and ordinary_rooms.py the folder ROOMS. Without a TABLE, all are renewed.
Measurements are kept in out/figures until micsurvey's source changes, so a run that was stopped goes on where it was.
Delete that folder to measure the same source again.
"""

import argparse
import hashlib
import time
from pathlib import Path

import accuracy
import error_bars
import growth
import ordinary_rooms
import paper
import speed
from bench import Bench
from pages import write_figures

ROOT = Path(__file__).resolve().parents[1]
PAGES = (ROOT / "docs" / "benchmarks.md", ROOT / "README.md")
SOURCE = ("stages", "pipeline", "datasets", "plugins", "configs")
TABLES = {
    "real": accuracy.real_figures,
    "rooms": ordinary_rooms.figures,
    "error-bars": error_bars.figures,
    "solvers": paper.figures,
    "speed": speed.figures,
    "growth": growth.figures,
}


def source_digest() -> str:
    files = sorted(file for folder in SOURCE for kind in ("*.py", "*.yaml") for file in (ROOT / folder).rglob(kind))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("rooms", type=Path)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    args = parser.parse_args()
    if unknown := set(args.tables) - TABLES.keys():
        parser.error(f"there is no table {unknown.pop()}")
    bench = Bench(args.data.resolve(), args.rooms.resolve(), ROOT / "out" / "figures" / source_digest())
    for name in args.tables or TABLES:
        start = time.perf_counter()
        write_figures(PAGES, TABLES[name](bench))
        print(f"Wrote {name}, in {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
