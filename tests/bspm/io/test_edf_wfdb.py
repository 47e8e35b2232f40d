import re
import tracemalloc
import warnings

import edfio
import numpy as np
import pytest
from io_files import read_warned, refusal, signals, write, write_edf
from numpy.testing import assert_allclose, assert_array_equal

import bspm
from bspm.io.signals import edf, wfdb_records
from gpu_kernels.compiled import library
from optional import needs

wfdb = wfdb_records.import_wfdb()
X = signals(4, 1000)


def write_wfdb(folder, name="r", x=X, fmt="16"):
    names = [f"V{row + 1}" for row in range(len(x))]
    options = {"p_signal": x.T, "fmt": [fmt] * len(x), "write_dir": str(folder)}
    with warnings.catch_warnings(action="ignore"):  # pandas warns of how wfdb calls it
        wfdb.wrsamp(name, 100, ["mV"] * len(x), names, **options)
    return folder / f"{name}.hea"


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_edf_parts_match_edfio(tmp_path, monkeypatch, name):
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 2500)
    path = write_edf(tmp_path / name, np.vstack([X, X[0]]), 100, [*"abcd", "Status"])
    reference = (edfio.read_bdf if name == "a.bdf" else edfio.read_edf)(path)
    expected = np.array([signal.data for signal in reference.signals[:4]]) / 1000
    whole = bspm.read(path)
    assert (whole.names, whole.fs, whole.signals.dtype) == ([*"abcd"], 100, np.float32)
    assert_allclose(whole.signals, expected, rtol=2e-7)
    part = bspm.read(path, start=1.37, stop=8.01, leads="d,a")
    assert_array_equal(part.signals, whole.signals[[3, 0], 137:801])


def test_channels_at_another_rate_are_reported(tmp_path):
    rates = {"a": 110, "b": 110, "fast": 300}
    channels = [
        edfio.EdfSignal(X[0, : 3 * fs], fs, label=name, physical_dimension="mV")
        for name, fs in rates.items()
    ]
    edfio.Edf(channels).write(tmp_path / "a.edf")
    recording, warned = read_warned(tmp_path / "a.edf")
    assert (recording.names, recording.fs) == (["a", "b"], 110)
    assert "fast (300 Hz)" in warned
    assert bspm.read(tmp_path / "a.edf", leads="fast").signals.shape == (1, 900)
    assert "differ in rate" in refusal(tmp_path / "a.edf", leads="a,fast")


