"""What a calibration shows of each channel besides its position: its gain, its polarity and its delay."""

from typing import Any

import numpy as np

from ....stages.bundle_adjustment import Adjustment
from ....stages.core import Finding
from ....stages.fitting import delay_errors
from ....stages.levels import Gains
from ...front_end import ChannelSet, Measurements

# Gain knobs that are set by ear differ by less than this, in dB. A channel beyond it is worth a look.
_ODD_GAIN_DB = 12.0


def response_fields(
    measured: Measurements, adjustment: Adjustment, gains: Gains | None, speed: float
) -> list[dict[str, Any]]:
    """List these fields of `Microphone` for each live channel. A table has only delays."""
    count = len(measured.channels.live)
    columns: dict[str, np.ndarray] = {"delay": np.zeros(count)}
    # In a table of distances, a channel's delay is reported as the bias of its ranges.
    if adjustment.delays is not None and adjustment.range_biases is None:
        columns["delay"] = (adjustment.delays - adjustment.delays.min()) / speed
        errors = delay_errors(adjustment.fit, int(adjustment.delays.argmin())) / speed
        columns["delay_sigma"] = np.where(columns["delay"] > 1e-9, errors, np.nan)
    if gains and measured.peaks:
        columns["gain_db"], columns["gain_sigma_db"] = gains.decibels.round(2), gains.sigmas.round(2)
        columns["polarity"] = np.where(measured.peaks.inverted, -1, 1)
    return [{key: values[k].item() for key, values in columns.items() if np.isfinite(values[k])} for k in range(count)]


def report_gains(channels: ChannelSet, gains: Gains | None) -> ChannelSet:
    """Add a finding for each channel that is far louder or quieter than the others."""
    if not gains:
        return channels
    odd = np.flatnonzero((np.abs(gains.decibels) > _ODD_GAIN_DB) & np.logical_not(channels.left))
    remedies = ("check_gain", "apply_corrections")
    return channels.with_faults(
        {k: Finding("odd_gain", values={"gain_db": gains.decibels[k]}, remedies=remedies) for k in odd.tolist()}
    )
