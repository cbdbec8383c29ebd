"""Filling in the templates of `causes` and `remedies`.

A template is a format string over the finding's values. It may also use:

    {names}          the finding's channels; {channel_names[0]} is the first of them
    {when}           the time of a change
    {error:length}   a length in a suitable unit, without its sign
    {delay:abs.1f}   any format, without the sign
    {delay:late/early}   the first word if the value is positive, and otherwise the second
    {takes:list}     a list of names
"""

from collections.abc import Container
from dataclasses import replace
from string import Formatter
from typing import Any

from ..core import Finding
from .causes import CAUSES, REMARKS, Template
from .quantities import length, listed, moment
from .remedies import REMEDIES


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "length":
            return length(abs(value))
        if format_spec == "list":
            return listed(value)
        if format_spec.startswith("abs"):
            return format(abs(value), format_spec.removeprefix("abs"))
        if "/" in format_spec:
            positive, negative = format_spec.split("/")
            return positive if value > 0 else negative
        return format(value, format_spec)


def _fill(template: Template, finding: Finding) -> str:
    if callable(template):
        return template(finding)
    names = [channel.name for channel in finding.channels]
    fields = {"names": listed(names), "channel_names": names, **finding.values}
    if "{when}" in template:
        fields["when"] = moment(finding.values)
    return _Formatter().vformat(template, (), fields)


def describe(finding: Finding) -> str:
    """Word a finding in whole sentences: first its cause, and then its remedies."""
    templates = [CAUSES[finding.code], *(REMEDIES[code].text for code in finding.remedies)]
    return " ".join(_fill(template, finding) for template in templates)


def remark(finding: Finding) -> str | None:
    """Word a finding as a short remark to stand beside each of its channels, if it has such a form."""
    return _fill(REMARKS[finding.code], finding) if finding.code in REMARKS else None


def without_remedies_for(finding: Finding, flags: Container[str]) -> Finding:
    """Drop the remedies that advise any of these command-line flags."""
    usable = (code for code in finding.remedies if not any(flag in flags for flag in REMEDIES[code].flags))
    return replace(finding, remedies=tuple(usable))
