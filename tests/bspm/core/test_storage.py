import csv
import dataclasses

import numpy as np
import pytest

import bspm
from bspm.core.atomic import atomic_write
from bspm.core.tables import json_line, write_csv


def assert_same(found, expected):
    assert type(found) is type(expected)
    if dataclasses.is_dataclass(expected):
        for field in dataclasses.fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    else:
        np.testing.assert_equal(found, expected)


@pytest.fixture
def saved(demo, tmp_path):
    bspm.df_map(demo.pick(range(0, 567, 9))).save(tmp_path / "map.npz")
    return tmp_path / "map.npz"


@pytest.mark.parametrize("method", ["wavelet", "welch"])
def test_a_map_comes_back_whole(demo, tmp_path, method):
    with pytest.warns(bspm.BspmWarning):
        result = bspm.df_map(demo.replace(bad_leads={3: "loose"}), method)
    result.save(tmp_path / "map.npz")
    assert_same(bspm.load_result(tmp_path / "map.npz"), result)
    with np.load(tmp_path / "map.npz", allow_pickle=False) as plain:
        assert (plain["format_version"], plain["hdf"]) == (1, result.hdf)


@pytest.mark.parametrize("kernel", [bspm.wavelet_df, bspm.welch_df, bspm.cwt])
def test_array_results_come_back_whole(demo, tmp_path, kernel):
    result = kernel(demo.signals[:2], 500)
    bspm.save_result(result, tmp_path / "result.npz")
    assert_same(bspm.load_result(tmp_path / "result.npz"), result)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with np.load(saved) as arrays:
        newer = {**arrays, "format_version": 99}
    np.savez(saved, **newer)
    with pytest.raises(bspm.InputError, match=r"version 99.*Upgrade"):
        bspm.load_result(saved)


def test_other_and_damaged_files_are_explained(saved, demo):
    saved.write_bytes(saved.read_bytes()[:5000])
    with pytest.raises(bspm.InputError, match=r"map\.npz is damaged"):
        bspm.load_result(saved)
    demo.save(saved, overwrite=True)
    with pytest.raises(bspm.InputError, match="If it is a recording"):
        bspm.load_result(saved)


def test_nothing_is_overwritten_or_half_written(saved):
    before = saved.read_bytes()
    with pytest.raises(FileExistsError, match="overwrite"):
        bspm.load_result(saved).save(saved)
    with pytest.raises(KeyboardInterrupt), atomic_write(saved, overwrite=True) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_file_that_appears_during_the_write_is_kept(tmp_path):
    with pytest.raises(FileExistsError), atomic_write(tmp_path / "a"):
        (tmp_path / "a").write_text("theirs")
    assert (tmp_path / "a").read_text() == "theirs"


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", {"name": ["=1+1", "-aVR", 'é,"'], "x": [-1.5, np.nan, 2]})
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1:] == [["'=1+1", "-1.5"], ["'-aVR", ""], ['é,"', "2"]]
    assert json_line({"df": np.array([1.5, np.nan])}) == '{"df": [1.5, null]}'
