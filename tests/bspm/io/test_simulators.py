"""The signals of simulators, and other files that describe themselves."""

import h5py
import numpy as np
import pytest
from io_files import (
    igb,
    labchart_text,
    read_warned,
    refusal,
    signals,
    table,
    vest,
    write,
    write_chaste,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import bspm
from bspm.io import find_recordings, source_files
from bspm.io.description import describe
from optional import needs

X = signals(4, 300)
NAMES = ["II", "V1", "aVF", "V5"]


@pytest.mark.parametrize(
    ("stored", "dtype", "keys"),
    [
        (X, "<f4", {}),
        (X, ">f8", {"type": "double", "systeme": "big_endian", "x": 2, "y": 2}),
        (X, "<f4", {"inc_t": None, "dim_t": 598, "unites_t": None}),
        (X / 1000, "<f4", {"unites": "V", "inc_t": 0.002, "unites_t": "s"}),
        (np.rint(1e4 * (X - 0.5)), "<i2", {"type": "short", "facteur": 1e-4, "zero": 0.5}),
    ],
)
def test_igb(tmp_path, stored, dtype, keys):
    path = write(tmp_path / "phie.igb", igb(stored, dtype, **keys))
    recording = bspm.read(path)
    assert recording.fs == 500
    assert_allclose(recording.signals, X, atol=1e-6)
    assert_allclose(bspm.read(path, leads=[3, 0], start=0.1).signals, X[[3, 0], 50:], atol=1e-6)


def test_a_stopped_simulation_is_read_as_the_message_says(tmp_path):
    path = write(tmp_path / "a.igb", igb(X, t=1000)[:-3])
    assert refusal(path).endswith("--stop 0.598.")
    assert_allclose(bspm.read(path, stop=0.598).signals, X[:, :299], atol=1e-6)


def test_what_an_igb_header_gets_wrong_is_said(tmp_path):
    path = tmp_path / "a.igb"
    assert "one number per node" in refusal(write(path, igb(X, type="vec3f")))
    assert "damaged" in refusal(write(path, igb(X, t=200)))
    assert "node limit" in refusal(write(path, igb(X, x=10**10)))
    assert "dim_t" in read_warned(write(path, igb(X, dim_t=299)))[1]


@pytest.mark.parametrize("times", ["Time", "Data_Unlimited"])
def test_chaste(tmp_path, times):
    path = write_chaste(tmp_path / "r.h5", {"V(mV)": 2 * X, "Phi_e(mV)": X}, 0.01, times)
    recording = bspm.read(path)
    assert recording.fs == 100_000
    assert_array_equal(recording.signals, X)
    assert_array_equal(bspm.read(path, variable="V", leads=[2, 0]).signals, 2 * X[[2, 0]])
    assert "V, Phi_e" in refusal(path, variable="W")
    with h5py.File(path, "a") as file:
        file["Data"].attrs["NodeMap"] = [5, 7, 30, 31]
    assert bspm.read(path).names == ["5", "7", "30", "31"]


@pytest.mark.parametrize("holder", ["/", "run", "run/ecg"])
def test_attributes_of_plain_hdf5(tmp_path, holder):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["run/ecg"] = X / 1000
        file[holder].attrs.update(fs=500.0, unit="V", labels=NAMES, nothing=h5py.Empty("f"))
    recording = bspm.read(path, time_axis=1)
    assert (recording.fs, recording.names, describe(str(path)).format) == (500, NAMES, "HDF5")
    assert_allclose(recording.signals, X)
    with h5py.File(tmp_path / "weights.h5", "w") as file:
        file["layer"] = X
    assert find_recordings(tmp_path) == [path]


def test_hdf5_counts_and_times_have_their_own_attributes(tmp_path):
    with h5py.File(path := tmp_path / "a.hdf5", "w") as file:
        file["data"], file["time"] = np.int16(np.rint(1e4 * X.T)), np.arange(300) / 100
        file["data"].attrs.update(conversion=1e-7, unit="volts")
        file["time"].attrs["units"] = "ms"
    recording = bspm.read(path)
    assert recording.fs == 100_000
    assert_allclose(recording.signals, X, atol=1e-6)


@pytest.mark.parametrize("order", "CF")
def test_npy_is_read_in_part(tmp_path, order):
    np.save(path := tmp_path / "a.npy", np.asarray(X, order=order))
    part = bspm.read(path, fs=500, leads=[3, 1], start=0.2, stop=0.4, max_size_mb=0.002)
    assert_array_equal(part.signals, X[[3, 1], 100:200])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.refECG", np.int32(X.shape).tobytes() + np.float32(X).tobytes()),
        ("a.bsm", b";;mbfmat\n\x18\0\0\0\1\0\0" + np.int32(X.shape).tobytes() + X.tobytes()),
        ("a.adaptECG", table([X.shape, *X.reshape(-1, 10)], " ")),
    ],
    ids=["floats", "doubles", "text"],
)
def test_ecgsim_matrices(tmp_path, name, content):
    recording = bspm.read(write(tmp_path / name, content))
    assert recording.fs == 1000
    assert_allclose(recording.signals, X, atol=1e-6)


