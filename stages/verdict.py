"""From evidence to "ok", "weak" or "failed", with what to do about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .evidence import Evidence
from .options import VerdictOptions

Status = Literal["ok", "weak", "failed"]
_ORDER: tuple[Status, ...] = ("ok", "weak", "failed")
# Another minimum within this many expected errors is the same answer.
RIVAL_SIGMAS = 3
# Noise alone spreads sources over about three times their error; twice that shows real movement.
_BLURS = 6
# Sources within this share of their extent from one surface stayed on it, however precise they seem.
_SHEET = 0.05
# When fixed sounds held this share of the evidence and nothing else fits, the source itself stood still.
STILL_SHARE = 0.4
STILL_SOURCE = (
    "The source hardly moved, so no geometry follows. Carry it round and between the microphones, "
    "high and low, and record again."
)
NOTHING_IN_COMMON = (
    "No one geometry explains the arrivals. Check that all channels heard the same single source at the same time; "
    "use a louder, broadband sound close to the microphones."
)


@dataclass(frozen=True)
class Finding:
    """One thing the user should know, and the best status that it allows."""

    status: Status
    message: str


def worst(findings: Sequence[Finding]) -> Status:
    return max((finding.status for finding in findings), key=_ORDER.index, default="ok")


def gravest_first(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(dict.fromkeys(findings), key=lambda finding: -_ORDER.index(finding.status))


def length(metres: float) -> str:
    """A length as a person would say it."""
    if metres >= 1:
        return f"{metres:.1f} m"
    return f"{100 * metres:.0f} cm" if metres >= 0.03 else f"{1000 * metres:.1f} mm"


def judge(
    evidence: Evidence,
    sigmas: np.ndarray,
    radius: float,
    names: Sequence[str],
    options: VerdictOptions,
    known_planar: bool,
) -> list[Finding]:
    """`sigmas` (microphones,) are the claimed errors, and `radius` the array's RMS radius, in metres."""
    if evidence.movement < min(2 * evidence.noise, 0.05 * evidence.size):
        return [Finding("failed", STILL_SOURCE)]
    share = float(np.median(evidence.inlier_shares))
    if evidence.noise > 0.6 * evidence.chance_noise or share < options.min_inliers / 2:
        return [Finding("failed", NOTHING_IN_COMMON)]
    more = "Record for longer, with the source in more places."
    if evidence.surplus < 1.2:
        return [Finding("failed", f"Too few sounds were heard clearly to fix the geometry. {more}")]

    sigma, remedy = float(np.sqrt(np.mean(sigmas**2))), _remedy(evidence, radius)
    size = f"for an array of radius {length(radius)}"
    if not sigma < options.failed_share * radius or evidence.rival > radius or radius > 5 * evidence.size:
        return [Finding("failed", f"The recording does not determine the geometry. {remedy}")]
    # Noise scatters the sources of a straight path, and the scatter passes for information.
    if (
        evidence.path.extent[1] < _BLURS * evidence.path.blur[1]
        and evidence.path.extent[1] < 0.3 * evidence.path.extent[0]
    ):
        return [Finding("failed", f"The microphones could be anywhere round the source's line. {remedy}")]

    doubts = []
    if sigma > options.weak_share * radius:
        doubts.append(f"The expected error, {length(sigma)}, is large {size}. {remedy}")
    elif sigmas.max() > 2 * options.weak_share * radius:
        name, error = names[int(sigmas.argmax())], length(sigmas.max())
        doubts.append(f"{name} may be {error} off, which is much {size}. Take the source closer to it, and round it.")
    if evidence.rival > RIVAL_SIGMAS * sigma:
        doubts.append(f"Another geometry, {length(evidence.rival)} away, fits as well. {remedy}")
    if has_flat_path(evidence, sigmas) and not known_planar:
        doubts.append(f"Each microphone could be on either side of the source's plane. {remedy}")
    elif may_be_swapped(evidence) and not known_planar:
        doubts.append(
            "The microphones seem to lie in a plane, but a source at one height among uneven ones sounds the same. "
            "If they do lie in a plane, use --planar. If not, raise and lower the source."
        )
    if evidence.halves > max(5 * sigma, options.weak_share * radius / 3):
        doubts.append(
            f"The two halves of the data give geometries {length(evidence.halves)} apart. "
            f"Check that no microphone moved and no recorder dropped samples. {more}"
        )
    if evidence.surplus < 2.5:
        doubts.append(f"Barely more sounds were heard than the geometry needs, so little checks it. {more}")
    if share < options.min_inliers:
        doubts.append(f"Only {share:.0%} of the arrivals fit. Use one source, nearer the microphones, in a quiet room.")
    return [Finding("weak", doubt) for doubt in doubts + misfitting(evidence.inlier_shares, names)]


def has_flat_path(evidence: Evidence, sigmas: np.ndarray) -> bool:
    """Whether the source may have stayed in one plane. The microphones' errors bend its path, so they count too."""
    blur = np.hypot(evidence.path.blur[2], np.median(sigmas))
    return bool(evidence.path.extent[2] < min(_BLURS * blur, 0.15 * evidence.path.extent[0]))


def may_be_swapped(evidence: Evidence) -> bool:
    """Whether the fit's flat array and curved path may really be a curved array and a flat path.

    By Ivory's theorem, two point sets on confocal quadrics can change surfaces and keep all distances between them.
    A plane is such a surface.
    """
    path = evidence.path
    blurred = min(_BLURS * path.thickness_blur, 0.15 * path.extent[0])
    return bool(evidence.planar and path.thickness < max(_SHEET * path.extent[0], blurred))


def misfitting(shares: np.ndarray, names: Sequence[str]) -> list[str]:
    """A message for each microphone with far fewer inliers than the others."""
    usual = np.median(shares)
    return [
        f"Only {own:.0%} of the arrivals at {name} fit, against {usual:.0%} elsewhere. Check that it stayed in "
        "place, had a clear view of the source, and dropped no samples; or leave it out with --channels."
        for name, own in zip(names, shares)
        if own < 0.55 * usual
    ]


def _remedy(evidence: Evidence, radius: float) -> str:
    """The likeliest cause of a poorly determined geometry, judged from the source's path."""
    along, across, height = evidence.path.extent
    if along < 0.3 * radius:
        return f"The source moved only {length(along)}: carry it round and between all the microphones."
    if evidence.path.distance > 5 * radius:
        return (
            f"The source stayed about {length(evidence.path.distance)} away: "
            "bring it closer, and take it round and over the array."
        )
    if across < 0.2 * along:
        return "The source moved nearly along a straight line: walk in loops, and raise and lower it."
    if height < min(0.15 * along, 0.7 * radius):
        return f"The source moved only {length(height)} in height (out of its plane): raise and lower it."
    return "Record for longer, closer to the microphones, round all of them, and with the source high and low."
