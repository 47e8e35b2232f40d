import numpy as np
import pytest
from io_files import read_warned, refusal, signals, table, write
from numpy.testing import assert_allclose, assert_array_equal

import bspm
from bspm.io import parse_number, read_table

X = signals()
NAMES = ["V1", "V2", "Rücken 1", "aVR", "A5", "A6"]
COUNT = np.arange(X.shape[1])
TIMES = [f"{n / 500:.3f}" for n in COUNT]
CLEAN = table([["time", *NAMES], *zip(TIMES, *X, strict=True)])


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def with_line(text, at, line):
    lines = text.splitlines()
    return "\n".join([*lines[:at], line, *lines[at:]])


def columns(header, *values):
    return table([*([header] if header else []), *zip(*values, strict=True)])


SPELLINGS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": european(CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": european(CLEAN).replace(";", "\t"),
    "aligned": each_line(CLEAN, lambda row: "".join(f"{cell:>12}" for cell in row.split(","))),
    "quoted": each_line(CLEAN, lambda row: '"' + row.replace(",", '","') + '"'),
    "quoted decimal commas": each_line(
        european(CLEAN), lambda row: '"' + row.replace(";", '","') + '"'
    ),
    "padded": CLEAN.replace(",", " , "),
    "title": "Patient 12\n\n" + CLEAN,
    "title with commas": "Export, 2024-01-05, run 3\n" + european(CLEAN),
    "padded title": "Study 7;;;;;;\n;;;;;;\n" + european(CLEAN),
    "comments": "# made by the lab\n# " + CLEAN + "# end\n",
    "sep line": "sep=;\n" + european(CLEAN),
    "blank rows": with_line(with_line(CLEAN, 9, ""), 1, "  ") + "\n,,,,,,\n\n",
    "trailing delimiter": each_line(CLEAN, lambda row: row + ","),
    "capitals": CLEAN.replace("time", "TIME"),
    "units row": with_line(CLEAN, 1, "s" + ",mV" * 6),
    "units row of dashes": with_line(CLEAN, 1, "s" + ",-" * 6),
    "typographic minus": CLEAN.replace("-", "\u2013"),
    "footer": CLEAN + "End of export\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")],
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, spelling, encoding, line_end):
    content = SPELLINGS[spelling].replace("\n", line_end).encode(encoding)
    recording = bspm.read(write(tmp_path / "a.csv", content))
    assert_array_equal(recording.signals, X)
    assert (recording.fs, recording.names) == (500, NAMES)


