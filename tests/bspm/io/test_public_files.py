"""Real files against each format's reference reader."""

import edfio
import numpy as np
import pytest
from io_files import read_warned, refusal, write
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from scipy.spatial import KDTree

import bspm
from bspm.io import find_recordings
from bspm.io.signals import wfdb_records
from geometry.cylinder import fit_cylinder
from optional import needs

MILLIVOLTS = {"V": 1e3, "uV": 1e-3}


@pytest.mark.slow
def test_every_wfdb_record(data):
    headers = sorted(data.rglob("*.hea"))
    assert len(headers) > 40
    for header in headers:
        name = str(header.with_suffix(""))
        reference = wfdb_records.import_wfdb().rdrecord(name, smooth_frames=False)
        for per_frame in set(reference.samps_per_frame):
            rows = [r for r, n in enumerate(reference.samps_per_frame) if n == per_frame]
            recording = read_warned(header, leads=rows)[0]
            expected = [
                reference.e_p_signal[r] * MILLIVOLTS.get(reference.units[r], 1) for r in rows
            ]
            assert_allclose(recording.signals, expected, rtol=2e-7, err_msg=name)
            assert recording.fs == reference.fs * per_frame


@pytest.mark.parametrize("name", ["binformats", "flacformats", "310derive", "test01_00s_skew"])
def test_a_part_of_a_wfdb_record_is_that_of_the_whole(data, name):
    path = data / "formats/wfdb" / name
    part = read_warned(path, start=0.404, stop=2.008)[0]
    assert_array_equal(part.signals, read_warned(path)[0].crop(0.404, 2.008).signals)


def test_every_edf_and_bdf(data):
    paths = sorted((data / "formats/edf-bdf").glob("*.[eb]df"))
    assert len(paths) == 5
    for path in paths:
        reference = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        channels = [signal for signal in reference.signals if signal.label != "Status"]
        for fs in {signal.sampling_frequency for signal in channels}:
            rows = [r for r, signal in enumerate(channels) if signal.sampling_frequency == fs]
            recording = read_warned(path, leads=rows)[0]
            expected = [
                channels[r].data * MILLIVOLTS.get(channels[r].physical_dimension, 1) for r in rows
            ]
            assert_allclose(recording.signals, expected, rtol=2e-7, atol=1e-12, err_msg=path.name)
            assert recording.fs == pytest.approx(fs)


def test_bdf_matches_mne(data):
    path = data / "formats/edf-bdf/test.bdf"
    raw = needs("mne").io.read_raw_bdf(path, verbose="error")
    assert_allclose(bspm.read(path).signals, 1000 * raw.get_data()[:-1], rtol=2e-7)


@pytest.mark.parametrize(
    ("name", "struct", "units"),
    [
        ("utah-ts-structs/Run0066-cs.mat", "ts", "mV"),
        ("utah-ts-structs/rsm10jan01-cs-0004.mat", "ts", "mV"),
        ("map3d-tank/cool1-atdr-run1.mat", "onerun", "uV"),
        ("formats/edf-bdf/test_bdf_eeglab.mat", None, "uV"),
    ],
)
def test_matlab_files_match_scipy(data, name, struct, units):
    reference = loadmat(data / name, simplify_cells=True)
    expected = reference[struct]["potvals"] if struct else reference["data"]
    recording = read_warned(data / name, fs=1000, units=units)[0]
    assert_allclose(recording.signals, expected * MILLIVOLTS.get(units, 1), rtol=2e-7)


def test_simulations(data, simulations):
    for path, recording in zip(sorted(data.glob("simulations/*.npz")), simulations, strict=True):
        with np.load(path) as arrays:
            assert_array_equal(recording.signals, arrays["signals"])
            assert_array_equal(recording.positions, arrays["positions"])
            assert (recording.fs, recording.true_hdf) == (500, arrays["true_hdf"])


