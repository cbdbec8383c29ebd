"""Every word of a heading in a table of arrivals is understood, harmless, or a reason to stop."""

import csv
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from micsurvey.datasets.arrivals.differences import arrivals_from_differences
from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.pipeline.inputs import open_input
from micsurvey.pipeline.results.files.csv_tables import arrivals_csv
from micsurvey.pipeline.settings import load_config
from micsurvey.stages import InputError
from micsurvey.stages.core import Arrivals

TIMES = np.random.default_rng(0).uniform(1, 9, (20, 8)).round(4)
CENTRED = TIMES - TIMES.mean(1, keepdims=True)
STAR = [(k, 1) for k in range(2, 9)]
FROM_FIRST = [(1, k) for k in range(2, 9)]
CHAIN = [(k + 1, k) for k in range(1, 8)]
ALL_PAIRS = list(combinations(range(1, 9), 2))
ROOMS = ["", "Hall", "Door", "Desk", "Attic", "Boom", "Lav", "Stairs", "Porch"]


def save(folder, rows):
    with (folder / "t.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return folder / "t.csv"


def differences(pairs):
    return np.column_stack([TIMES[:, a - 1] - TIMES[:, b - 1] for a, b in pairs])


def paired(folder, form, pairs):
    header = [form.format(a=a, b=b, A=ROOMS[a], B=ROOMS[b], i=chr(64 + a), j=chr(64 + b)) for a, b in pairs]
    return save(folder, [header, *differences(pairs).tolist()])


def numbered(folder, form, values=CENTRED):
    return save(folder, [[form.format(k) for k in range(1, 9)], *values.tolist()])


def opened(path, **options):
    return open_input(path, load_config(None, {f"input.{key}": value for key, value in options.items()}))


def assert_all_eight(table):
    np.testing.assert_allclose(table.values - table.values[:, :1], TIMES - TIMES[:, :1], atol=1e-9)


SIGNED = [
    *("mic{a}-mic{b} (ms)", "Mic {a} - Mic {b} [ms]", "t{a}-t{b} (ms)", "ch{a}\u2212ch{b}/ms", "m{a}_minus_m{b}_ms"),
    *("mic{a} (rel. to mic{b}) (ms)", "mic{a} (ms, relative to mic{b})", "mic{a} (ms) re mic{b}", "mic-{a}-mic-{b} ms"),
    *("TDOA mic{a}-mic{b} (millis)", "delay(mic{a}-mic{b}) in ms", "toa{a}-toa{b} (ms)", "t_{a} - t_{b} (ms)"),
    *("{A} minus {B} (ms)", "{i}-{j} (ms)", "mic{a}-mic{b} delay (ms)", "t(mic{a})-t(mic{b}) (ms)"),
]
UNSIGNED = [
    *("tdoa_{a}{b}", "dt{a}{b}", "tau_{a}_{b}", "mic{a} vs mic{b}", "mic{a}_mic{b}", "\u0394t{a}{b}", "{a}-{b} (ms)"),
    *("TDOA({a},{b})", "d{a}{b}", "mic {a}-{b}", "delay {a}-{b}", "m{a}m{b}", "mic{a}/mic{b}", "{A} vs {B}"),
]


@pytest.mark.parametrize("pairs", [STAR, FROM_FIRST, CHAIN, ALL_PAIRS])
@pytest.mark.parametrize("form", SIGNED)
def test_differences_give_every_microphone(tmp_path, form, pairs):
    table = read_table(paired(tmp_path, form, pairs))
    if "{A}" in form:
        table.values[:] = table.values[:, [table.names.index(room) for room in ROOMS[1:]]]
    assert_all_eight(table)
    assert (table.unit, table.unknown_unit) == ("ms", None)


@pytest.mark.parametrize("form", UNSIGNED)
def test_a_pair_without_a_sign_needs_one_reference_named_second(tmp_path, form):
    assert_all_eight(table := read_table(paired(tmp_path, form, STAR)))
    assert table.unknown_unit is None
    for pairs in (FROM_FIRST, CHAIN, ALL_PAIRS):
        with pytest.raises(InputError, match="which microphone's arrival is subtracted"):
            read_table(paired(tmp_path, form, pairs))


def test_a_reference_in_a_title_or_in_a_column_of_its_own(tmp_path):
    rows = [["Delays relative to mic 1 (ms)"], [f"mic{k}" for k in range(2, 9)], *differences(STAR)]
    assert_all_eight(read_table(save(tmp_path, rows)))
    rows = [["mic1", *(f"mic{k}-mic1" for k in range(2, 9))], *np.c_[TIMES[:, 0], differences(STAR)]]
    assert_all_eight(read_table(save(tmp_path, rows)))
    assert_all_eight(read_table(paired(tmp_path, "mic{a}-mic{b}", [(1, 1), *STAR])))


def test_differences_that_cannot_be_used_are_refused(tmp_path):
    with pytest.raises(InputError, match="no pair links"):
        read_table(paired(tmp_path, "mic{a}-mic{b}", [(2, 1), (3, 1), (4, 1), (6, 5), (7, 5)]))
    with pytest.raises(InputError, match="Leave out --kind toa"):
        opened(paired(tmp_path, "mic{a}-mic{b}", STAR), kind="toa")
    with pytest.raises(InputError, match="may be one microphone, or a difference"):
        read_table(paired(tmp_path, "{A}-{B}", STAR))


@pytest.mark.parametrize("form", ["mic{a} before mic{b}", "abs(mic{a}-mic{b})", "mic{a}+mic{b}"])
def test_two_microphones_joined_by_unknown_words_are_refused(tmp_path, form):
    with pytest.raises(InputError, match="names two microphones"):
        read_table(paired(tmp_path, form, STAR))


def test_differences_in_an_unknown_unit(tmp_path):
    assert_all_eight(table := read_table(paired(tmp_path, "mic{a}-mic{b} (ticks)", STAR)))
    assert table.unknown_unit == "ticks"


def test_a_gap_in_a_chain_keeps_the_longer_part():
    values = differences(CHAIN)
    values[0, 1], values[1] = np.nan, np.nan
    found = arrivals_from_differences(values, np.array(CHAIN) - 1, 8)
    assert np.isnan(found[0, :2]).all()
    assert np.isnan(found[1]).all()
    assert np.ptp(found[0, 2:] - TIMES[0, 2:]) < 1e-9


@given(st.integers(0, len(ALL_PAIRS) - 1), st.floats(-50, 50))
def test_one_wrong_pair_among_all_is_outvoted(column, error):
    values = differences(ALL_PAIRS)
    values[:, column] += error
    assert np.ptp(arrivals_from_differences(values, np.array(ALL_PAIRS) - 1, 8) - TIMES, axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        *((form, "ms") for form in ("mic{} (millis)", "mic{}_millis", "delay_ms_{}", "ms_mic{}", "mic{}ms")),
        *((form, "ms") for form in ("mic{} (ms, raw)", "mic{} [ms] corrected", "mic{} (ms since start)")),
        *(("mic{} (micros)", "us"), ("toa_s_{}", "s"), ("mic{} (samples @ 48 kHz)", "samples")),
        *((form, None) for form in ("ms{}", "US {}", "x{}", "mic{} (raw)", "mic_{}0cm", "ZOOM0001_Tr{}", "rec-{}")),
        *(
            (form, None)
            for form in ("1-{}", "{}-1", "walk:{}", "0{}_take", "tdoa{}", "tdoa_0{}", "mic1{}", "mic{}.wav")
        ),
        *((form, None) for form in ("mic{} (rel. to first)", "mic{0} ({0} m)", "A{}-mic", "2024-05-03 ch{}", "d1{}")),
        *((form, None) for form in ("rec1_ch{}", "mic{}_001", "Mic {} - Audio", "lab_mic{}", "mic{}_10", "Amp {}")),
    ],
)
def test_understood_and_harmless_words(tmp_path, form, unit):
    table = read_table(numbered(tmp_path, form))
    np.testing.assert_array_equal(table.values, CENTRED)
    assert (table.unit, table.unknown_unit) == (unit, None)