def test_point_data(tmp_path):
    cloud, x, path = needs("pyvista").PolyData(vest()), signals(24, 12), tmp_path / "a.vtp"
    cloud.save(path)
    assert "no point data over time" in refusal(path)
    for step in np.random.default_rng(0).permutation(12):
        cloud[f"phie_{2 * step}"] = x[:, step]
    cloud["steps"] = 2 * x
    cloud.save(path)
    recording = read_warned(path, fs=250)[0]
    assert_array_equal(recording.signals, x)
    assert_allclose(recording.positions, vest())
    assert_array_equal(read_warned(path, fs=250, variable="steps")[0].signals, 2 * x)
    del cloud.point_data["phie_8"]
    cloud.save(path)
    assert "missing between phie_6 and phie_10" in refusal(path, fs=250)


def test_a_pvd_series(tmp_path):
    cloud, x = needs("pyvista").PolyData(vest()), signals(24, 5)
    for step in range(5):
        cloud["vm"], cloud["phie"] = 2 * x[:, step], x[:, step]
        cloud.save(tmp_path / f"{step}.vtp")
    steps = "".join(f'<DataSet timestep="{2 * k}" file="{k}.vtp"/>' for k in (4, 0, 1, 2, 3))
    path = write(tmp_path / "a.pvd", f"<VTKFile><Collection>{steps}</Collection></VTKFile>")
    recording = read_warned(path)[0]
    assert (recording.fs, len(source_files(path))) == (500, 6)
    assert_array_equal(recording.signals, x)
    (tmp_path / "3.vtp").unlink()
    assert "3.vtp, which is missing" in refusal(path)
    assert "damaged" in refusal(write(path, path.read_bytes()[:-20]))


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_text_has_names_units_and_comments(tmp_path, timed, decimal):
    units = {
        "Range": ["2.000 mV", "10.000 V", "2.000 mV", "20.00 mV"],
        "UnitName": [*"***", "mmHg"],
    }
    lines = labchart_text(X / [[1], [1000], [1], [1]], NAMES, timed, **units).splitlines()
    lines[50] += '\t#* a 5" catheter, then\t#2 flush '
    recording = bspm.read(write(tmp_path / "a.txt", "\r\n".join(lines).replace(".", decimal)))
    assert (recording.fs, recording.names) == (500, NAMES)
    assert recording.bad_leads == {3: "not a voltage (mmHg)"}
    assert_allclose(recording.signals, X)


def test_labchart_text_blocks_are_never_joined(tmp_path):
    first, second = labchart_text(X[:, :100], NAMES), labchart_text(X[:2], NAMES[:2])
    path = write(tmp_path / "a.txt", first + second)
    assert "block1 (0.2 s), block2 (0.6 s)" in refusal(path)
    assert_array_equal(bspm.read(path, variable="block2").signals, X[:2])
    assert "not evenly spaced" in refusal(write(path, first + first.split("mV\n")[-1]))


