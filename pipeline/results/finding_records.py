"""Findings in the form in which a result holds and saves them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...datasets.audio.files import printable
from ...stages.core import Finding
from ...stages.wording import describe
from .records import FindingRecord


def finding_record(finding: Finding) -> FindingRecord:
    """Convert a finding to plain data, and add its words."""
    return FindingRecord(
        code=finding.code,
        severity=finding.severity,
        channels=list(dict.fromkeys(channel.number for channel in finding.channels)),
        values=_as_json(finding.values),
        remedies=list(finding.remedies),
        message=printable(describe(finding)),
    )


def _as_json(value: Any) -> Any:
    """Convert a value to what strict JSON gives back, so that a saved result equals the one in memory."""
    if isinstance(value, Mapping):
        return {key: _as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(entry) for entry in value]
    if isinstance(value, str):
        return printable(value)
    number = value.item() if isinstance(value, np.generic) else value
    return number if math.isfinite(number) else None
