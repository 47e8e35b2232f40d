import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from io_files import read_warned, refusal, signals, vest, write_mat73
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import bspm

X = signals()
NAMES = ["I", "II", "V1", "V2", "V10", "Rücken"]
TIMES = np.arange(X.shape[1]) / 500


def cells(value):
    if isinstance(value, dict):
        return {name: cells(item) for name, item in value.items()}
    return np.array(value, dtype=object) if isinstance(value, list) else value


@pytest.fixture(params=["v6", "v7", "v7.3"])
def mat(request, tmp_path):
    def save(**variables):
        path = tmp_path / "a.mat"
        if request.param == "v7.3":
            return write_mat73(path, variables)
        savemat(path, cells(variables), do_compression=request.param == "v7")
        return path

    return save


@pytest.fixture
def npz(tmp_path):
    def save(**arrays):
        np.savez(tmp_path / "a.npz", **arrays)
        return tmp_path / "a.npz"

    return save


@pytest.mark.parametrize(
    "variables",
    [
        {"ts": {"potvals": X, "samplefrequency": 500, "unit": "mV"}},
        {"bspm": {"potvals": X.T, "Fs": "500 Hz", "other": signals(9, 300)}},
        {"ts": {"potvals": 1000 * X, "unit": "uV"}, "fs": 500},
        {"ECG": X.T, "t": TIMES},
        {"data": np.column_stack([TIMES, X.T])},
        {"data": np.vstack([np.arange(120), X, TIMES])},
        {"data": {"trial": X, "label": NAMES, "fsample": 500}},
        {"EEG": {"data": X, "srate": 500, "times": 1000 * TIMES, "nbchan": 6}},
        {"ecg": X, "frequency": 6.5, "time": TIMES},
    ],
    ids=range(9),
)
def test_matlab_shapes(mat, variables):
    recording = bspm.read(mat(**variables))
    assert_allclose(recording.signals, X)
    assert recording.fs == 500


def test_matlab_4(tmp_path):
    savemat(tmp_path / "a.mat", {"val": X, "fs": 500.0}, format="4")
    assert_array_equal(bspm.read(tmp_path / "a.mat").signals, X)


@pytest.mark.parametrize(
    "marks",
    [
        {"badleads": np.array([2.0, 5.0])},
        {"bad_leads": np.array([0, 1, 0, 0, 1, 0])},
        {"leadinfo": np.array([0, 1, 0, 0, 1, 0])},
        {"good_leads": np.array([1, 3, 4, 6])},
        {"bads": ["II", "V10"]},
    ],
)
def test_bad_lead_marks_follow_the_leads_picked(mat, marks):
    path = mat(ts={"potvals": X, "fs": 500, "labels": NAMES, **marks})
    assert list(bspm.read(path).bad_leads) == [1, 4]
    part = bspm.read(path, leads=["V10", "I", "Rücken"], start=0.02, stop=0.1)
    assert_array_equal(part.signals, X[[4, 0, 5], 10:50])
    assert list(part.bad_leads) == [0]


def test_marks_that_fit_no_lead_are_reported(mat):
    assert "badleads is not used" in read_warned(mat(x=X, fs=500, badleads=np.array([3, 70])))[1]


def test_several_matrices_need_a_choice(mat):
    path = mat(torso={"potvals": X, "fs": 500}, sock={"potvals": X[:3], "fs": 1000})
    message = refusal(path)
    assert all(word in message for word in ("torso.potvals", "sock.potvals", "--variable"))
    assert bspm.read(path, variable="torso.potvals").fs == 500
    assert bspm.read(path, variable="sock").fs == 1000
    assert "torso.potvals" in refusal(path, variable="tank")


def test_which_axis_is_time(mat):
    tall = signals(24, 20)
    assert "--time-axis" in refusal(mat(x=tall, fs=500))
    assert_array_equal(bspm.read(mat(x=tall, fs=500), time_axis=0).signals, tall.T)
    assert_array_equal(bspm.read(mat(x=tall.T, fs=500), electrodes=vest()).signals, tall)
    names = [f"E{n}" for n in range(24)]
    assert_array_equal(bspm.read(mat(x=tall[:, :9], fs=500, names=names)).signals, tall[:, :9])
    assert "Assumed that the longer axis is time" in str(bspm.read(mat(x=X.T, fs=500)).notes)


def test_positions_beside_the_signals(mat):
    recording = bspm.read(mat(ecg=signals(24), fs=500, electrodes=vest().T))
    assert_array_equal(recording.positions, vest())


