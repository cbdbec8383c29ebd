"""Times of day, with dates and zones, in tables of arrivals."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.stages import InputError

VALUES = np.random.default_rng(0).uniform(1, 9, (20, 6)).round(4)
EAST = timezone(timedelta(hours=2))
MOMENTS = [datetime(2024, 12, 31, 23, 59, 55, tzinfo=EAST) + timedelta(seconds=k / 2) for k in range(20)]
SECONDS = 86395 + np.arange(20) / 2
SPELLINGS = {
    "offset": datetime.isoformat,
    "space": str,
    "Z": lambda moment: moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
    "UTC": lambda moment: moment.strftime("%Y/%m/%d %H:%M:%S.%f UTC"),
    "basic": lambda moment: moment.strftime("%Y%m%dT%H%M%S.%f%z"),
    "no zone": lambda moment: moment.strftime("%Y-%m-%d %H:%M:%S.%f"),
    "no date": lambda moment: moment.strftime("%H:%M:%S.%f"),
    "changing zone": lambda moment: (moment.astimezone(UTC) if moment.second < 30 else moment).isoformat(),
}


def read(folder, rows):
    (folder / "t.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return read_table(folder / "t.csv")


@pytest.mark.parametrize("heading", ["time", "recorded at"])
@pytest.mark.parametrize("form", SPELLINGS)
def test_times_across_midnight(tmp_path, form, heading):
    table = read(tmp_path, [[heading, *"abcdef"], *([SPELLINGS[form](m), *row] for m, row in zip(MOMENTS, VALUES))])
    np.testing.assert_array_equal(table.times, SECONDS)
    np.testing.assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize("form", SPELLINGS)
def test_times_across_midnight_in_a_long_table(tmp_path, form):
    rows = [[SPELLINGS[form](MOMENTS[e]), k + 1, value] for (e, k), value in np.ndenumerate(VALUES)]
    table = read(tmp_path, [["timestamp", "anchor", "range"], *rows])
    np.testing.assert_array_equal(table.times, SECONDS)
    np.testing.assert_array_equal(table.values, VALUES)


def test_arrivals_that_are_times_of_day_are_seconds_and_keep_their_nanoseconds(tmp_path):
    rows = [[f"2024-05-03T00:00:{e:02}.{round(1e4 * value):09}Z" for value in row] for e, row in enumerate(VALUES)]
    table = read(tmp_path, ["abcdef", *rows])
    assert table.unit == "s"
    np.testing.assert_allclose(table.values, np.arange(20)[:, None] + 1e-5 * VALUES, rtol=0, atol=1e-12)


def test_a_time_without_the_others_zone_is_refused(tmp_path):
    times = [*map(str, MOMENTS[:-1]), "2025-01-01 00:00:09"]
    with pytest.raises(InputError, match=r"line 21: .* has no zone"):
        read(tmp_path, [["time", *"abcdef"], *([time, *row] for time, row in zip(times, VALUES))])
