"""Keep control characters away from the terminal. This imports nothing heavy, since the parser uses it."""

import re

# Unicode's control characters, line separators and marks of writing direction, and the bytes of undecodable names.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def escaped(text: str) -> str:
    """Spell out each control character as Python would, so that a terminal shows it and does not obey it."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def escaped_lines(text: str) -> str:
    """Escape a text of several lines, and keep its line breaks."""
    return "\n".join(map(escaped, text.split("\n")))
