import h5py
import numpy as np
import pytest
from io_files import refusal, signals, write, write_mat73, write_workbook
from scipy.io import savemat

import bspm
from bspm.io import limits

X = signals(4, 200)


def nested(value, depth):
    return value if depth == 0 else {"s": nested(value, depth - 1)}


@pytest.mark.parametrize("delimiter", [",", " "])
def test_too_many_named_columns(tmp_path, delimiter):
    rows = [[f"L{n}" for n in range(150_000)], ["0.1"] * 150_000]
    path = write(tmp_path / "a.csv", "\n".join(map(delimiter.join, rows)))
    assert "channel limit of 100000" in refusal(path, fs=500)
    with pytest.raises(bspm.InputError, match="column limit of 1000"):
        bspm.read_electrodes(path)


def test_a_rate_over_the_limit(tmp_path):
    np.savez(tmp_path / "a.npz", signals=X, fs=1e12)
    for options in ({}, {"fs": 2e6}):
        assert "rate limit of 1000000" in refusal(tmp_path / "a.npz", **options)


@pytest.mark.parametrize("save", [savemat, write_mat73])
def test_structs_nested_too_deep(tmp_path, save):
    save(tmp_path / "a.mat", nested({"ecg": X}, 30))
    assert "nesting limit of 16" in refusal(tmp_path / "a.mat", fs=500)
    save(tmp_path / "a.mat", {"ecg": X, **nested(1, 30)})
    assert bspm.read(tmp_path / "a.mat", 500).n_leads == 4


@pytest.mark.parametrize("save", [savemat, write_mat73])
def test_too_many_variables(tmp_path, monkeypatch, save):
    monkeypatch.setattr(limits, "VARIABLES", limits.Limit("variable", 50, ""))
    save(tmp_path / "a.mat", {"s": {a: dict.fromkeys("abcdefgh", 1) for a in "abcdefgh"}})
    assert "variable limit of 50" in refusal(tmp_path / "a.mat")


def test_a_struct_that_holds_itself(tmp_path):
    with h5py.File(write_mat73(tmp_path / "a.mat", {"s": {}}), "a") as file:
        file["s/a"] = file["s/b"] = file["s/c"] = file["s"]
    assert "nesting limit" in refusal(tmp_path / "a.mat")


def test_a_workbook_that_is_too_large(tmp_path):
    path = write_workbook(tmp_path / "e.xlsx", {"Vest": [{"ZZZ": 1}]})
    with pytest.raises(bspm.InputError, match="column limit"):
        bspm.read_electrodes(path)