def test_the_files_that_scipy_rejects(data):
    folder = data / "dalhousie-torso"
    for name, stem in {
        "daltorso.mat": "daltorso",
        "daltorsoepi.mat:geom{1}": "daltorso",
        "daltorsoepi.mat:geom{2}": "dalepi",
    }.items():
        mesh = bspm.read_mesh(folder / name)
        assert_allclose(mesh.vertices, np.loadtxt(folder / f"{stem}.pts"), atol=1e-2)
        assert_array_equal(mesh.faces + 1, np.loadtxt(folder / f"{stem}.fac"))
    sock = data / "utah-ts-structs/490sock.mat"
    assert bspm.read_mesh(sock).vertices.shape == (490, 3)
    assert "--electrodes" in refusal(sock)


@pytest.mark.parametrize("name", ["bard-avnrt.txt", "bard-pac-svt.txt"])
def test_bard(data, tmp_path, name):
    text = (data / "ep-exports" / name).read_text()
    counts = np.loadtxt(text.partition("[Data]")[2].splitlines(), delimiter=",")
    recording = bspm.read(data / "ep-exports" / name)
    assert text.count("Range: 5mv") == recording.n_leads
    assert_allclose(recording.signals, counts.T * 5 / 32768)
    assert (recording.fs, recording.names[:3]) == (1000, ["I", "III", "V1"])
    cut = write(tmp_path / name, "\n".join(text.splitlines()[:1000]))
    assert "promises 3522 samples" in refusal(cut)


def test_prucka(data):
    recording = bspm.read(data / "ep-exports/prucka.inf")
    assert_array_equal(recording.signals, np.loadtxt(data / "ep-exports/prucka.txt").T)
    assert (recording.fs, recording.names[12]) == (977, "ABL d")


@pytest.mark.parametrize(
    ("name", "axes", "count"),
    [("dalhousie-torso/daltorso.pts", "LIP", 117), ("map3d-tank/tank_leads_192.pts", "LPS", 192)],
)
def test_real_layouts_unwrap(data, tmp_path, name, axes, count):
    """A fast patch, high on the left of the chest, comes out there on the grid."""
    positions = bspm.read_electrodes(data / name, axes).positions
    assert len(positions) == count
    rows, columns = fit_cylinder(positions).cells(positions).T
    x, y, z = (positions - (positions.max(axis=0) + positions.min(axis=0)) / 2).T
    assert np.corrcoef(rows, z)[0, 1] < -0.999
    assert (columns[y < 0.5 * y.min()] < 32).all()
    assert (columns[y > 0.5 * y.max()] > 32).all()
    patch = KDTree(np.column_stack([x, y, z])).query([x.max() / 2, y.min(), z.max() / 2], 12)[1]
    hertz = np.where(np.isin(np.arange(count), patch), 8.0, 5.0)
    np.save(tmp_path / "a.npy", np.sin(2 * np.pi * hertz[:, None] * np.arange(600) / 200))
    result = bspm.df_map(bspm.read(tmp_path / "a.npy", 200, data / name, axes), method="welch")
    row, column = np.argwhere(result.hdf_region).mean(axis=0)
    assert row < 15
    assert 16 < column < 32


def test_the_wrong_axes_are_noticed(data, tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(size=(117, 50)))
    warned = read_warned(tmp_path / "a.npy", 500, data / "dalhousie-torso/daltorso.pts")[1]
    assert "do not look like an upright torso in the axes LPS" in warned


def test_folders_hold_only_their_recordings(data):
    expected = {
        "dalhousie-torso": [],
        "map3d-tank": ["cool1-atdr-run1.mat"],
        "ep-exports": [
            "2-Map_P1_ECG_Export.txt",
            "bard-avnrt.txt",
            "bard-pac-svt.txt",
            "prucka.txt",
        ],
        "simulations": [f"af{n:02}.npz" for n in range(1, 25)],
    }
    for folder, names in expected.items():
        assert [path.name for path in find_recordings(data / folder)] == names
