"""Corrections as users write them, and recordings as other programs read them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import bspm
from bspm import Correction
from optional import needs

NAMES = ["E1", "E2", "E3", "=E4"]


@pytest.fixture
def file(tmp_path, rng):
    signals = rng.normal(size=(4, 5010)).astype("f4") * [[1], [0.01], [2], [1]]
    bspm.Recording(signals, 250, names=NAMES).save(tmp_path / "p1.npz")
    return tmp_path / "p1.npz"


def test_a_table_is_read_as_a_spreadsheet_saves_it_and_on_the_files_clock(file):
    table = file.with_name("c.csv")
    text = (
        "Action;Lead;Start (s);Stop (s)\r\nBad lead;e2;;\r\nbad_lead;E1;;\r\nexclude;;10,5;16\r\n"
    )
    table.write_text(text, "utf-8-sig")
    recording = bspm.read(file, corrections=table, start=8, leads="E2-E3", exclude="E3:9-9.5")
    assert list(recording.bad_leads) == [0]
    silent = bspm.clean(recording, find_bad=False).signals == 0
    assert_array_equal(np.flatnonzero(silent[0]), np.arange(625, 2000))
    assert_array_equal(np.flatnonzero(silent[1] & ~silent[0]), np.arange(250, 375))


def test_a_saved_table_reads_back_and_is_never_passed_over_in_silence(file):
    rows = [("bad_lead", "=E4"), ("add_beat", None, 12.3456789012), ("beat", None, 3.0)]
    bspm.Corrections.of(rows).save(file.with_name("p1.corrections.csv"))
    assert list(bspm.read(file, corrections="beside").corrections) == [Correction(*r) for r in rows]
    with pytest.warns(bspm.BspmWarning, match="is not used; to follow it, give --corrections"):
        assert not bspm.read(file).corrections
    assert bspm.io.find_recordings(file.parent) == [file]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("bad_lead,E9,,", "no lead named 'E9'"),
        ("exclude,,5,", "needs start_s and stop_s"),
        ("exclude,,0:05,0:07", "is no time"),
        ("add_beat,,2500,", "past the end"),
        ("remove,,1,", "no action"),
    ],
)
def test_a_wrong_row_is_named(file, row, message):
    table = file.with_name("c.csv")
    table.write_text(f"action,lead,start_s,stop_s\nbad_lead,E1,,\n{row}\n")
    with pytest.raises(bspm.InputError, match=rf"row 2 of .*c.csv \({row}\): .*{message}"):
        bspm.read(file, corrections=table)


def test_leads_of_one_name_are_told_apart_for_corrections(file):
    bspm.read(file).replace(names=["ECG", "V1", "ECG", "ECG"]).save(file, overwrite=True)
    recording = bspm.read(file, leads="1-3", bad_leads="ECG#3")
    assert (recording.names, list(recording.bad_leads)) == (["V1", "ECG#2", "ECG#3"], [2])
    assert bspm.read(file).names[0] == "ECG"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_beats_come_from_annotations_or_a_list(file):
    import wfdb

    samples, symbols = np.array([100, 250, 500, 750]), ["+", "N", "~", "V"]
    wfdb.wrann("p1", "atr", samples, symbols, fs=250, write_dir=str(file.parent))
    (listed := file.with_name("beats.txt")).write_text("1\n3.0\n")
    for beats in ("atr", file.with_suffix(".atr"), listed, [3, 1]):
        assert bspm.detect_qrs(bspm.read(file, beats=beats, start=0.5)).tolist() == [0.5, 2.5]
    with pytest.raises(bspm.InputError, match="not samples"):
        bspm.read(file, beats=[250, 750])


@pytest.fixture
def marked(file):
    return bspm.read(file, start=2, bad_leads="E2", exclude=[(3, 4), ("E3", 10, 11)])


@pytest.mark.parametrize("ending", ["npz", "mat", "edf"])
def test_a_saved_recording_keeps_its_marks_on_its_own_clock(marked, tmp_path, ending):
    marked.save(tmp_path / f"out.{ending}")
    back = bspm.read(tmp_path / f"out.{ending}")
    assert (back.names, back.fs, list(back.bad_leads)) == (NAMES, 250, [1])
    assert (back.corrections.spans(), back.corrections.spans(lead="E3")) == ([(1, 2)], [(8, 9)])
    assert_allclose(back.signals, marked.signals, atol=2e-3)


def test_other_programs_read_each_export_to_its_precision(marked, tmp_path):
    edfio, pandas = needs("edfio"), needs("pandas")
    for ending in ("mat", "edf", "csv"):
        marked.save(tmp_path / f"out.{ending}")
    mat = loadmat(tmp_path / "out.mat", squeeze_me=True)
    assert_array_equal(mat["signals"], marked.signals)
    assert (mat["fs"], mat["bad_leads"], [*mat["names"]]) == (250, 2, NAMES)
    edf = edfio.read_edf(tmp_path / "out.edf")
    for signal, lead in zip(edf.signals, marked.signals, strict=True):
        assert (signal.sampling_frequency, signal.physical_dimension) == (250, "mV")
        assert_allclose(signal.data, lead, rtol=0, atol=0.52 * np.abs(lead).max() / 32767)
    table = pandas.read_csv(tmp_path / "out.csv")
    assert [*table] == ["time_s", "E1", "E2", "E3", "'=E4"]
    assert_allclose(table.to_numpy().T[1:], marked.signals, rtol=1e-6)
    assert_allclose(table["time_s"], 2 + np.arange(marked.n_samples) / 250)


@pytest.mark.parametrize(("fs", "n"), [(256, 1009), (800 / 3, 900)])
def test_edf_marks_the_zeros_that_fill_its_last_record(tmp_path, fs, n):
    bspm.Recording(np.sin([np.arange(n) / 9]), fs).save(tmp_path / "odd.edf")
    back = bspm.read(tmp_path / "odd.edf")
    assert back.fs == pytest.approx(fs)
    assert_allclose(back.signals[0, :n], np.sin(np.arange(n) / 9), atol=1e-4)
    padding = [(n / fs, back.duration)] * (back.n_samples > n)
    assert_allclose(back.corrections.spans(), padding, atol=1e-5)


def test_mne_gets_the_marks_and_gives_its_own(marked):
    needs("mne")
    raw = marked.to_mne()
    assert_allclose(raw.get_data(), marked.signals / 1000, rtol=1e-6)
    assert raw.info["bads"] == ["E2"]
    raw.annotations.append([5, 12], [1, 2], ["bad cough", "adenosine"])
    back = bspm.read(raw.crop(0.5))
    assert back.corrections.spans() == [(0.5, 1.5), (4.5, 5.5)]
    assert back.corrections.spans(lead="E3") == [(7.5, 8.5)]