@pytest.mark.parametrize(
    "form",
    [
        *("mic{} (0.1 ms)", "mic{} (ms x10)", "mic{} x10 (ms)", "mic{} (ms) \u00d710", "mic{}_10us", "mic{} (ms/10)"),
        *("mic{} (1e-4 s)", "mic{} (m/s)", "mic{} (m\u00b2)", "mic{} (tenths of ms)", "mic{} / 100 us", "mic{} (dB)"),
        *("rtt{} (ms)", "mic{} round trip (ms)", "mic{} (two-way, ms)", "mic{} (ms + 20)", "mic{} [10^-3 s]"),
    ],
)
def test_words_that_change_the_meaning_stop_the_run(tmp_path, form):
    with pytest.raises(InputError, match=r"t\.csv: .*'(mic|rtt)1"):
        opened(numbered(tmp_path, form), units="ms")


@pytest.mark.parametrize("form", ["mic{} (ticks)", "ticks_{}", "mic{}_jiffies", "A{} [shakes]", "A{}/blinks"])
def test_an_unknown_unit_needs_the_flag(tmp_path, form):
    with pytest.raises(InputError, match="no unit that we know"):
        opened(numbered(tmp_path, form))
    assert opened(numbered(tmp_path, form), units="ms").timed


@pytest.mark.parametrize("line", [["Arrival times (ticks)"], ["Round-trip times (ms)"], ["All values in 0.1 ms"]])
def test_titles_are_checked_too(tmp_path, line):
    with pytest.raises(InputError, match=r"ticks|round trips|0\.1 ms"):
        opened(save(tmp_path, [line, [f"mic{k}" for k in range(8)], *TIMES]))


