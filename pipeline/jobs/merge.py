"""The `merge` job: one result from calibrations that share some of their microphones."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...stages.core import Finding, InputError, radius
from ...stages.fitting import sigmas
from ...stages.registration import Joined, Similarity, join_point_sets
from ..front_end import ChannelSet, Measurements
from ..inputs import Channel, Input
from ..messages import merged_note
from ..records import Microphone, SourcePosition, as_point
from ..results import Result, Run, base_result, georeferenced
from ..settings import Config
from .given_array import KnownArray
from .name_matching import MatchedArrays, doubtful_labels, match_by_name

# What a merged result keeps of its inputs' channels. They belong to a recorder's input, as much as to its microphone.
_CHANNEL_FIELDS = {"file", "gain_db", "gain_sigma_db", "polarity", "delay", "delay_sigma"}


def run_merge(arrays: Sequence[KnownArray]) -> Run:
    """Join the arrays, in the frame of the first that has a map, or else a known mirror image, or else the first."""
    if len(arrays) < 2:
        raise InputError("merge needs at least two results.")
    for array in arrays:
        if array.positions.covariances is None:
            raise InputError(f"{array.label}: it states no errors, so it cannot be weighed. Give a result's folder.")
    reference = max(arrays, key=_frame_merit)
    arrays = [reference, *(array for array in arrays if array is not reference)]
    matched = match_by_name(arrays)
    joined = join_point_sets(matched.sets)

    label = ", ".join(array.label for array in arrays)
    channels = [Channel(name, "", number) for number, name in matched.labels]
    measured = Measurements(ChannelSet.of(Input(label, [], channels, len(channels))))
    config = Config()
    if unjoined := [a.label for k, a in enumerate(arrays) if k not in [join.index for join in joined.joins]]:
        finding = Finding("too_few_shared", "failed", (), {"results": unjoined}, ("share_four", "give_names"))
        return Run(base_result(measured, config, [finding]), measured)
    doubts = [array.positions.doubts for array in arrays]
    result = base_result(
        measured,
        config,
        [*matched.findings, *_findings(joined, matched, arrays, config)],
        microphones=list(_microphones(joined, matched, reference.saved)),
        notes=[
            merged_note([arrays[join.index].label for join in joined.joins], [s.scale for s in joined.similarities])
        ],
        scale_sigma=joined.merged.scale_sigma,
        mirror_ambiguous=not joined.merged.handed,
        heights_known=all(doubt.heights_known for doubt in doubts if doubt),
        **_room_of(reference.saved, joined.similarities[0]),
        **(_body_of(reference.saved, joined.similarities[0]) if matched.first_has_all else {}),
    )
    crs = reference.positions.crs
    return Run(georeferenced(result, crs) if crs else result, measured)


def _room_of(reference: Result | None, similarity: Similarity) -> dict[str, Any]:
    """Carry the first result's surfaces, path and speed of sound over to the merged scale."""
    if not reference:
        return {}
    points = similarity(reference.source_positions).tolist()
    sources = [
        SourcePosition(time=s.time, position=point, sigma=s.sigma) for s, point in zip(reference.sources, points)
    ]
    # The first result is not turned.
    distances = [similarity.scale * s.distance + float(s.normal @ similarity.shift) for s in reference.surfaces]
    surfaces = [s.model_copy(update={"distance": distance}) for s, distance in zip(reference.surfaces, distances)]
    speed = reference.speed_of_sound and similarity.scale * reference.speed_of_sound
    return {"sources": sources, "surfaces": surfaces, "speed_of_sound": speed}


def _body_of(reference: Result | None, similarity: Similarity) -> dict[str, Any]:
    """Carry over what the first result knows of the array's body: a sphere, or that it hears only one side."""
    if not reference:
        return {}
    if sphere := reference.sphere:
        centre = as_point(similarity(np.array([sphere.centre]))[0])
        sphere = sphere.model_copy(update={"centre": centre, "radius": similarity.scale * sphere.radius})
    return {"sphere": sphere, "one_sided": reference.one_sided}


def _frame_merit(array: KnownArray) -> tuple[bool, bool]:
    doubts = array.positions.doubts
    return bool(array.positions.crs), not (doubts and doubts.mirror_ambiguous)


def _findings(joined: Joined, matched: MatchedArrays, arrays: Sequence[KnownArray], config: Config) -> list[Finding]:
    """Report what the joins left open, and what the results themselves had left open."""
    findings = []
    for join, similarity in zip(joined.joins, joined.similarities):
        # Only shared microphones that agree say anything of the scale.
        if (join.shared & ~join.disagreeing).any():
            findings += matched.scale_findings(join.index, joined.similarities[0].scale / similarity.scale)
        values = {"result": arrays[join.index].label}
        if join.disagreeing.any():
            labels = matched.labels_of(join.disagreeing)
            findings.append(Finding("results_disagree", "weak", labels, values, ("check_moved_between",)))
        if join.flip is not None:
            findings.append(Finding("flip_open", "weak", matched.labels_of(join.shared), values, ("share_four",)))
    if doubtful := doubtful_labels(arrays):
        findings.append(Finding("weak_input", "weak", (), {"results": doubtful}))
    merged = joined.merged.only(joined.merged.known)
    # The middle axis of each ellipsoid leaves out a height that none of the results knew.
    error = np.sqrt(3 * np.linalg.eigvalsh(merged.covariances)[:, 1].mean())
    size = radius(merged.points)
    if not findings and error > config.verdict.weak_share * size:
        findings.append(Finding("large_error", "weak", (), {"sigma": error, "radius": size}, ("share_four",)))
    return findings


def _microphones(joined: Joined, matched: MatchedArrays, reference: Result | None) -> Iterator[Microphone]:
    """Make each microphone's record. Gains and delays are kept only if the first result has all of the microphones."""
    merged, errors = joined.merged, sigmas(joined.merged.covariances)
    for k, (number, name) in enumerate(matched.labels):
        fields = {}
        if reference and matched.first_has_all:
            fields = reference.microphones[matched.rows[0, k]].model_dump(include=_CHANNEL_FIELDS)
        if merged.known[k]:
            fields |= {"sigma": float(errors[k]), "covariance": merged.covariances[k].tolist()}
        yield Microphone(name=name, channel=number, position=as_point(merged.points[k]), **fields)
