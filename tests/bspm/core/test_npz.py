import io
import json
import zipfile

import numpy as np
import pytest

from bspm.core import npz
from bspm.core.tables import json_line, write_csv


@pytest.mark.parametrize("most_bytes", [npz.MOST_BYTES, 100])
def test_each_entry_is_what_numpy_would_write(rng, monkeypatch, most_bytes):
    monkeypatch.setattr(npz, "MOST_BYTES", most_bytes)
    x = rng.normal(size=(7, 9))
    values = {"rows": x, "columns": x.T, "strided": x[::2, ::-3], "none": x[:, :0], "µ": 2.5}
    values |= {"flags": x > 0, "names": np.array(["a", "βγ"]), "text": np.bytes_("{}"), "e": ""}
    ours, numpys = io.BytesIO(), io.BytesIO()
    npz.write_npz(ours, values)
    np.savez(numpys, **values)
    with zipfile.ZipFile(ours) as found, zipfile.ZipFile(numpys) as expected:
        assert found.namelist() == expected.namelist()
        for name in expected.namelist():
            assert found.read(name) == expected.read(name)


def test_arrays_and_lists_give_the_same_cells_and_json(tmp_path):
    numbers = np.array([1 / 3, -1e-20, np.nan, np.inf, -np.inf, 2])
    arrays = {"f": numbers, "s": numbers.astype("f4"), "i": np.arange(-3, 3), "b": numbers > 0}
    lists = {name: list(column) for name, column in arrays.items()}
    write_csv(tmp_path / "arrays.csv", arrays)
    write_csv(tmp_path / "lists.csv", lists)
    assert (tmp_path / "arrays.csv").read_bytes() == (tmp_path / "lists.csv").read_bytes()
    assert json_line(arrays) == json_line(lists) == json_line(json.loads(json_line(arrays)))
    assert json.loads(json_line(arrays))["f"] == [1 / 3, -1e-20, None, None, None, 2]
