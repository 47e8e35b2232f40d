import json

import numpy as np

from bspm.core.tables import json_line, write_csv


def test_arrays_and_lists_give_the_same_cells_and_json(tmp_path):
    numbers = np.array([1 / 3, -1e-20, np.nan, np.inf, -np.inf, 2])
    arrays = {"f": numbers, "s": numbers.astype("f4"), "i": np.arange(-3, 3), "b": numbers > 0}
    lists = {name: list(column) for name, column in arrays.items()}
    write_csv(tmp_path / "arrays.csv", arrays)
    write_csv(tmp_path / "lists.csv", lists)
    assert (tmp_path / "arrays.csv").read_bytes() == (tmp_path / "lists.csv").read_bytes()
    assert json_line(arrays) == json_line(lists) == json_line(json.loads(json_line(arrays)))
    assert json.loads(json_line(arrays))["f"] == [1 / 3, -1e-20, None, None, None, 2]
