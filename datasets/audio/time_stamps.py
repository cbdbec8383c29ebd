"""The date and time in a file's name, as field recorders write it."""

import re
from datetime import datetime

# As in SM4A_20240503_050000, S20240503T050000123456+0200, 2024-05-03 05-00-00 and 20240503$050000.
_STAMP = re.compile(
    r"(?<!\d)(?P<date>(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d)[-_T $]?(?P<time>\d\d[-_.h]?\d\d[-_.m]?\d\d)s?"
    r"(?:\.?(?P<fraction>\d{3}|\d{6}))?(?P<zone>Z|[-+]\d\d[0134][05])?(?!\d)"
)


def time_stamp(name: str) -> datetime | None:
    """Read the first date and time in a name, with any zone. Return None if it has none."""
    if not (match := _STAMP.search(name)):
        return None
    date, time = (re.sub(r"\D", "", match[part]) for part in ("date", "time"))
    try:
        return datetime.fromisoformat(f"{date}T{time}.{match['fraction'] or 0}{match['zone'] or ''}")
    except ValueError:
        return None


def without_time_stamp(name: str) -> str:
    """Take the first date and time out of a name."""
    return _STAMP.sub("", name, 1).strip(" _-") if time_stamp(name) else name