def test_a_pause_in_edf_plus_is_not_joined(tmp_path):
    signal = edfio.EdfSignal(X[0, :400], 100, label="a", physical_dimension="mV")
    content = edfio.Edf([signal], annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D")
    path = write(tmp_path / "a.edf", content)
    assert bspm.read(path).duration == 4
    write(path, content.replace(b"+3\x14\x14", b"+9\x14\x14"))
    assert "--stop 3" in refusal(path)
    assert bspm.read(path, stop=3).duration == 3


def test_the_advice_on_pauses_can_be_followed(tmp_path):
    signal = edfio.EdfSignal(X[0, :512], 512, label="a", physical_dimension="mV")
    content = edfio.Edf([signal], annotations=[], data_record_duration=1 / 64).to_bytes()
    for record in range(41, 64):  # from 0.640625 s on, all is 7 s later
        time = f"{record / 64}\x14\x14".encode()
        content = content.replace(b"+" + time, b"+7" + time[1:])
    path = write(tmp_path / "a.edf", content.replace(b"EDF+C", b"EDF+D"))
    assert "--start 0.640625 " in refusal(path)
    for options in ({}, {"fs": 512.3}):
        stretches = re.findall(r"--start ([\d.]+) --stop ([\d.]*\d)", refusal(path, **options))
        parts = [bspm.read(path, start=float(a), stop=float(b), **options) for a, b in stretches]
        assert [part.n_samples for part in parts] == [41 * 8, 23 * 8]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_an_unfinished_file_gives_its_whole_records(tmp_path, name):
    path = write_edf(tmp_path / name, X, 100)
    whole = bspm.read(path)
    recording, warned = read_warned(write(path, path.read_bytes()[:-50]))
    assert_array_equal(recording.signals, whole.signals[:, :900])
    assert "promises 10 s, and the 9 s" in warned
    assert "truncated" in refusal(write(path, path.read_bytes()[:1300]))


def test_an_empty_annotation_channel(tmp_path):
    content = write_edf(tmp_path / "a.edf", X, 100).read_bytes()
    fields, at = b"", 256
    values = [b"EDF Annotations", *[b""] * 7, b"0", b""]
    for width, value in zip((16, 80, 8, 8, 8, 8, 8, 80, 8, 32), values, strict=True):
        fields += content[at : at + 4 * width] + value.ljust(width)
        at += 4 * width
    path = write(tmp_path / "b.edf", content[:252] + b"5   " + fields + content[at:])
    assert_array_equal(bspm.read(path).signals, bspm.read(tmp_path / "a.edf").signals)


def test_a_rate_that_rounding_puts_under_100_hz(tmp_path):
    signal = edfio.EdfSignal(X[0, :700], 100, label="a", physical_dimension="mV")
    content = edfio.Edf([signal], data_record_duration=7).to_bytes()
    header = content[:236] + b"100     0.07    " + content[252:472] + b"7       "
    assert 7 / 0.07 < 100
    assert bspm.read(write(tmp_path / "a.edf", header + content[480:])).fs == 100


@pytest.mark.parametrize("unit", ["mmHg", ""])
def test_pressures_do_not_outvote_the_ecg(tmp_path, unit):
    channels = [edfio.EdfSignal(X[0], 500, label="II", physical_dimension="mV")] + [
        edfio.EdfSignal(X[1, :250], 125, label=name, physical_dimension=unit)
        for name in ("ABP", "PAP", "Pleth")
    ]
    edfio.Edf(channels).write(tmp_path / "a.edf")
    recording = bspm.read(tmp_path / "a.edf")
    assert (recording.names, recording.fs) == (["II"], 500)
    assert "ABP (125 Hz)" in " ".join(recording.notes)


@pytest.mark.parametrize("stated", ["V", "mV", "uV"])
@pytest.mark.parametrize(("true", "per_mv"), [("V", 1e-3), ("mV", 1), ("uV", 1e3), ("nV", 1e6)])
def test_the_advice_on_units_is_right_in_one_step(tmp_path, stated, true, per_mv):
    np.savez(tmp_path / "a.npz", signals=X * per_mv, fs=100, units=stated)
    advice = re.findall(r"--units (\w+)", read_warned(tmp_path / "a.npz")[1])
    assert advice == ([] if stated == true else [true])
    assert_allclose(bspm.read(tmp_path / "a.npz", units=true).signals, X)


@pytest.mark.parametrize(
    ("record", "file"),
    [
        ("r 4 100 0", "r.dat"),
        ("r 4 100 1000 00:00:00 2000", "r.dat"),
        ("r 4 100 1000 01-Jan-2000 25:61:00", "r.dat"),
        ("r.dat 4 100 1000", "r.dat"),
        ("data/r 4 100 1000", "data/r.dat"),
        ("data/100 4 100 1000", "r.dat"),
    ],
)
def test_odd_wfdb_headers(tmp_path, record, file):
    header = write_wfdb(tmp_path)
    expected = bspm.read(header).signals
    write(header, f"{record}\n" + header.read_text().partition("\n")[2].replace("r.dat", file))
    assert_array_equal(bspm.read(header).signals, expected)
    assert_array_equal(bspm.read(tmp_path / "r.dat", start=2, stop=3).signals, expected[:, 200:300])


def test_wfdb_numbers_with_an_exponent_or_a_comma(tmp_path):
    np.rint(1000 * X[:1].T).astype("<i2").tofile(tmp_path / "r.dat")
    lines = "r 1 1e2 1000\nr.dat 16 1.0E+3(0)/mV 16 0 0 0 0 I\n"
    recording = bspm.read(write(tmp_path / "r.hea", lines))
    assert (recording.fs, list(recording.names)) == (100, ["I"])
    assert_allclose(recording.signals, X[:1], atol=0.001)
    with pytest.raises(bspm.InputError, match="'1000,5' for a rate or a gain"):
        bspm.read(write(tmp_path / "r.hea", lines.replace("1.0E+3", "1000,5")))


def test_a_wfdb_gain_of_zero_is_uncalibrated(tmp_path):
    np.rint(200 * X[:2].T).astype("<i2").tofile(tmp_path / "r.dat")
    lines = "r 2 100 1000\nr.dat 16 0 16 0 0 0 0 I\nr.dat 16 200/mV 16 0 0 0 0 II\n"
    recording = bspm.read(write(tmp_path / "r.hea", lines))
    assert_allclose(recording.signals, X[:2], atol=0.003)
    assert re.search("for I: .* uncalibrated", " ".join(recording.notes))


@pytest.mark.parametrize("layout", [False, True])
def test_wfdb_segments_in_different_units(tmp_path, layout):
    write_wfdb(tmp_path, "s1", X[:, :400])
    second = write_wfdb(tmp_path, "s2", 1000 * X[:, 500:])
    write(second, second.read_text().replace("/mV", "/uV"))
    write(
        tmp_path / "s0.hea", "s0 4 100 0\n" + "".join(f"~ 0 1/V 16 0 0 0 0 V{n}\n" for n in "1234")
    )
    segments = "s0 0\n" * layout + "s1 400\n~ 100\ns2 500\n"
    header = write(tmp_path / "m.hea", f"m/{3 + layout} 4 100 1000\n{segments}")
    expected = np.where(np.arange(1000) // 100 == 4, np.nan, X)
    assert_allclose(bspm.read(header).signals, expected, atol=1e-4)
    write(second, second.read_text().replace("/uV", "/mmHg"))
    assert "in mmHg in another" in refusal(header)


def test_compiled_bdf_is_numpys_bit_for_bit(tmp_path, monkeypatch):
    if not library.available():
        pytest.skip("the compiled loops are not built")
    path = write_edf(tmp_path / "a.bdf", signals(5, 3 * 1031) + 0.7, 1031)
    parts = ({}, {"start": 0.013, "stop": 2.5, "leads": "4,0"}, {"start": 2.999})
    compiled = [bspm.read(path, **part).signals for part in parts]
    monkeypatch.setattr(library, "available", lambda: False)
    for part, found in zip(parts, compiled, strict=True):
        assert_array_equal(found, bspm.read(path, **part).signals)


def test_edf_of_unknown_length(tmp_path):
    content = write_edf(tmp_path / "a.edf", X, 100).read_bytes()
    path = write(tmp_path / "b.edf", content[:236] + b"-1      " + content[244:])
    assert bspm.read(path).duration == 10


@pytest.mark.parametrize("kind", ["bdf", "wfdb"])
def test_a_part_takes_little_memory(tmp_path, kind):
    x = np.tile(signals(20, 1000), 50)
    path = write_edf(tmp_path / "a.bdf", x, 100) if kind == "bdf" else write_wfdb(tmp_path, x=x)
    tracemalloc.start()
    part = bspm.read(path, start=400, stop=402, leads=[3], max_size_mb=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(part.signals, x[[3], 40_000:40_200], atol=1e-4)
    assert peak < 2 * x.size / 5


@pytest.mark.parametrize("fmt", ["16", "212", "80"])
def test_wfdb_by_any_of_its_names(tmp_path, monkeypatch, fmt):
    monkeypatch.setattr(wfdb_records, "_BLOCK_VALUES", 700)
    write_wfdb(tmp_path, fmt=fmt)
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal.T.astype("f4")
    for name in ("r", "r.hea", "r.dat"):
        assert_array_equal(bspm.read(tmp_path / name).signals, expected)
    part = bspm.read(tmp_path / "r", start=1.37, stop=8.01, leads="V4,V1")
    assert_array_equal(part.signals, expected[[3, 0], 137:801])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_wfdb_microvolts_keep_their_prefix(tmp_path, encoding):
    header = write_wfdb(tmp_path, x=1000 * X)
    write(header, header.read_text().replace("/mV", "/µV").encode(encoding))
    assert_allclose(bspm.read(header).signals, X, atol=1e-4)


@pytest.mark.parametrize("layout", [False, True])
def test_wfdb_segments(tmp_path, layout):
    write_wfdb(tmp_path, "s1", X[:, :400])
    write_wfdb(tmp_path, "s2", X[:, 400:])
    lines = "".join(f"~ 0 1/mV 16 0 0 0 0 V{n}\n" for n in range(1, 5))
    if layout:
        write(tmp_path / "s0.hea", "s0 4 100 0\n" + lines)
    segments = "s0 0\n" * layout + "s1 400\ns2 600\n"
    header = write(tmp_path / "m.hea", f"m/{2 + layout} 4 100 1000\n{segments}")
    assert_allclose(bspm.read(header).signals, X, atol=1e-4)
    part = bspm.read(header, start=3, stop=5, leads="V3,V1")
    assert_allclose(part.signals, X[[2, 0], 300:500], atol=1e-4)
    assert bspm.io.find_recordings(tmp_path) == [header]


def test_wfdb_signal_file_short_or_missing(tmp_path):
    header, samples = write_wfdb(tmp_path), tmp_path / "r.dat"
    write(samples, samples.read_bytes()[:4000])
    assert "promises 1000 samples, r.dat holds 500" in refusal(header)
    samples.unlink()
    assert "r.dat, is missing" in refusal(header)


@pytest.mark.parametrize("options", [{}, {"physical": False}, {"smooth_frames": False}])
def test_wfdb_record_object(tmp_path, options):
    write_wfdb(tmp_path)
    recording = bspm.read(wfdb.rdrecord(str(tmp_path / "r"), **options), leads="V2-V3")
    assert_allclose(recording.signals, X[1:3], atol=1e-4)
    assert (recording.fs, recording.names) == (100, ["V2", "V3"])


def test_mne_raw():
    mne = needs("mne")
    info = mne.create_info([*"abcd"], 250.0, ["ecg", "stim", "eeg", "eeg"])
    info["bads"] = ["c"]
    raw = mne.io.RawArray(X / 1000, info, verbose=False)
    recording = bspm.read(raw, stop=2)
    assert_allclose(recording.signals, X[[0, 2, 3], :500])
    assert (recording.fs, recording.names, list(recording.bad_leads)) == (250, [*"acd"], [1])
    assert_array_equal(raw.get_data(), X / 1000)