def test_an_unknown_unit_in_a_row_or_in_one_column(tmp_path):
    names = [f"mic{k}" for k in range(8)]
    assert read_table(save(tmp_path, [names, ["ticks"] * 8, *TIMES])).unknown_unit == "ticks"
    with pytest.raises(InputError, match="shakes"):
        read_table(save(tmp_path, [[*(f"{name} (ms)" for name in names[:7]), "mic7 (shakes)"], *TIMES]))


def test_each_microphone_s_level_is_no_microphone(tmp_path):
    header = [f"mic{k}{ending}" for ending in ("", "_snr") for k in range(8)]
    np.testing.assert_array_equal(read_table(save(tmp_path, [header, *np.c_[TIMES, TIMES + 20]])).values, TIMES)


def test_the_unit_of_the_time_column(tmp_path):
    def times(heading):
        return read_table(save(tmp_path, [[heading, *"abcdefgh"], *np.c_[np.arange(20), TIMES]])).times

    assert [times(heading)[1] for heading in ("time (min)", "time (millis)", "time (UTC)")] == [60, 0.001, 1]
    with pytest.raises(InputError, match="no unit of time"):
        times("time (ticks)")


def long_rows(header, pairs, cells=lambda a, b: (a, b)):
    return [header, *([e, *cells(*pairs[k]), value] for (e, k), value in np.ndenumerate(differences(pairs)))]


@pytest.mark.parametrize("pairs", [STAR, CHAIN, ALL_PAIRS])
def test_long_tables_of_pairs(tmp_path, pairs):
    assert_all_eight(read_table(save(tmp_path, long_rows(["event", "mic", "ref_mic", "tdoa (ms)"], pairs))))
    rows = long_rows(["event", "pair", "dt"], pairs, lambda a, b: [f"mic{a}-mic{b}"])
    assert_all_eight(read_table(save(tmp_path, rows)))


@pytest.mark.parametrize("sides", [("mic_a", "mic_b"), ("mic1", "mic2"), ("i", "j"), ("from", "to")])
def test_two_columns_of_microphones_need_a_sign(tmp_path, sides):
    path = save(tmp_path, long_rows(["event", *sides, "delay (ms)"], ALL_PAIRS))
    with pytest.raises(InputError, match=f"--column '{sides[1]}' reference"):
        read_table(path)
    assert_all_eight(read_table(path, {sides[1]: "reference"}))


def test_the_values_heading_in_a_long_table(tmp_path):
    def path(heading):
        return save(tmp_path, long_rows(["time", "mic", heading], STAR, lambda a, _: [a]))

    for heading in ("delay (ms, rel. to mic 1)", "tdoa_rel_mic1_ms"):
        assert_all_eight(table := read_table(path(heading)))
        assert (table.unit, table.unknown_unit) == ("ms", None)
    for heading in ("toa (ticks)", "toa_ticks", "range x10", "range (0.1 mm)", "rtt (us)", "range (round trip)"):
        with pytest.raises(InputError, match=r"ticks|x10|0\.1 mm|round trips"):
            opened(path(heading))


FORMS = [*SIGNED, *UNSIGNED, "mic{a} (ticks)", "mic{a} x10", "rtt{a}", "mic{a}_snr", "'{A}", "{A}-{B}", "delay_ms_{a}"]


@given(
    st.lists(st.sampled_from(FORMS), min_size=1, max_size=2), st.sampled_from([STAR, FROM_FIRST, CHAIN]), st.booleans()
)
@settings(max_examples=200)
def test_our_own_table_reads_back_whatever_the_names(tmp_path_factory, forms, pairs, timed):
    names = [
        forms[k % len(forms)].format(a=a, b=b, A=ROOMS[a], B=ROOMS[b], i=chr(64 + a), j=chr(64 + b))
        for k, (a, b) in enumerate(pairs)
    ]
    assume(len(set(names)) == len(names))
    path = tmp_path_factory.mktemp("own") / "arrivals.csv"
    arrivals = Arrivals(CENTRED[:, :7], times=np.arange(20.0) if timed else None)
    path.write_bytes(b"".join(arrivals_csv(names, arrivals)))
    table = read_table(path)
    assert (table.names, table.unit, table.unknown_unit) == (names, None, None)
    np.testing.assert_allclose(table.values, arrivals.values)
