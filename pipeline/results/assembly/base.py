"""The part of a result that every job has: its status, warnings, notes, channels and settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from ....datasets.audio.files import printable
from ....datasets.positions.record import Positions
from ....datasets.stage_files import StageOutputs
from ....stages.core import Finding, most_severe_first, status_of
from ....stages.fitting import Fit
from ....stages.wording import describe, without_remedies_for
from ...front_end import Measurements
from ...records import FindingRecord
from ...settings import Config
from ..result import Result
from .closed_flags import closed_flags
from .microphones import microphone_record


@dataclass(frozen=True)
class Run:
    """A result, with what its report, its table of arrivals and any saved stages need besides."""

    result: Result
    measured: Measurements
    fit: Fit | None = None
    truth: Positions | None = None
    outputs: StageOutputs | None = None


def base_result(measured: Measurements, config: Config, findings: Sequence[Finding], **fields: Any) -> Result:
    """Make a result from the measurements and findings, with the status and warnings that follow from them.

    fields: further ones of `Result`. Without `microphones`, none is placed. `notes` may hold findings as well as text.
    """
    channels = measured.channels
    findings = [*channels.findings, *findings]
    if measured.fixed_share > 0:
        findings.append(Finding("fixed_sound", values={"share": measured.fixed_share}))
    closed = closed_flags(config, channels.input)
    if fields.get("task") == "locate":
        closed |= {"--distance", "--layout", "--planar", "--takes"}  # it has none of these
    findings = [without_remedies_for(finding, closed) for finding in findings]
    records = [finding_record(finding) for finding in most_severe_first(findings)]
    fields["notes"] = [
        note if isinstance(note, str) else describe(without_remedies_for(note, closed))
        for note in fields.get("notes", ())
    ]
    fields["notes"] += map(printable, channels.input.readings)
    fields.setdefault("microphones", [microphone_record(channels, k) for k in range(len(channels.input.channels))])
    return Result(
        version=version("micsurvey"),
        status=status_of(findings),
        warnings=[record.message for record in records],
        findings=records,
        input=channels.input.label,
        followed_share=round(channels.conditions.followed, 3) if channels.conditions else None,
        events=len(measured.arrivals.values),
        seed=config.seed,
        config=config.model_dump(mode="json"),
        **fields,
    )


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
