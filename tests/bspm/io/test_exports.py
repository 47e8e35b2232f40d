"""What recording systems export, and what is named but not read."""

import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from io_files import read_warned, refusal, signals, table, vest, write, write_mat73
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

import bspm
from bspm.io import find_recordings, source_files
from optional import needs

X = signals(4, 300)
COUNTS = np.rint(X * 1000).astype(int)


def carto():
    rows = [["M1-M2(92)", "CS1-CS2(101)", "V1(22)", "I(110)"], *COUNTS.T]
    title = "ECG_Export_4.0\nRaw ECG to MV (gain) = 0.003000\nUnipolar Mapping Channel=M1\n"
    return title + "".join("".join(f"{cell:<30}" for cell in row) + "\r\n" for row in rows)


def ensite(element="DisplayedWaveforms", preamble=True):
    lines = [
        *("St. Jude Medical. File Revision : 5.2", f"Export Data Element : {element}"),
        *(f"   Electrode[{n}](name, channel): {n + 1},{n}" for n in range(600)),
        *("channel,catheter name,electrode name", "7,CS,D", ""),
        "Number of samples (rows): ,300",
    ]
    waves = ("V1{}(FLT)", "CS(D-2)_c1{}(FLT)", "c7{}")
    header = [
        "t_dws,t_secs,t_usecs,t_ref",
        *(w.format(s) for w in waves for s in ("", "_ds", "_ps")),
    ]
    rows = [
        [
            " 11:40:50.960",
            1,
            round(n / 2034.5e-6),
            f"{n / 2034.5:.4f}",
            *(f"{v},2,0" for v in x),
            "",
        ]
        for n, x in enumerate(X[:3].T)
    ]
    return "\n".join(lines * preamble) + "\n" + table([header, *rows]) + "EOF\n"


def test_carto(tmp_path):
    recording = bspm.read(write(tmp_path / "P1_ECG_Export.txt", carto()))
    assert (recording.fs, recording.names) == (1000, ["M1-M2", "CS1-CS2", "V1", "I"])
    assert_allclose(recording.signals, COUNTS * 0.003)


def test_a_real_carto_export(data):
    path = data / "ep-exports/2-Map_P1_ECG_Export.txt"
    recording = bspm.read(path)
    assert_allclose(recording.signals, np.loadtxt(path, skiprows=4).T * 0.003)
    one, two, three = recording.pick(["I", "II", "III"]).signals
    assert_allclose(one + three, two, atol=0.01)  # Einthoven's law, so the names are in place


@pytest.mark.parametrize("preamble", [True, False])
def test_ensite(tmp_path, preamble):
    path = write(tmp_path / "waves.csv", ensite(preamble=preamble))
    recording = bspm.read(path)
    assert recording.names == ["V1", "CS(D-2)_c1", "CS(D)_c7" if preamble else "c7"]
    assert recording.fs == 2034.5
    assert_array_equal(recording.signals, X[:3])
    assert find_recordings(tmp_path) == [path]


def test_ensite_without_all_its_waves(tmp_path):
    path = write(tmp_path / "a.csv", ensite("Electrode_Locations"))
    assert "EnSite export (Electrode_Locations)" in refusal(path)
    assert not find_recordings(tmp_path)
    assert "promises 300" in refusal(write(path, "\n".join(ensite().splitlines()[:-20])))


def test_a_title_of_hundreds_of_lines(tmp_path):
    title = "".join(f"Setting {n}: on\n" for n in range(700))
    recording = bspm.read(write(tmp_path / "a.csv", title + table([[*"abcd"], *X.T])), 500)
    assert_array_equal(recording.signals, X)


def labchart(blocks=1):
    """Channel 2 is empty, channel 3 is in V and channel 4 is a slow pressure."""
    lengths = np.array([[300], [0], [300], [30]]).repeat(blocks, axis=1)
    ends = np.cumsum(lengths.T).reshape(blocks, 4).T
    parts = [[(n + 1) * X[0], (n + 1) * X[2] / 1000, X[3, :30]] for n in range(blocks)]
    return {
        "data": np.concatenate([part for block in parts for part in block]),
        "datastart": np.where(lengths, ends - lengths + 1, -1),
        "dataend": np.where(lengths, ends, -1),
        "samplerate": lengths / 0.6,
        "titles": np.array(["Chest 1", "Off", "Chest 3", "BP"]),
        "unittext": np.array(["V", "mmHg", "mV"]),
        "unittextmap": np.array([[3], [-1], [1], [2]]).repeat(blocks, axis=1),
    }


