"""The array's scale, from the speed of sound, tape distances and a layout's size together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....stages.bundle_adjustment import LayoutComparison
from ....stages.core import Finding, best_motion, radius, ranges, with_likely_unit
from ...inputs import Input
from ...messages import measured_scale_note
from ...search import tape_pairs, tape_sigmas
from ...settings import Config
from .air import against_air, celsius_for, check_air, speed_sigma

# A table whose array comes out narrower or wider than this, in metres, is suspected of being in another unit.
_PLAUSIBLE_WIDTHS = (0.03, 150.0)
# The upper limit in metres where the array is known to be large: outdoors, with a layout, or in a sparse table.
_WIDEST_OUTDOORS = 5000.0
# Air between freezing and a hot day stays within this share of 343 m/s.
_PLAUSIBLE_CHANGE = 0.06
# A layout corrects the scale only if its size differs from the sound's by so many of its standard errors.
_CORRECTING_SIGMAS = 2
# Two factors contradict each other if they differ by so many standard errors.
_CONTRADICTING_SIGMAS = 3


@dataclass(frozen=True)
class Factor:
    """One estimate of what all lengths should be multiplied by, and its standard error.

    inherited: whether it comes from an earlier calibration, which may rest on the same guess, thermometer or tape.
    """

    value: float
    sigma: float
    inherited: bool = False

    def contradicts(self, other: Factor) -> bool:
        """Tell whether the two differ by more than their errors explain."""
        return abs(self.value - other.value) > _CONTRADICTING_SIGMAS * math.hypot(self.sigma, other.sigma)


def combine_factors(factors: Sequence[Factor]) -> Factor:
    """Average the factors by their inverse variances. An inherited one counts only in place of all the others."""
    independent = [factor for factor in factors if not factor.inherited]
    weights = np.array([factor.sigma**-2 for factor in independent])
    mean = Factor(float(np.average([factor.value for factor in independent], 0, weights)), float(weights.sum() ** -0.5))
    return min([mean, *(factor for factor in factors if factor.inherited)], key=lambda factor: factor.sigma)


@dataclass(frozen=True)
class Scale:
    """The scale that a result gets.

    factor, sigma: what all lengths are multiplied by, and its standard error.
    measured: whether a tape or a layout went into the factor.
    note: what the result's notes say about it.
    """

    factor: float
    sigma: float
    measured: bool
    note: str | Finding
    findings: list[Finding]


def layout_factor(comparison: LayoutComparison, points: np.ndarray, sigmas: np.ndarray) -> Factor:
    """Estimate the scale from a layout that agrees with the sound, by weighted least squares.

    points, sigmas: the microphones (n, 3) as the sound places them, and their errors (n,).
    """
    layout = comparison.layout
    weights = comparison.weights / layout.sharers
    centred = points - np.average(points, 0, weights)
    aligned = best_motion(layout.points, centred, weights)(layout.points)
    if not layout.heights:
        centred = aligned + layout.shifts_to(centred, weights)  # compare them in the layout's plane alone
    information = float(weights @ (centred**2).sum(1))
    # The points' errors are shared, so they do not average out.
    sigma = math.hypot(information**-0.5, float(np.median(sigmas)) / radius(points), layout.scale_sigma or 0)
    value = float(weights @ (aligned * centred).sum(1)) / information
    return Factor(value, sigma, inherited=layout.scale_sigma is not None)


def choose_scale(
    points: np.ndarray,
    sigmas: np.ndarray,
    config: Config,
    source: Input,
    *,
    taped: bool,
    layout: Factor | None,
    outdoors: bool,
    bias_error: float = 0.0,
) -> Scale:
    """Choose the scale from the tapes if there are any, else from a layout that is precise enough, else from the air.

    points, sigmas: the microphones (channels, 3) and their errors (channels,). A point is NaN if unplaced or moved.
    taped: whether the sound agrees with the tape distances.
    layout: the factor that a layout gives.
    bias_error: the relative error of the points' size, from a bias that all distances may share.
    """
    distances = ranges(points, points)
    width = float(np.nanmax(distances))
    speed_error = speed_sigma(config, outdoors, timed=source.timed)
    air = Factor(1.0, math.hypot(speed_error, bias_error))
    slips = [slip] if source.timed and (slip := check_air(config)) else []
    tapes, findings = _tape_factor(distances, sigmas, config, source, taped)
    if tapes:
        factor, doubt = _combine_with_tapes(tapes, air, layout, config, source)
        # A tape that agrees with an unlikely temperature confirms it.
        if doubt:
            findings = [*slips, *findings, doubt]
        return _measured_scale(factor, width, config, source, findings, taped=True)
    findings = [*slips, *findings, *_implausible_width(width, config, source)]
    sigma = air.sigma
    if layout and layout.contradicts(air):
        if source.timed:
            findings.append(against_air("layout_against_air", layout.value, config, "check_both"))
        sigma = math.hypot(air.sigma, layout.value - 1)  # either may be the wrong one
    elif layout:
        factor = combine_factors([air, layout])
        # Short of that, a rough layout would mostly add its own error to a scale that was right.
        if layout.sigma < air.sigma and abs(layout.value - 1) > _CORRECTING_SIGMAS * layout.sigma:
            return _measured_scale(factor, width, config, source, findings, taped=False)
        sigma = math.hypot(factor.sigma, factor.value - 1)
    note = _unmeasured_note(sigma, width, config, source, mostly_bias=bias_error > speed_error)
    return Scale(1.0, sigma, False, note, findings)


def _unmeasured_note(sigma: float, width: float, config: Config, source: Input, *, mostly_bias: bool) -> Finding:
    """Make the note for a scale that is left as the speed of sound, or the table, gave it.

    mostly_bias: whether a bias that all distances may share is the larger part of its error.
    """
    error = {"scale_percent": 100 * sigma, "scale_error": sigma * width, "width": width}
    if mostly_bias:
        return Finding("scale_from_ranges", values=error)
    if not source.timed:
        return Finding("scale_from_table", values=error)
    note = Finding("scale_from_speed", values={"speed": config.speed, **error}, remedies=("give_temperature",))
    return note if config.scale.distances else note.with_remedy("tape_would_check")


def _measured_scale(
    factor: Factor, width: float, config: Config, source: Input, findings: list[Finding], *, taped: bool
) -> Scale:
    speed = config.speed if source.timed else None
    celsius = celsius_for(config.speed * factor.value)
    note = measured_scale_note(factor.value, factor.sigma, width, taped=taped, speed=speed, celsius=celsius)
    return Scale(factor.value, factor.sigma, True, note, findings)


def _implausible_width(width: float, config: Config, source: Input) -> list[Finding]:
    """Report a table whose array is so small or large that its unit is probably wrong."""
    if not source.table:
        return []
    narrowest, widest = _PLAUSIBLE_WIDTHS
    if config.outdoors is True or source.layout or source.table.is_sparse:
        widest = _WIDEST_OUTDOORS
    if narrowest < width < widest:
        return []
    return [Finding("implausible_width", "ok" if source.unit else "weak", (), {"width": width}, ("give_units",))]


def _tape_factor(
    distances: np.ndarray, sigmas: np.ndarray, config: Config, source: Input, taped: bool
) -> tuple[Factor | None, list[Finding]]:
    """Estimate the scale from the tapes by weighted least squares, and report those that could not be used.

    distances: (channels, channels) as the sound gives them.
    """
    pairs = tape_pairs(config, source)
    usable = [(a, b, tape) for a, b, tape in pairs if distances[a, b] > 0]
    findings = [] if usable == pairs else [Finding("tape_unused")]
    if not usable:
        return None, findings
    first, second = np.array([(a, b) for a, b, _ in usable]).T
    tapes = np.array([tape for _, _, tape in usable])
    fitted = distances[first, second]
    if not taped:
        ratio = np.median(tapes / fitted)
        finding = Finding("tape_contradicted", "weak", (), {"change": ratio - 1}, ("check_tape_and_speed",))
        return None, [*findings, with_likely_unit(finding, ratio)]
    # Errors of position are often mostly along one axis; half of their variance is taken to lie along the tape.
    variances = tape_sigmas(tapes, config) ** 2 + (sigmas[first] ** 2 + sigmas[second] ** 2) / 2
    information = (fitted**2 / variances).sum()
    factor = float((tapes * fitted / variances).sum() / information)
    residuals = np.abs(tapes - factor * fitted)
    reduced_chi_squared = (residuals**2 / variances).sum() / max(len(tapes) - 1, 1)
    sigma = float(np.sqrt(max(reduced_chi_squared, 1) / information))
    if (residuals > 4 * np.sqrt(variances)).any():
        findings.append(Finding("tapes_disagree", "weak", (), {"distance": residuals.max()}, ("measure_again",)))
    return Factor(factor, sigma), findings


def _combine_with_tapes(
    tapes: Factor, air: Factor, layout: Factor | None, config: Config, source: Input
) -> tuple[Factor, Finding | None]:
    """Combine the tapes' factor with whatever does not contradict it. Return that, and any reason to doubt it."""
    if source.timed and config.speed_is_given and tapes.contradicts(air):
        widened = replace(tapes, sigma=math.hypot(tapes.sigma, tapes.value - 1))  # either may be the wrong one
        return widened, against_air("tape_against_air", tapes.value, config, "check_tape_and_thermometer")
    factor = combine_factors([tapes, *(other for other in (air, layout) if other and not tapes.contradicts(other))])
    if abs(tapes.value - 1) > _PLAUSIBLE_CHANGE:
        return factor, Finding("tape_changes_scale", "weak", (), {"change": tapes.value - 1}, ("check_tape",))
    return factor, None
