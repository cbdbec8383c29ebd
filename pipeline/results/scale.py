"""The array's scale: from the speed of sound, or from distances measured with a tape."""

from dataclasses import dataclass

import numpy as np

from ...stages.core import Finding, InputError, length, ranges, unit_hint
from ..inputs import Input
from ..settings import Config
from .slips import against_air, celsius_for, contradicts_air, implausible_air

_PLAUSIBLE_WIDTHS = (0.03, 150.0)
# Air between freezing and a hot day stays within this share of 343 m/s.
_PLAUSIBLE_CHANGE = 0.06


@dataclass(frozen=True)
class Scale:
    """All lengths are multiplied by `factor`; `sigma` is its standard error, if a tape measured it."""

    factor: float
    sigma: float | None
    note: str
    findings: list[Finding]


def tape_pairs(config: Config, source: Input) -> list[tuple[int, int, float]]:
    pairs = [(source.index_of(a, "distance"), source.index_of(b, "distance"), d) for a, b, d in config.scale.distances]
    if any(a == b for a, b, _ in pairs):
        raise InputError("distance: both ends are the same microphone. Give two, as in --distance 1 2 1.50.")
    return pairs


def tape_sigmas(lengths: np.ndarray, config: Config) -> np.ndarray:
    """Short distances are measured with a ruler."""
    return config.scale.tape_sigma * np.clip(lengths, 0.2, 1)


def choose_scale(points: np.ndarray, sigmas: np.ndarray, config: Config, source: Input, taped: bool) -> Scale:
    """points (channels, 3), sigmas (channels,): NaN if unplaced or moved. taped: whether the sound bears tapes out."""
    gaps, pairs, timed = ranges(points, points), tape_pairs(config, source), source.timed
    usable = [(a, b, tape) for a, b, tape in pairs if gaps[a, b] > 0]
    findings = [
        Finding("ok", "A measured distance ends at a microphone that moved or is unplaced, and was not used.")
    ] * (usable != pairs)
    if usable and not taped:
        ratio = np.median([tape / gaps[a, b] for a, b, tape in usable])
        cause = f"The tape contradicts the sound, and was not used: it would change the scale by {ratio - 1:+.0%}."
        remedy = f"Check its microphones, that it is in metres, and the speed of sound.{unit_hint(ratio)}"
        findings.append(Finding("weak", cause, remedy))
    slips = list(filter(None, [implausible_air(config)] * timed))
    if not (usable and taped):
        width = np.nanmax(gaps)
        if source.table and not _PLAUSIBLE_WIDTHS[0] < width < _PLAUSIBLE_WIDTHS[1]:
            message = f"The array comes out {width:.3g} m wide, so the table's unit may be wrong."
            findings.append(Finding("ok" if source.unit else "weak", message, "State it with --units."))
        advice = "Give --temperature." + " A tape-measured --distance would check it." * (not pairs)
        note = (
            f"Scale rests on a speed of sound of {config.speed:.1f} m/s, and sigma leaves that out: each degree "
            f"Celsius changes all lengths by 0.17%. {advice}"
            if timed
            else "Scale is that of the table, and so rests on the speed that its lengths were computed with."
        )
        return Scale(1.0, None, note, slips + findings)

    first, second = np.array([pair[:2] for pair in usable]).T
    tapes, found = np.array([pair[2] for pair in usable]), gaps[first, second]
    # Errors of position are often mostly along one axis; half of their variance is taken to lie along the tape.
    variances = tape_sigmas(tapes, config) ** 2 + (sigmas[first] ** 2 + sigmas[second] ** 2) / 2
    information = (found**2 / variances).sum()
    factor = float((tapes * found / variances).sum() / information)
    residuals = np.abs(tapes - factor * found)
    sigma = float(np.sqrt(max((residuals**2 / variances).sum() / max(len(tapes) - 1, 1), 1) / information))
    if (residuals > 4 * np.sqrt(variances)).any():
        message = (
            f"The measured distances disagree with the array's shape by up to {length(residuals.max())}. Measure again."
        )
        findings.append(Finding("weak", message))
    if timed and config.speed_is_given and contradicts_air(factor, sigma, config):
        remedy = "The tape was used. Measure again, between the capsules, and check the thermometer."
        findings = [*slips, *findings, Finding("weak", against_air("The tape", factor, config), remedy)]
        sigma = float(np.hypot(sigma, factor - 1))  # either may be the wrong one
    elif abs(factor - 1) > _PLAUSIBLE_CHANGE:
        message = f"The tape changes the scale by {factor - 1:+.0%}. Check its microphones, and that it is in metres."
        findings.append(Finding("weak", message))
    outcome = (
        f"a speed of sound of {config.speed * factor:.1f} +/- {config.speed * sigma:.1f} m/s, as in dry air at "
        f"{celsius_for(config.speed * factor):.0f} degrees Celsius"
        if timed
        else f"{factor:.4f} +/- {sigma:.4f} times the table's lengths"
    )
    return Scale(factor, sigma, f"Scale comes from {len(tapes)} measured distance(s), which give {outcome}.", findings)