@pytest.mark.parametrize("version", ["4", "5"])
def test_labchart(tmp_path, version):
    savemat(tmp_path / "a.mat", labchart(), format=version)
    recording = bspm.read(tmp_path / "a.mat")
    assert (recording.names, recording.fs) == (["Chest 1", "Chest 3"], 500)
    assert_allclose(recording.signals, X[[0, 2]])
    assert_allclose(read_warned(tmp_path / "a.mat", leads="BP")[0].signals, X[3:, :30])


def test_labchart_blocks_are_not_joined(tmp_path):
    savemat(tmp_path / "a.mat", labchart(2))
    assert "block1 (0.6 s), block2 (0.6 s)" in refusal(tmp_path / "a.mat")
    assert_allclose(bspm.read(tmp_path / "a.mat", variable="block2").signals, 2 * X[[0, 2]])


def test_labchart_in_16_bits(tmp_path):
    export = labchart()
    export["data"] = np.concatenate([COUNTS[0] - 7, COUNTS[2] - 7, COUNTS[3, :30]]).astype("i2")
    scales = {"scaleunits": [[1e-3], [0], [1e-6], [1]], "scaleoffset": np.full((4, 1), 7)}
    savemat(tmp_path / "a.mat", export | scales)
    assert_allclose(bspm.read(tmp_path / "a.mat").signals, X[[0, 2]], atol=1e-3)


def test_labcharts_simple_format(tmp_path):
    block = {"data": X / 1000, "titles": np.array([*"abcd"]), "units": np.array(["V"] * 4)}
    block["ticktimes"] = np.arange(300) / 500
    savemat(tmp_path / "a.mat", {f"{name}_block1": value for name, value in block.items()})
    recording = bspm.read(tmp_path / "a.mat")
    assert (recording.names, recording.fs) == ([*"abcd"], 500)
    assert_allclose(recording.signals, X)


def brainvision(folder, unit="µV"):
    COUNTS.T.astype("<i2").tofile(folder / "a.eeg")
    channels = "".join(f"Ch{n}=A{n},,1,{unit}\n" for n in range(1, 5))
    return write(
        folder / "a.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=4\n"
        f"SamplingInterval=2000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}",
    )


def test_brainvision(tmp_path):
    needs("mne")
    header = brainvision(tmp_path)
    for file in source_files(header):
        recording = bspm.read(file, start=0.1, leads="A2-A4")
        assert_allclose(recording.signals, COUNTS[1:, 50:] / 1000)
    assert (find_recordings(tmp_path), len(source_files(header))) == ([header], 2)
    assert "--units uV" in read_warned(brainvision(tmp_path, "mV"))[1]
    assert_allclose(bspm.read(header, units="uV").signals, COUNTS / 1000)
    (tmp_path / "a.eeg").unlink()
    assert "a.eeg" in refusal(header)


@pytest.mark.slow
def test_fif_and_eeglab(tmp_path):
    mne = needs("mne")
    raw = mne.io.RawArray(X / 1000, mne.create_info([*"abcd"], 500.0, "ecg"), verbose="error")
    for name in ("a_raw.fif", "a_raw.fif.gz"):
        raw.save(tmp_path / name, verbose="error")
    channels = np.array([(name,) for name in "abcd"], [("labels", object)])
    eeg = {"data": X * 1000, "srate": 500.0, "nbchan": 4, "pnts": 300, "trials": 1, "xmin": 0}
    savemat(tmp_path / "a.set", {"EEG": eeg | {"chanlocs": channels, "event": []}}, appendmat=False)
    assert len(find_recordings(tmp_path)) == 3
    for path in find_recordings(tmp_path):
        recording = bspm.read(path)
        assert (recording.names, recording.fs) == ([*"abcd"], 500)
        assert_allclose(recording.signals, X, atol=1e-6)


