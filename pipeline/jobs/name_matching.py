"""Matching the microphones of several results by their names, for `diff` and `merge`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...datasets.audio.folders import natural_order
from ...datasets.audio.names import name_key
from ...datasets.positions.record import Positions
from ...stages.core import ChannelLabel, Finding, InputError
from ...stages.geometry import SPEED_OF_SOUND_ERROR
from ...stages.registration import PointSet, scales_contradict
from .given_array import KnownArray


@dataclass(frozen=True)
class MatchedArrays:
    """Several arrays, each with a row for every microphone that any of them has.

    labels: of those rows. They are the first array's channels if that has them all, and else in the order of the names.
    rows: (arrays, microphones) the row that each had in its own array, or -1.
    findings: on how they were matched.
    titles: what messages call each array.
    """

    labels: list[ChannelLabel]
    rows: np.ndarray
    sets: list[PointSet]
    findings: list[Finding]
    titles: list[str]

    @property
    def first_has_all(self) -> bool:
        """Whether the later arrays bring no microphone of their own."""
        return bool((self.rows[0] >= 0).all())

    def labels_of(self, chosen: np.ndarray) -> tuple[ChannelLabel, ...]:
        """Label the rows of a mask, for a finding."""
        return tuple(self.labels[row] for row in np.flatnonzero(chosen))

    def scale_findings(self, index: int, ratio: float) -> list[Finding]:
        """Report it if this array's lengths are `ratio` times the first's, and the air does not explain that."""
        if not scales_contradict(ratio, self.sets[0], self.sets[index]):
            return []
        values = {"change": ratio - 1, "result": self.titles[index], "other": self.titles[0]}
        return [Finding("scales_differ", "weak", (), values, ("check_temperatures",))]


def match_by_name(arrays: Sequence[KnownArray]) -> MatchedArrays:
    """Match microphones by name.

    Arrays that have the same channels and no name in common are matched by number, unless the user named them so.
    """
    for array in arrays:
        if array.saved and array.saved.task == "locate":
            raise InputError(
                f"{array.label}: this is a result of locate, which only repeats the array that it was given. "
                "Calibrate from that recording, and give that result."
            )
    numbers = [array.positions.numbers or list(range(1, len(array.positions.microphones) + 1)) for array in arrays]
    names = [array.positions.names or [f"mic{k}" for k in channels] for array, channels in zip(arrays, numbers)]
    keys = [_keys(array, own_names) for array, own_names in zip(arrays, names)]
    findings = []
    share_no_name = len(set().union(*keys)) == sum(map(len, keys))
    if share_no_name and all(own == numbers[0] for own in numbers) and sum(map(_was_named, arrays)) < 2:
        keys = [keys[0]] * len(arrays)
        findings.append(Finding("matched_by_number", remedies=("give_names",)))
    first_names: dict[str, str] = {}
    for own_keys, own_names in zip(keys, names):
        first_names |= {key: name for key, name in zip(own_keys, own_names) if key not in first_names}
    channels = numbers[0]
    if len(first_names) > len(channels):
        first_names = dict(sorted(first_names.items(), key=lambda item: natural_order(item[1])))
        channels = list(range(1, len(first_names) + 1))
    rows = np.array([[own.index(key) if key in own else -1 for key in first_names] for own in keys])
    labels = [ChannelLabel(number, name) for number, name in zip(channels, first_names.values())]
    sets = [_point_set(array.positions.select(own_rows)) for array, own_rows in zip(arrays, rows)]
    return MatchedArrays(labels, rows, sets, findings, [array.label for array in arrays])


def _was_named(array: KnownArray) -> bool:
    return bool(array.saved and array.saved.config.get("input", {}).get("names"))


def _keys(array: KnownArray, names: Sequence[str]) -> list[str]:
    keys = [name_key(name) for name in names]
    key, count = Counter(keys).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{array.label}: {count} microphones are called '{names[keys.index(key)]}'. Give each a name of its own."
        )
    return keys


def _point_set(positions: Positions) -> PointSet:
    doubts, covariances = positions.doubts, positions.covariances_or_zeros
    scale_sigma = max(doubts.scale_sigma, 1e-6) if doubts else SPEED_OF_SOUND_ERROR
    return PointSet(positions.microphones, covariances, scale_sigma, not (doubts and doubts.mirror_ambiguous))


def doubtful_labels(arrays: Sequence[KnownArray]) -> list[str]:
    """List the arrays whose calibration was not `ok`, and whose errors may be far above their bars."""
    return [array.label for array in arrays if array.positions.doubts and array.positions.doubts.status != "ok"]
