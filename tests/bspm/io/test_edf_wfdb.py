import tracemalloc
import warnings

import edfio
import numpy as np
import pytest
from io_files import read_warned, refusal, signals, write, write_edf
from numpy.testing import assert_allclose, assert_array_equal

import bspm
from bspm.io import edf, wfdb_records
from optional import needs

wfdb = wfdb_records._import_wfdb()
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