def test_without_mne_the_format_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    assert "BrainVision format" in refusal(brainvision(tmp_path))


@pytest.mark.parametrize(
    ("name", "content", "format_name"),
    [
        ("a.xml", '<?xml version="1.0"?>\n<RestingECG>\n<Waveform>', "MUSE"),
        ("a.xml", '<?xml version="1.0"?>\n<RestingECG>'.encode("utf-16"), "MUSE"),
        ("IM0001", bytes(128) + b"DICM" + bytes(50), "DICOM"),
        ("a.Poly5", b"POLY SAMPLE FILEversion 2.03\r\n\x1a" + bytes(200), "Poly5"),
        ("CH1.continuous", "header.format = 'Open Ephys Data Format';" + " " * 5000, "Open Ephys"),
        ("structure.oebin", '{"GUI version": "0.6"}', "Open Ephys"),
        ("continuous.dat", bytes(range(256)), "Open Ephys"),
    ],
    ids=range(7),
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, format_name):
    message = refusal(write(tmp_path / name, content))
    assert format_name in message
    assert "Export it as EDF" in message
    assert "damaged" not in message


def test_a_zlib_stream_that_is_whole_but_not_ended(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": X})
    content, stream = (tmp_path / "a.mat").read_bytes(), zlib.compressobj()
    packed = stream.compress(content[128:]) + stream.flush(zlib.Z_SYNC_FLUSH)
    path = write(tmp_path / "a.mat", content[:128] + struct.pack("<2I", 15, len(packed)) + packed)
    assert_array_equal(bspm.read(path, 500).signals, loadmat(path)["ecg"])


@pytest.mark.parametrize(
    "marks",
    [
        {"bad_leads": [1, 4]},
        {"bad_leads": ["a", 4]},
        {"bad_idx": np.array([1, 4])},
        {"BadChanInd": np.array([1, 4])},
        {"is_bad": np.array([1, 0, 0, 1])},
        {"excluded_channels": ["a", "d"]},
    ],
    ids=range(6),
)
def test_bad_leads_however_they_are_listed(tmp_path, marks):
    write_mat73(tmp_path / "a.mat", {"signals": X, "fs": 500, "names": [*"abcd"], **marks})
    assert sorted(bspm.read(tmp_path / "a.mat").bad_leads) == [0, 3]


@pytest.mark.parametrize("marks", [{"bad_idx": [17, 200]}, {"rather_bad": [1]}, {"rejected": [4]}])
def test_a_list_that_may_be_of_bad_leads_is_pointed_out(tmp_path, marks):
    savemat(tmp_path / "a.mat", {"signals": X, "fs": 500, **marks})
    recording, warned = read_warned(tmp_path / "a.mat")
    assert not recording.bad_leads
    assert f"{next(iter(marks))} is not used" in warned


@pytest.mark.parametrize(("stem", "shape"), [("L", (1200, 20)), ("V", (20, 1200))])
def test_a_wide_header_names_leads_unless_it_is_a_default(tmp_path, stem, shape):
    rows = [[f"{stem}{n}" for n in range(1200)], *signals(20, 1200)]
    recording, warned = read_warned(write(tmp_path / "a.csv", table(rows)), 500)
    assert recording.signals.shape == shape
    assert ("--time-axis 0" in warned) == (stem == "V")


def test_the_readers_of_electrodes_and_meshes_import_no_scipy():
    script = "import bspm.io.electrodes, bspm.io.meshes, sys; print(*sys.modules)"
    assert "scipy" not in subprocess.check_output([sys.executable, "-c", script], text=True).split()


def test_an_npz_imports_no_other_reader(tmp_path):
    bspm.Recording(signals(24), 500, vest()).save(tmp_path / "a.npz")
    script = "import bspm, sys; bspm.read(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.npz"], text=True)
    unwanted = {
        "scipy",
        "h5py",
        "wfdb",
        "pandas",
        "openpyxl",
        "mne",
        "bspm.io.text.decoding",
        "bspm.io.signals.edf",
    }
    assert not unwanted & set(loaded.split())
