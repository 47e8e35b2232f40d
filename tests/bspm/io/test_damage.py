import gzip
import io
import pickle
import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from io_files import refusal, signals, table, write, write_edf, write_mat73
from scipy.io import savemat

import bspm

X = signals(4, 200)
WRITERS = {
    "a.npz": lambda path: np.savez(path, signals=X, fs=100),
    "packed.npz": lambda path: np.savez_compressed(path, signals=X, fs=100),
    "a.npy": lambda path: np.save(path, X),
    "v4.mat": lambda path: savemat(path, {"x": X}, format="4"),
    "v6.mat": lambda path: savemat(path, {"ts": {"potvals": X}}),
    "v7.mat": lambda path: savemat(path, {"ts": {"potvals": X}}, do_compression=True),
    "v73.mat": lambda path: write_mat73(path, {"ts": {"potvals": X}}),
    "a.edf": lambda path: write_edf(path, X, 100),
    "a.bdf": lambda path: write_edf(path, X, 100),
}


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith("df")])
def test_a_cut_file_is_refused_wherever_it_ends(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    assert bspm.read(path, fs=100).n_leads == 4
    content = path.read_bytes()
    for length in (1, 7, 100, 130, 300, len(content) // 2, len(content) - 9):
        message = refusal(write(path, content[:length]), fs=100)
        assert "damaged" in message or "but holds text" in message, length
    assert "empty" in refusal(write(path, b""))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mat", table(X), "named .mat but holds text"),
        ("a.csv", b"\x93NUMPY" + bytes(100), "named .csv but holds NumPy"),
        ("a.csv", gzip.compress(b"1,2"), "gzip"),
        ("a.csv", b"PK\x03\x04 [Content_Types].xml", "spreadsheet"),
        ("a.edf", "<!DOCTYPE html><html>", "web page"),
        ("a.mat", "version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("a.dat", bytes(range(256)), ".hea file beside it"),
        ("a.hea", "Dear colleague,", "not a WFDB header"),
        ("a.txt", "[Header]\nChannels exported: 2\n", "no [Data] section"),
    ],
    ids=range(9),
)
def test_a_mislabelled_file_is_named_for_what_it_is(tmp_path, name, content, cause):
    assert cause in refusal(write(tmp_path / name, content))


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_pickle_is_loaded(tmp_path):
    trace = tmp_path / "trace"
    objects = np.array([LeavesATrace(trace)])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", signals=objects, fs=500)
    write(tmp_path / "b.npy", pickle.dumps(objects))
    for name in ("a.npy", "a.npz", "b.npy"):
        assert "pickle" in refusal(tmp_path / name)
        with pytest.raises(bspm.InputError):
            bspm.read_electrodes(tmp_path / name)
    np.savez(tmp_path / "c.npz", signals=X, fs=500, names=objects)
    with pytest.warns(bspm.BspmWarning, match="names is not used"):
        bspm.read(tmp_path / "c.npz")
    assert not trace.exists()


def claim_too_much(path):
    """A small file whose header claims several GB."""
    header = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": (500, 10**7)}
    np.lib.format.write_array_header_1_0(header, description)
    if path.suffix == ".npy":
        write(path, header.getvalue())
    elif path.suffix == ".npz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("signals.npy", header.getvalue())
    elif path.suffix == ".hea":
        write(path.with_suffix(".dat"), bytes(100))
        write(path, "a 1 100 5000000000\na.dat 16 200/mV 16 0 0 0 0 II\n")
    elif path.name == "v73.mat":
        with h5py.File(write_mat73(path, {}), "a") as file:
            file.create_dataset("x", (10**7, 500), "f8", chunks=(100, 100))
    else:
        savemat(path, {"x": X})
        shape, claim = struct.pack("<2i", *X.shape), struct.pack("<2i", 500, 10**7)
        write(path, path.read_bytes().replace(shape, claim))
    return path


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.hea", "v73.mat", "v6.mat"])
def test_a_huge_claim_is_refused_before_memory_is_taken(tmp_path, name):
    path = claim_too_much(tmp_path / name)
    refusal(path, fs=100)  # imports are not what is measured
    tracemalloc.start()
    message = refusal(path, fs=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "size limit of 2000 MB" in message
    assert "--max-size-mb" in message
    assert peak < 5e6


@pytest.mark.parametrize("name", WRITERS)
def test_the_size_limit_is_adjustable(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert "size limit of 0.002 MB" in refusal(tmp_path / name, fs=100, max_size_mb=0.002)


def test_what_is_no_file(tmp_path):
    assert "folder" in refusal(tmp_path)
    with pytest.raises(FileNotFoundError):
        bspm.read(tmp_path / "absent.mat")
    with pytest.raises(bspm.InputError, match=r"bspm\.Recording"):
        bspm.read(X)
