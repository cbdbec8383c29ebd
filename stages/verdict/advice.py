"""Findings and remedies that several checks share."""

from ..core import Finding
from .evidence import Evidence

ONE_LATENCY = ("one_latency", "give_played_sweeps")
STILL_SOURCE = Finding("still_source", "failed", remedies=("carry_source",))
FIXED_SOUND = Finding("still_or_distant_source", "failed", remedies=("carry_source_closer",))
NOTHING_IN_COMMON = Finding("no_geometry", "failed", remedies=("one_common_source",))
# When fixed sounds held this share of the evidence and nothing else fits, the source itself stood still.
STILL_SHARE = 0.4
# Nobody gets round an array in less time than this.
_SHORTEST_WALK_SECONDS = 8.0


def with_better_walk(finding: Finding, evidence: Evidence) -> Finding:
    """Add the likeliest remedy for a poorly determined geometry, judged from the source's path."""
    path, coverage, labels, radius = evidence.path, evidence.coverage, evidence.labels, evidence.array.radius
    length, width, height = path.extent
    if coverage.mutual:
        return finding.with_remedy("more_distances")
    if labels.from_audio and not labels.from_takes and coverage.seconds < _SHORTEST_WALK_SECONDS:
        return finding.with_remedy("record_longer", take_seconds=coverage.seconds)
    if not evidence.shapes_reliable:  # a fit that is wrong has a wrong path too
        return finding.with_remedy("louder_broadband" if labels.from_audio else "more_events")
    if length < 0.3 * radius:
        return finding.with_remedy("walk_farther", path_length=length)
    if evidence.array.far_field:
        return finding.with_remedy("more_directions")
    if path.distance > 5 * radius:
        return finding.with_remedy("come_closer", source_distance=path.distance)
    if path.straight or width < 0.2 * length:
        return finding.with_remedy("walk_in_loops")
    if evidence.array.on_ground:
        return finding.with_remedy("more_places")
    if height < min(0.15 * length, 0.7 * radius):
        return finding.with_remedy("vary_height", path_height=height)
    return finding.with_remedy("walk_more")