CLOCKS = {
    "bare seconds": columns(None, TIMES, *X),
    "bare ms": columns(None, 2 * COUNT, *X),
    "late start": columns(["t", *NAMES], np.round(3600 + COUNT / 500, 3), *X),
    "epoch ms": columns(["timestamp", *NAMES], 1_700_000_000_000 + 2 * COUNT, *X),
    "microseconds": columns(["Time [us]", *NAMES], 2000 * COUNT, *X),
    "index and time": columns(["", "x", *NAMES], COUNT, TIMES, *X),
    "time last": columns([*NAMES, "t"], *X, TIMES),
    "time in the middle": columns([*NAMES[:4], "t", *NAMES[4:]], *X[:4], TIMES, *X[4:]),
    "numbered leads": columns(["time", *range(1, 7)], TIMES, *X),
    "numbered among words": columns(["n", *range(1, 7), "t"], COUNT + 1, *X, TIMES),
    "clock": columns(["Time", *NAMES], [f"12:30:0{time}" for time in TIMES], *X),
    "date": columns(["when", *NAMES], [f"2024-05-01 10:00:0{time}" for time in TIMES], *X),
    "local date": columns(["when", *NAMES], [f"01.05.2024 10:00:0{time}" for time in TIMES], *X),
    "pandas": columns(["", *range(6)], [f"0 days 00:00:0{time}" for time in TIMES], *X),
    "shuffled numbers": columns(["time", 3, 1, 2, 6, 5, 4], TIMES, *X),
    "packet counter": columns(["p", "t", *NAMES], COUNT % 64, TIMES, *X),
    "rate in the title": "Sampling rate: 500 Hz\n" + columns(["n", *NAMES], COUNT, *X),
    "rate in a column": columns([*NAMES, "fs"], *X, [500] * len(COUNT)),
    "trigger and comment": columns(
        ["t", *NAMES, "Trigger", "comment"], TIMES, *X, COUNT // 50, ["ok"] * len(COUNT)
    ),
    "a row of times": table([TIMES, *X]),
    "named rows": table([["time", *TIMES], *([n, *x] for n, x in zip(NAMES, X, strict=True))]),
    "numbered rows": table([["Time [s]", *TIMES], *([n, *x] for n, x in enumerate(X, 1))]),
    "numbered rows, ms": table([["Time [ms]", *2 * COUNT], *([n, *x] for n, x in enumerate(X))]),
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_time_gives_the_rate_and_is_no_lead(tmp_path, kind):
    recording = bspm.read(write(tmp_path / "a.csv", CLOCKS[kind]))
    assert_array_equal(recording.signals, X)
    assert recording.fs == 500


@pytest.mark.parametrize(
    "content",
    [
        table(X),
        table(X.T),
        table(X.T, " "),
        columns(None, COUNT + 1, *X),
        columns(["", *range(6)], COUNT, *X),
        columns(range(6), *X),
        columns([13, 11, 12, 20, 21, 5], *X),
        table([["", *COUNT], *([n, *x] for n, x in enumerate(X))]),
        table([NAMES, *([n, *x] for n, x in enumerate(X.T))]),
        table([NAMES, range(1, 7), *X.T]),
    ],
    ids=range(10),
)
def test_an_index_is_no_lead_and_gives_no_rate(tmp_path, content):
    path = write(tmp_path / "a.txt", content)
    assert_array_equal(bspm.read(path, fs=250).signals, X)
    assert "--fs" in refusal(path)


@pytest.mark.parametrize(("fs", "decimals"), [(2048, 2), (2048, 3), (2048, 6), (360, 3), (977, 4)])
def test_rounded_times_give_the_exact_rate(tmp_path, fs, decimals):
    x = signals(1, 3000)
    content = columns(None, [f"{n / fs:.{decimals}f}" for n in range(3000)], *x)
    recording = bspm.read(write(tmp_path / "a.csv", content))
    assert (recording.fs, recording.n_leads) == (fs, 1)


def test_times_to_five_digits_as_matlab_writes_them(tmp_path):
    content = columns(None, [f"{9.3 + n / 2048:.5g}" for n in range(3000)], *signals(1, 3000))
    assert bspm.read(write(tmp_path / "a.csv", content)).fs == 2048


@pytest.mark.parametrize(
    "times", [np.arange(3000) // 500, np.arange(3000) + 3 * signals(1, 3000)[0]]
)
def test_coarse_or_jittery_times_are_no_lead(tmp_path, times):
    path = write(tmp_path / "a.csv", columns(None, times, *signals(2, 3000)))
    assert_array_equal(read_warned(path, fs=500)[0].signals, signals(2, 3000))


def test_leads_that_rise_are_not_taken_for_time(tmp_path):
    flank, sawtooth = np.sin(np.linspace(-1.5, 1.5, 1000)), np.arange(1000) % 100 / 200
    drift = np.linspace(0, 5, 1000) + signals(1, 1000)[0] / 10
    content = columns(["a", "b", "c"], flank, sawtooth, drift)
    assert bspm.read(write(tmp_path / "a.csv", content), fs=500).names == ["a", "b", "c"]


def test_a_title_of_a_word_and_a_number_is_not_data(tmp_path):
    path = write(tmp_path / "a.txt", "Patient 12\nV1 V2\n" + table(X[:2].T, " "))
    assert_array_equal(bspm.read(path, fs=500).signals, X[:2])


@pytest.mark.parametrize(
    "label", ["{} (µV)", "{} [uV]", "{}_uV", "{} (\u039cV)", "{} \uff08µV\uff09"]
)
def test_units_in_the_header(tmp_path, label):
    content = columns(["t", *map(label.format, NAMES)], TIMES, *(1000 * X))
    recording = bspm.read(write(tmp_path / "a.csv", content))
    assert_allclose(recording.signals, X)
    assert recording.names == NAMES


def test_an_empty_cell_is_nan_in_its_own_place(tmp_path):
    cells = X.astype(object)
    cells[2, 0], cells[5, 7] = "", "#N/A"
    recording, warned = read_warned(write(tmp_path / "a.csv", columns(NAMES, *cells)), fs=500)
    assert np.argwhere(recording.signals != X).tolist() == [[2, 0], [5, 7]]
    assert "2 samples are missing" in warned


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN[:-20], "line 121 has"),
        (CLEAN.replace(TIMES[50] + ",", TIMES[50] + ",about "), "line 52"),
        (CLEAN + CLEAN, "line 122 has text"),
        (CLEAN.replace(".", ","), "the header in line 1 has 7 names"),
        (columns(["t", *NAMES], np.round(COUNT / 500 + (COUNT > 60), 3), *X), "not evenly spaced"),
        ("fs = 1000\n" + CLEAN, "states 1000 Hz, but its times say 500 Hz"),
        (table(signals(40, 50)), "--time-axis 0 for 50 leads of 40 samples"),
        (columns(["t", "a", "b"], TIMES, X[0], [f"{x} mV" for x in X[1]]), "plain numbers"),
        (columns(["t", "lead", "mV"], COUNT // 2 / 1000, ["I", "II"] * 60, X[0]), "Pivot"),
        (columns(["t", "channel", "mV"], COUNT // 2 / 1000, [1, 2] * 60, X[0]), "Pivot"),
        ("a,b\n" + '"1,250",7\n12,"-2,125"\n5,9\n' * 20, "decimals or thousands"),
        ("time,V1,V2\n", "no table of numbers"),
        ("name,x,y,z\nV1,1,2,3\nV2,4,5,6\n", "--electrodes"),
    ],
    ids=lambda value: value[:20],
)
def test_doubtful_tables_are_refused(tmp_path, content, cause):
    assert cause in refusal(write(tmp_path / "a.csv", content))


@pytest.mark.parametrize(
    ("text", "number"),
    [("7,25", 7.25), ("1.234,5", 1234.5), ("−1e-3", -1e-3), ("1D2", 100), ("\uff17", 7)],
)
def test_parse_number(text, number):
    assert parse_number(text) == number


def test_read_table(tmp_path):
    content = 'Cohort 2024\r\n\r\nFile;FS;Note\r\n a.mat ;2048;"x; y"\r\n;;\r\nb.mat;;Müller\r\n'
    assert read_table(write(tmp_path / "a.csv", content.encode("utf-16"))) == [
        {"file": "a.mat", "fs": "2048", "note": "x; y"},
        {"file": "b.mat", "fs": "", "note": "Müller"},
    ]
    with pytest.raises(bspm.InputError, match="two columns are named 'file'"):
        read_table(write(tmp_path / "b.csv", "file,File\na,b\n"))
