"""Writing figures into the manual. Each stands between `<!-- its name -->` and `<!-- end -->`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from bench import write_whole

_SLOT = re.compile(r"(<!-- (?P<name>[a-z][a-z -]*) -->).*?(<!-- end -->)", re.DOTALL)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown, with a blank line on either side."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines) + "\n"


def write_figures(pages: Sequence[Path], figures: Mapping[str, object]) -> None:
    """Put each figure into its slots, and leave all else as it is. One that has no slot is an error."""
    texts = {page: page.read_text("utf-8") for page in pages}
    slots = {slot["name"] for text in texts.values() for slot in _SLOT.finditer(text)}
    if homeless := sorted(figures.keys() - slots):
        raise SystemExit(f"No page has a slot for {', '.join(homeless)}. Add one, as <!-- name --><!-- end -->.")

    def filled(slot: re.Match[str]) -> str:
        return f"{slot[1]}{figures[slot['name']]}{slot[3]}" if slot["name"] in figures else slot[0]

    for page, text in texts.items():
        write_whole(page, _SLOT.sub(filled, text))
