"""From differences between pairs of microphones to one arrival for each microphone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...stages.core import InputError, row_medians
from ..audio.folders import natural_order
from ..limits import check_cells, check_channels
from ..tables.columns import join_names
from ..tables.vocabulary import numbers_in
from .pairs import Pair, name_key, pairs_in, stated_reference
from .table import Table, without_placeholders

# Passes over the microphones, where there are more pairs than needed. The first mends a wrong pair, and the others
# let the rest settle.
_ROUNDS = 3
# So many rows show what kind of values a table has.
_SAMPLE_ROWS = 1000


def by_microphone(source: Path | str, table: Table, captions: Sequence[str]) -> Table:
    """Give a table one column for each microphone, if its names or its captions say that it holds differences."""
    if pairs := pairs_in(source, table.names, lacks_reference=_lacks_reference(table.values)):
        return from_pairs(source, table, pairs)
    if not (reference := stated_reference(captions, table.names)):
        return table
    keys = [name_key(name) for name in table.names]
    if name_key(reference) not in keys:
        return from_pairs(source, table, [Pair(name, reference) for name in table.names])
    column = keys.index(name_key(reference))
    if np.isfinite(table.values[:, column]).any():
        return table
    values = table.values.copy()
    values[np.isfinite(values).any(1), column] = 0
    sentence = f"{table.reading} They are differences from microphone {reference}."
    return replace(table, values=values, reading=sentence, of_differences=True)


def _lacks_reference(values: np.ndarray) -> bool:
    """Tell whether some values are negative, as no distances are, while most rows have no zero of their own."""
    sample = values[:: len(values) // _SAMPLE_ROWS + 1]
    return bool(len(np.unique(sample[sample < 0])) > 1 and (sample == 0).any(1).mean() < 0.5)


def from_pairs(source: Path | str, table: Table, pairs: Sequence[Pair | None]) -> Table:
    """Convert a table whose columns hold these pairs' differences. A column without a pair is left out."""
    used = {column: pair for column, pair in enumerate(pairs) if pair}
    counts = Counter(name_key(name) for pair in used.values() for name in pair)
    spellings: dict[tuple[str, int], str] = {}
    for name in (name for pair in used.values() for name in reversed(pair)):
        spellings.setdefault(name_key(name), name)
    names = list(spellings.values())
    if numbers_in(names) or all(len(name) == 1 for name in names):
        names.sort(key=natural_order)
    else:
        names.sort(key=lambda name: counts[name_key(name)] < len(used))  # a common reference comes first
    check_channels(source, len(names))
    check_cells(source, len(table.values) * len(names))
    places = {name_key(name): k for k, name in enumerate(names)}
    edges = np.array([[places[name_key(name)] for name in pair] for pair in used.values()])
    differences, notes = without_placeholders(table.values[:, list(used)], False)
    for column, (first, second), values in zip(used, edges, differences.T):
        if first == second and (np.abs(values) > 0).any():
            raise InputError(
                f"{source}: '{table.names[column]}' pairs a microphone with itself, and yet is not zero. "
                "Correct its heading."
            )
    linked = np.isfinite(arrivals_from_differences(np.zeros((1, len(edges))), edges, len(names))[0])
    if not linked.all():
        apart = [name for name, is_linked in zip(names, linked) if not is_linked]
        raise InputError(
            f"{source}: no pair links {join_names(apart)} with the other microphones. "
            "Give each microphone's difference from one reference, as in 'mic2-mic1', 'mic3-mic1'..."
        )
    first_pair = next((pair for pair in used.values() if pair.microphone != pair.reference), Pair(names[0], names[0]))
    sentence = (
        f"They are differences, such as the arrival at {first_pair.microphone} less that at {first_pair.reference}, "
        f"among {len(names)} microphones: {join_names(names)}."
    )
    return replace(
        table,
        values=arrivals_from_differences(differences, edges, len(names)),
        names=names,
        notes=table.notes + notes,
        reading=f"{table.reading} {sentence}",
        of_differences=True,
    )


def arrivals_from_differences(differences: np.ndarray, edges: np.ndarray, count: int) -> np.ndarray:
    """Solve each event for arrivals (events, count), up to an offset, from its differences (events, pairs).

    edges: (pairs, 2) the microphone and the reference of each pair.
    Where gaps part an event's microphones into groups, the largest is kept and the others are NaN.
    """
    # Each microphone starts as a group of its own. A pair that links two groups shifts one of them and merges them.
    arrivals = np.zeros((len(differences), count))
    groups = np.tile(np.arange(count, dtype=np.int16), (len(differences), 1))
    for (microphone, reference), values in zip(edges, differences.T):
        rows = np.flatnonzero(np.isfinite(values) & (groups[:, microphone] != groups[:, reference]))
        shifts = arrivals[rows, reference] + values[rows] - arrivals[rows, microphone]
        moved_rows, moved = np.nonzero(groups[rows] == groups[rows, microphone, None])
        arrivals[rows[moved_rows], moved] += shifts[moved_rows]
        groups[rows[moved_rows], moved] = groups[rows, reference][moved_rows]
    sizes = np.column_stack([(groups == group).sum(1) for group in range(count)])
    arrivals[(groups != sizes.argmax(1)[:, None]) | (sizes.max(1) < 2)[:, None]] = np.nan
    distinct = edges[:, 0] != edges[:, 1]
    if distinct.sum() >= count:
        _refine_by_medians(arrivals, differences[:, distinct], edges[distinct])
    return arrivals


def _refine_by_medians(arrivals: np.ndarray, differences: np.ndarray, edges: np.ndarray) -> None:
    """Move each arrival to the median of what its pairs say, so that one wrong pair is outvoted."""
    for _ in range(_ROUNDS):
        for microphone in reversed(range(arrivals.shape[1])):
            later, earlier = edges[:, 0] == microphone, edges[:, 1] == microphone
            votes = [
                arrivals[:, edges[later, 1]] + differences[:, later],
                arrivals[:, edges[earlier, 0]] - differences[:, earlier],
            ]
            arrivals[:, microphone] = row_medians(np.hstack(votes))
