import io
import zipfile

import numpy as np
import pytest

from bspm.core import npz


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
