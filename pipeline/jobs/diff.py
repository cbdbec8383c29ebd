"""The `diff` job: which microphones have moved between two calibrations."""

from importlib.metadata import version

import numpy as np

from ...stages.core import Finding, InputError, most_severe_first, status_of
from ...stages.registration import FEWEST_TO_COMPARE, Moves, find_moves
from ..records import Difference, Shift
from ..results import finding_record
from .given_array import KnownArray
from .name_matching import MatchedArrays, doubtful_labels, match_by_name


def run_diff(old: KnownArray, new: KnownArray) -> Difference:
    """Lay the old positions on the new ones by the microphones that stayed, and measure how far each has gone."""
    matched = match_by_name([old, new])
    before, after = matched.sets
    shared = before.known & after.known
    if shared.sum() < FEWEST_TO_COMPARE:
        raise InputError(
            f"{old.label} and {new.label} have positions for {shared.sum()} microphones of the same name, and "
            f"{FEWEST_TO_COMPARE} are needed. Name the channels alike, with --names, when you calibrate."
        )
    moves = find_moves(before.only(shared), after.only(shared))
    doubt = _doubt(moves, matched, shared, doubtful_labels([old, new]))
    scales = matched.scale_findings(1, moves.similarity.scale)
    findings = most_severe_first([*matched.findings, *filter(None, [doubt]), *scales])
    positions = after.points[shared]
    shifts = [
        Shift(
            name=label.name,
            distance=float(np.linalg.norm(moves.shifts[k])),
            sigma=moves.sigmas[k],
            significant=bool(moves.moved[k]) and not doubt,
            old=(positions[k] - moves.shifts[k]).tolist(),
            new=positions[k].tolist(),
        )
        for k, label in enumerate(matched.labels_of(shared))
    ]
    records = [finding_record(finding) for finding in findings]
    return Difference(
        version=version("micsurvey"),
        status="ok" if status_of(findings) == "ok" else "weak",
        old=old.label,
        new=new.label,
        warnings=[record.message for record in records],
        findings=records,
        moves=shifts,
        scale=moves.similarity.scale,
        mirrored=moves.similarity.mirrors,
        only_old=[label.name for label in matched.labels_of(before.known & ~shared)],
        only_new=[label.name for label in matched.labels_of(after.known & ~shared)],
    )


def _doubt(moves: Moves, matched: MatchedArrays, shared: np.ndarray, doubtful: list[str]) -> Finding | None:
    """Say why a difference cannot be put down to particular microphones, if it cannot."""
    if doubtful:
        differing = shared.copy()
        differing[shared] = moves.moved
        finding = Finding("weak_input", "weak", matched.labels_of(differing), {"results": doubtful})
        return finding.with_remedy("differences_in_doubt") if differing.any() else finding
    return None if moves.is_clear else Finding("too_few_stayed", "weak", remedies=("check_names",))
