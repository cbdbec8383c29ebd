"""The array's scale, from the speed of sound, tape distances and a layout's size together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...stages.bundle_adjustment import LayoutComparison
from ...stages.core import Finding, best_motion, radius, ranges, with_likely_unit
from ...stages.wording import length
from ..inputs import Input
from ..search import tape_pairs, tape_sigmas
from ..settings import Config
from .air import celsius_for, speed_sigma
from .plausibility import against_air, implausible_air

_PLAUSIBLE_WIDTHS = (0.03, 150.0)
_WIDEST_OUTDOORS = 5000.0
# Air between freezing and a hot day stays within this share of 343 m/s.
_PLAUSIBLE_CHANGE = 0.06
# Standard errors beyond which a layout's size corrects the air, and beyond which two factors contradict each other.
_TELLING, _CONTRADICTING = 2, 3


@dataclass(frozen=True)
class Factor:
    """By which all lengths should be multiplied, and its standard error.

    inherited: whether it comes from an earlier calibration, which may rest on the same guess, thermometer or tape.
    """

    value: float
    sigma: float
    inherited: bool = False

    def contradicts(self, other: Factor) -> bool:
        return abs(self.value - other.value) > _CONTRADICTING * math.hypot(self.sigma, other.sigma)


def pooled(factors: Sequence[Factor]) -> Factor:
    """Average the factors by their inverse variances. An inherited one counts only in place of all the others."""
    independent = [factor for factor in factors if not factor.inherited]
    weights = np.array([factor.sigma**-2 for factor in independent])
    mean = Factor(float(np.average([factor.value for factor in independent], 0, weights)), float(weights.sum() ** -0.5))
    return min([mean, *(factor for factor in factors if factor.inherited)], key=lambda factor: factor.sigma)


@dataclass(frozen=True)
class Scale:
    """All lengths are multiplied by `factor`, within `sigma`. measured: whether a tape or a layout went into it."""

    factor: float
    sigma: float
    measured: bool
    note: str | Finding
    findings: list[Finding]


def layout_factor(comparison: LayoutComparison, points: np.ndarray, sigmas: np.ndarray) -> Factor:
    """The size of a layout that agrees with the sound, over that of the points (n, 3), whose errors are sigmas (n,)."""
    weights, drawn = comparison.weights / comparison.layout.sharers, comparison.layout.points
    spokes = points - np.average(points, 0, weights)
    laid = best_motion(drawn, spokes, weights)(drawn)
    if not comparison.layout.heights:
        spokes = laid + comparison.layout.shifts_to(spokes, weights)
    information = float(weights @ (spokes**2).sum(1))
    # The points' errors are shared, so they do not average out.
    inherited = comparison.layout.scale_sigma
    sigma = math.hypot(information**-0.5, float(np.median(sigmas)) / radius(points), inherited or 0)
    return Factor(float(weights @ (laid * spokes).sum(1)) / information, sigma, inherited is not None)


def choose_scale(
    points: np.ndarray,
    sigmas: np.ndarray,
    config: Config,
    source: Input,
    *,
    taped: bool,
    drawn: Factor | None,
    outdoors: bool,
) -> Scale:
    """points (channels, 3), sigmas (channels,): NaN if unplaced or moved.

    taped: whether the sound bears the tapes out. drawn: what a layout says.
    """
    gaps, air = ranges(points, points), Factor(1.0, speed_sigma(config, outdoors, timed=source.timed))
    width, slips = float(np.nanmax(gaps)), list(filter(None, [implausible_air(config)] * source.timed))
    tapes, findings = _tape_factor(gaps, sigmas, config, source, taped)
    if tapes:
        found, told = _with_tapes(tapes, air, drawn, config, source)
        # A tape that agrees with an unlikely temperature bears it out.
        findings = [*slips * bool(told), *findings, *told]
        return _measured(found, "the measured distance(s)", width, config, source, findings)
    findings = [*slips, *findings, *_implausible_width(width, config, source)]
    if drawn and drawn.contradicts(air):
        if source.timed:
            findings.append(against_air("layout_against_air", drawn.value, config, "check_both"))
        air = Factor(1.0, math.hypot(air.sigma, drawn.value - 1))  # either may be the wrong one
    elif drawn:
        found = pooled([air, drawn])
        # Short of that, a rough layout would mostly add its own error to a scale that was right.
        if drawn.sigma < air.sigma and abs(drawn.value - 1) > _TELLING * drawn.sigma:
            return _measured(found, "the layout's size and the air", width, config, source, findings)
        air = Factor(1.0, math.hypot(found.sigma, found.value - 1))
    error = {"scale_percent": 100 * air.sigma, "scale_error": air.sigma * width, "width": width}
    note = Finding("scale_from_table", values=error)
    if source.timed:
        note = Finding("scale_from_speed", values={"speed": config.speed, **error}, remedies=("give_temperature",))
        note = note if config.scale.distances else note.with_remedy("tape_would_check")
    return Scale(1.0, air.sigma, False, note, findings)


def _over(sigma: float, width: float) -> str:
    return f"{100 * sigma:.2g}% off, or {length(sigma * width)} over the array's width of {length(width)}"


def _measured(found: Factor, basis: str, width: float, config: Config, source: Input, findings: list[Finding]) -> Scale:
    factor, sigma, speed = found.value, found.sigma, config.speed
    outcome = (
        f"a speed of sound of {speed * factor:.1f} +/- {speed * sigma:.1f} m/s, as in dry air at "
        f"{celsius_for(speed * factor):.0f} degrees Celsius"
        if source.timed
        else f"{factor:.4f} times the table's lengths"
    )
    error = f"It may be {_over(sigma / factor, factor * width)}, and sigma includes that."
    return Scale(factor, sigma, True, f"Scale comes from {basis}, which give {outcome}. {error}", findings)


def _implausible_width(width: float, config: Config, source: Input) -> list[Finding]:
    wide = config.outdoors is True or source.layout or (source.table and source.table.is_sparse)
    widest = _WIDEST_OUTDOORS if wide else _PLAUSIBLE_WIDTHS[1]
    if not source.table or _PLAUSIBLE_WIDTHS[0] < width < widest:
        return []
    return [Finding("implausible_width", "ok" if source.unit else "weak", (), {"width": width}, ("give_units",))]


def _tape_factor(
    gaps: np.ndarray, sigmas: np.ndarray, config: Config, source: Input, taped: bool
) -> tuple[Factor | None, list[Finding]]:
    """gaps: (channels, channels) the distances that the sound gives."""
    pairs = tape_pairs(config, source)
    usable = [(a, b, tape) for a, b, tape in pairs if gaps[a, b] > 0]
    findings = [] if usable == pairs else [Finding("tape_unused")]
    if not usable:
        return None, findings
    first, second = np.array([pair[:2] for pair in usable]).T
    tapes, found = np.array([pair[2] for pair in usable]), gaps[first, second]
    if not taped:
        ratio = np.median(tapes / found)
        finding = Finding("tape_contradicted", "weak", (), {"change": ratio - 1}, ("check_tape_and_speed",))
        return None, [*findings, with_likely_unit(finding, ratio)]
    # Errors of position are often mostly along one axis; half of their variance is taken to lie along the tape.
    variances = tape_sigmas(tapes, config) ** 2 + (sigmas[first] ** 2 + sigmas[second] ** 2) / 2
    information = (found**2 / variances).sum()
    factor = float((tapes * found / variances).sum() / information)
    residuals = np.abs(tapes - factor * found)
    sigma = float(np.sqrt(max((residuals**2 / variances).sum() / max(len(tapes) - 1, 1), 1) / information))
    if (residuals > 4 * np.sqrt(variances)).any():
        findings.append(Finding("tapes_disagree", "weak", (), {"distance": residuals.max()}, ("measure_again",)))
    return Factor(factor, sigma), findings


def _with_tapes(
    tapes: Factor, air: Factor, drawn: Factor | None, config: Config, source: Input
) -> tuple[Factor, list[Finding]]:
    """The tapes' factor, pooled with whatever does not contradict it."""
    if source.timed and config.speed_is_given and tapes.contradicts(air):
        either = replace(tapes, sigma=math.hypot(tapes.sigma, tapes.value - 1))  # either may be the wrong one
        return either, [against_air("tape_against_air", tapes.value, config, "check_tape_and_thermometer")]
    found = pooled([tapes, *(other for other in (air, drawn) if other and not tapes.contradicts(other))])
    doubt = Finding("tape_changes_scale", "weak", (), {"change": tapes.value - 1}, ("check_tape",))
    return found, [doubt] * (abs(tapes.value - 1) > _PLAUSIBLE_CHANGE)