def test_v73_is_read_in_part(tmp_path):
    x = np.tile(signals(50, 400), 100)
    path = write_mat73(tmp_path / "a.mat", {"ts": {"potvals": x, "fs": 1000}})
    tracemalloc.start()
    part = bspm.read(path, start=30, stop=31, leads="7,3", max_size_mb=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(part.signals, x[[7, 3], 30_000:31_000])
    assert peak < x.nbytes / 10


def test_units_and_amplitudes(npz):
    path = npz(ecg=1000 * X, fs=500, unit="mV")
    assert "--units uV" in read_warned(path)[1]
    assert_allclose(bspm.read(path, units="µV").signals, X)
    assert "--units V" in read_warned(npz(ecg=X / 1000, fs=500))[1]
    assert "use V, mV" in refusal(path, units="furlongs")


def test_rates(npz):
    assert "replaces the file's 500 Hz" in read_warned(npz(x=X, fs=500), fs=1000)[1]
    assert "implausibly low" in read_warned(npz(x=X, fs=2.048))[1]
    assert "several rates" in refusal(npz(x=X, fs=500, srate=1000))
    assert bspm.read(npz(x=X, sampling_rate="2 kHz")).fs == 2000


def test_numpy_with_own_keys(npz, tmp_path):
    recording = bspm.read(npz(ECG=X.T, sample_rate=500, ch_names=NAMES, bads=[0]))
    assert_array_equal(recording.signals, X)
    assert (recording.names, list(recording.bad_leads)) == (NAMES, [0])
    assert_array_equal(bspm.read(npz(signals=X.T, fs=500)).signals, X)
    timed = npz(signals=np.vstack([TIMES, X]), fs=500, names=["time", *NAMES])
    assert bspm.read(timed).names == NAMES
    np.save(tmp_path / "b.npy", X.T.astype(">f4"))
    assert_array_equal(bspm.read(tmp_path / "b.npy", fs=500).signals, X.astype("f4"))


@pytest.mark.parametrize("shape", [(1, 50), (3, 3), (24, 24), (24, 100), (1200, 40)])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_saved_recording_comes_back_whole(tmp_path, shape, dtype):
    x = signals(*shape).astype(dtype)
    x[0] = np.arange(shape[1]) / 100
    saved = bspm.Recording(x, 499.5)
    if shape[0] == 24:
        positions = vest()
        positions[3] = np.nan
        saved = saved.replace(
            positions=positions,
            names=["time", "Status", *"aabcdefghijklmnopqrstu"],
            true_hdf=7.25,
            bad_leads={2: "noisy", 5: "off"},
            mesh=bspm.Surface(vest(), [[1, 2, 3], [2, 3, 4], [5, 6, 9]]),
            notes=["Filtered."],
        )
    saved.save(tmp_path / "a.npz")
    again = bspm.read(tmp_path / "a.npz")
    assert again.content_hash() == saved.content_hash()
    assert again.to_arrays().keys() == saved.to_arrays().keys()
    for key, value in saved.to_arrays().items():
        assert_array_equal(again.to_arrays()[key], value)


def test_electrograms_beside_signals(npz):
    x, egm = signals(24), signals(40, seed=1)
    path = npz(signals=x, fs=500, positions=vest(), names=np.arange(24).astype(str), egms=egm)
    assert_array_equal(bspm.read(path).signals, x)
    inside = bspm.read(path, variable="egms")
    assert_array_equal(inside.signals, egm)
    assert inside.positions is None


def test_npz_needs_no_heavy_import(npz):
    heavy = ("scipy", "h5py", "pandas", "wfdb", "matplotlib", "pyvista", "mne", "numba")
    script = f"import sys, bspm; bspm.read(sys.argv[1]); print(set({heavy}) & set(sys.modules))"
    path = npz(signals=signals(24), fs=500, positions=vest())
    assert subprocess.check_output([sys.executable, "-c", script, path]).strip() == b"set()"


@pytest.mark.parametrize(
    ("leads", "rows"),
    [("II,v1-V10", [1, 2, 3, 4]), ("0-1,5", [0, 1, 5]), ([-1, "I"], [5, 0]), (slice(2), [0, 1])],
)
def test_leads(npz, leads, rows):
    recording = bspm.read(npz(x=X, fs=500, names=NAMES), leads=leads)
    assert_array_equal(recording.signals, X[rows])
    assert recording.names == [NAMES[row] for row in rows]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"leads": "V7"}, "no lead named 'V7'"),
        ({"leads": "V2-I"}, "backwards"),
        ({"leads": "I,I"}, "only once"),
        ({"start": 5}, "recording of 0.24 s"),
        ({"axes": "XYZ"}, "axis code"),
    ],
)
def test_options_that_do_not_fit(npz, options, cause):
    assert cause in refusal(npz(x=X, fs=500, names=NAMES), **options)


def test_a_time_axis_that_reversed_plain_hdf5_is_not_followed_in_silence(tmp_path):
    import h5py

    path = tmp_path / "plain.h5"
    with h5py.File(path, "w") as file:
        file["short"], file["long"] = X.T, np.zeros((100_001, 2), "f4")
    assert_allclose(bspm.read(path, fs=500, variable="short", time_axis=0).signals, X, rtol=1e-6)
    with pytest.raises(bspm.InputError, match="if it has 2 leads, give --time-axis 0"):
        bspm.read(path, fs=500, variable="long", time_axis=1)
    with pytest.warns(bspm.BspmWarning) as caught:
        bspm.read(path, fs=500, variable="short", time_axis=1)
    assert any("if it has 6 leads, give --time-axis 0" in str(each.message) for each in caught)


def test_a_row_of_dashes_among_nameless_electrodes_is_pointed_out(tmp_path):
    rows = "".join(f"{x},{y},{z}\n" for x, y, z in vest()[::5])
    (tmp_path / "e.csv").write_text(f"x,y,z\n-,-,-\n{rows}")
    np.save(tmp_path / "x.npy", X)
    with pytest.warns(bspm.BspmWarning, match="no name and no position on line 2"):
        recording = bspm.read(tmp_path / "x.npy", fs=500, electrodes=tmp_path / "e.csv")
    assert np.isnan(recording.positions[0]).all()
