import pytest
from io_files import signals, write, write_workbook

import bspm
from bspm.runs.manifest import is_manifest, read_manifest


def test_another_code_page_is_pointed_out(tmp_path):
    text = "file,group\na.npz,Контроль\n"
    with pytest.warns(bspm.BspmWarning, match="not UTF-8.*line 2"):
        read_manifest(write(tmp_path / "m.csv", text.encode("cp1251")))
    for encoding in ("utf-8", "utf-16", "utf-32"):
        path = write(tmp_path / "m.csv", text.encode(encoding))
        assert is_manifest(path)
        assert read_manifest(path)[0].columns == {"group": "Контроль"}


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_cell_keeps_its_line_breaks(tmp_path, delimiter):
    text = 'file|"Sampling\nrate"|note\na.npz|500|"one\r\ntwo\n\nthree\nfour"\n'
    (row,) = read_manifest(write(tmp_path / "m.csv", text.replace("|", delimiter)))
    assert (row.reading, row.columns) == ({"fs": 500}, {"note": "one\ntwo\n\nthree\nfour"})


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    path = write(tmp_path / "m.csv", 'file,note\na.npz,"5 cm\nb.npz,x\nc.npz,y\n')
    with pytest.raises(bspm.InputError, match="quote in line 2"):
        read_manifest(path)


@pytest.mark.parametrize(
    ("column", "cell", "hdf", "value"),
    [
        ("fs", "2,048", "7", None),
        ("fs", "2.048", "7", None),
        ("fs", "976,563", "7", 976.563),
        ("start", "1,200", "7", None),
        ("start", "1,200", "7,5", 1.2),
        ("start", "1.200", "7,5", None),
        ("start", "1.200", "7.5", 1.2),
    ],
)
def test_thousands_or_decimals(tmp_path, column, cell, hdf, value):
    (row,) = read_manifest(write(tmp_path / "m.csv", f"file;{column};hdf\na.npz;{cell};{hdf}\n"))
    if value is None:
        assert "ambiguous" in row.problem
    else:
        assert (row.problem, row.reading[column]) == (None, value)


def test_units_and_totals_are_no_recordings(tmp_path):
    path = write(tmp_path / "m.csv", "file,fs\n,Hz\na.npz,500\nTotal,500\n")
    assert [row.reading for row in read_manifest(path)] == [{"fs": 500}]


@pytest.mark.parametrize("name", ["study.xlsx", "study.xlsx:Cases"])
def test_a_workbook(cli, tmp_path, name):
    for file in ("a.npz", "b.npz"):
        bspm.Recording(signals(2, 400), 100).save(tmp_path / file)
    rows = [["Study"], ["File", "Start", "Group"], ["a.npz", 1.125, "Контроль"], ["b.npz"]]
    write_workbook(tmp_path / "study.xlsx", {"Cases": rows, "Notes": [["x"]]}, ["C3:C4"])
    first, second = read_manifest(tmp_path / name)
    assert first.reading == {"start": 1.125}
    assert first.columns == second.columns == {"group": "Контроль"}
    assert cli("map", name, "-o", "out", "--no-figures", "--method", "welch").exit_code == 0
    assert (tmp_path / "out/summary.csv").read_text("utf-8").count("Контроль") == 2
