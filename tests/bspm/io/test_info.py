import json

import numpy as np
from io_files import signals, table, vest, write, write_edf
from scipy.io import savemat

import bspm
from bspm.io import find_recordings, source_files


def test_info_says_what_was_read_assumed_and_bad(cli, demo):
    x = 1000 * demo.signals[::20].T
    x[:, 3] = 0
    savemat("a.mat", {"ecg": x, "Fs": 500, "badleads": 1})
    output = cli("info", "a.mat", "--units", "uV").output
    for words in ("MATLAB v5", "2000 samples at 500 Hz", "longer axis is time", "3: flat"):
        assert words in output
    assert "0: marked bad in the file" in output
    assert "implausibly large" in cli("info", "a.mat").output


def test_info_as_json_goes_on_after_a_failure(cli, tmp_path):
    write_edf(tmp_path / "a.edf", signals(3, 1000), 250)
    write(tmp_path / "empty.csv", "")
    run = cli("info", "empty.csv", "a.edf", "--json", "--leads", "A2-A3", "--stop", 2)
    failed, read = map(json.loads, run.stdout.splitlines())
    assert run.exit_code == 1
    assert failed["error"].startswith("empty.csv: the file is empty")
    assert (read["names"], read["duration"], read["fs"]) == (["A2", "A3"], 2, 250)


def test_info_on_geometry(cli, tmp_path):
    write(tmp_path / "e.pts", table(vest(), " "))
    run = cli("info", "e.pts", "--axes", "LIP")
    assert "positions  24" in run.output
    assert "upright torso" in run.output


def test_a_folder_holds_more_than_recordings(tmp_path):
    x = signals(24, 1500)
    bspm.Recording(x, 500).save(tmp_path / "deeper/a.npz")
    bspm.save_result(bspm.welch_df(x, 500), tmp_path / "result.npz")
    savemat(tmp_path / "torso.mat", {"node": vest()})
    np.savetxt(tmp_path / "b.csv", x[:3].T, delimiter=",")
    np.savetxt(tmp_path / "rows.txt", x[:3])
    write(tmp_path / "broken.mat", "")
    write(tmp_path / "._b.csv", b"\0\5")
    write(tmp_path / "README.txt", "Recorded in 2024.\n")
    write(tmp_path / "e.csv", table([["name", *"xyz"], *([n, *p] for n, p in enumerate(vest()))]))
    header = write(tmp_path / "r.hea", "r 1 100 50\nr.mat 16+24 200/mV\n")
    samples = write(tmp_path / "r.mat", bytes(124))
    found = [path.name for path in find_recordings(tmp_path)]
    assert found == ["b.csv", "broken.mat", "r.hea", "rows.txt"]
    assert tmp_path / "deeper/a.npz" in find_recordings(tmp_path, recursive=True)
    assert source_files(samples) == source_files(tmp_path / "r") == [header, samples]