@pytest.mark.parametrize("unit", ["µV", "\u03bcV", "uV"])
@pytest.mark.parametrize("at_origin", [0, 2, 4])
def test_brainvision_is_scaled_by_its_own_units(tmp_path, unit, at_origin):
    needs("mne")
    np.float32(2000 * X.T).tofile(tmp_path / "a.eeg")
    write(tmp_path / "a.vmrk", "Brain Vision Data Exchange Marker File, Version 1.0\n")
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += ["Codepage=UTF-8", "DataFile=a.eeg", "MarkerFile=a.vmrk", "DataFormat=BINARY"]
    lines += ["DataOrientation=MULTIPLEXED", "NumberOfChannels=4", "SamplingInterval=2000"]
    lines += ["[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]"]
    lines += [*(f"Ch{n}=E{n},,0.5,{unit}" for n in (1, 2, 3, 4)), "[Coordinates]"]
    lines += [f"Ch{n}={int(n > at_origin)},0,0" for n in (1, 2, 3, 4)]
    recording = bspm.read(write(tmp_path / "a.vhdr", "\n".join(lines)))
    assert not recording.bad_leads
    assert_allclose(recording.signals, X, atol=1e-6)


def test_the_headers_of_ecg_kit_and_acqknowledge(tmp_path):
    gain, zero = np.array([1e4, 2e4, 1e4, 1e4]), np.array([0, 100, -50, 0])
    header = {"freq": 500, "gain": gain, "adczero": zero, "desc": NAMES, "units": ["mV"] * 4}
    savemat(
        tmp_path / "kit.mat", {"signal": np.int16(np.rint(X.T * gain + zero)), "header": header}
    )
    savemat(tmp_path / "acq.mat", {"data": X.T, "isi": 2, "isi_units": "ms", "labels": NAMES})
    for name in ("kit.mat", "acq.mat"):
        recording = bspm.read(tmp_path / name)
        assert (recording.fs, recording.names) == (500, NAMES)
        assert_allclose(recording.signals, X, atol=1e-6)


def test_the_waves_of_an_ensite_map(tmp_path):
    rows = [[name, 1, 1e9, *lead] for name, lead in zip("ABAC", X, strict=True)]
    header = ["Trace", "(Point #)", "startTime (abs)", *range(300), "..."]
    text = "Export Data Element: DxL\nSample rate:,2000\n" + table([header, *rows, ["EOF"]])
    recording = bspm.read(write(tmp_path / "Wave_rov.csv", text))
    assert (recording.fs, recording.names) == (2000, ["A #1", "B", "A #3", "C"])
    assert_array_equal(recording.signals, X)
    assert "not recorded at the same time" in " ".join(recording.notes)


@pytest.mark.parametrize("fs", [499.31, 500.4, 249.9, 999.2, 1000.7])
def test_rounded_times_are_no_gap_but_a_lost_sample_is(tmp_path, fs):
    rows = [*zip(np.round(np.arange(5000) / fs, 3), *signals(1, 5000), strict=True)]
    path = write(tmp_path / "a.csv", table([["time", "II"], *rows]))
    assert bspm.read(path).fs == pytest.approx(fs, abs=0.05)
    del rows[2500]
    assert "not evenly spaced" in refusal(write(path, table([["time", "II"], *rows])))


def test_small_steps_may_be_a_simulator_s_ms(tmp_path):
    path = write(tmp_path / "a.txt", table(zip(np.arange(300) / 50, *X, strict=True), " "))
    assert "--fs 50000" in " ".join(bspm.read(path).notes)
    assert "in ms, which gives 50000 Hz" in " ".join(bspm.read(path, fs=50000).notes)
    with pytest.raises(ValueError, match="--fs 50000"):
        bspm.df_map(bspm.read(path))


@pytest.mark.parametrize(
    ("name", "options", "shape", "fs"),
    [
        ("simulators/phie_recovery.igb", {}, (64, 667), 1000 / 3),
        ("simulators/MonodomainLR91_1d.h5", {}, (101, 1001), 1e5),
        ("simulators/electrodes_results.h5", {}, (221, 201), 1e5),
        ("simulators/ecg_gold.txt", {"fs": 50000}, (2, 20002), 5e4),
        ("formats/labchart_file.example.txt", {"variable": "block6"}, (9, 6000), 100),
    ],
)
def test_real_files(data, name, options, shape, fs):
    recording = read_warned(data / name, **options)[0]
    assert (recording.signals.shape, recording.fs) == (shape, pytest.approx(fs))
