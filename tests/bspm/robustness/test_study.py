"""A sweep's design, its references and its files."""

import csv
import errno
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspm
import references
from bspm.core.tables import rows_of

SMALL = ["--white-snr", "10,1", "--harmonic-snr", 1, "--layouts", 8, "--no-grid", "--no-figures"]


@pytest.fixture
def case(demo, rng):
    small = demo.pick(bspm.spread_subset(demo.positions, 20))
    return small.replace(signals=references.f_waves(rng, 20, 600, 200), fs=200)


@pytest.fixture
def files(cli, case):
    for name, sign in (("a", 1), ("b", -1)):
        case.replace(signals=sign * case.signals).save(f"{name}.npz")
    return ["a.npz", "b.npz"]


def table(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_the_default_is_the_papers_study(demo):
    result = bspm.sweep(demo.replace(signals=demo.signals[:, ::5], fs=100), grid=False)
    wavelet = [row for row in rows_of(result.trials) if row["method"] == "wavelet"]
    assert len(result.trials["case"]) == 2 * len(wavelet) == 34
    assert [row["white_snr_db"] for row in wavelet[1:6]] == [60, 30, 10, 5, 1]
    assert [row["harmonic_snr_db"] for row in wavelet[6:11]] == [60, 30, 10, 5, 1]
    assert [row["n_leads"] for row in wavelet[10:]] == [567, 256, 127, 67, 64, 32, 16]


def test_shared_work_equals_mapping_each_trial_on_its_own(case):
    case.signals[3] = np.nan
    methods = {name: name for name in ("wavelet", "welch", "driver")}
    methods |= {
        "own wavelet": lambda trial: bspm.df_map(trial, "wavelet"),
        "own welch": lambda trial: bspm.df_map(trial, "welch"),
        "own driver": bspm.driver_frequency,
    }
    # A user's function never sees the broken lead, so it must not set the map's frame here.
    case.positions[3] = np.nan
    study = {"white_snr": 3, "harmonic_snr": 2, "layouts": [12], "crossed": True}
    with pytest.warns(bspm.BspmWarning, match="left out"):
        found = bspm.sweep(case, methods=methods, **study).trials["hdf_hz"].reshape(8, 2, 3)
    assert_allclose(found[:, 0], found[:, 1], atol=1e-3)
    assert len(np.unique(found[:, 0, 0])) > 4


def test_lead_lists_and_per_lead_functions_equal_scipy(case):
    result = bspm.sweep(
        case,
        methods=["welch", lambda trial: references.welch_df(trial.signals, trial.fs)],
        white_snr=1,
        harmonic_snr=None,
        layouts={"three": [case.names[2], 5, 9]},
        grid=False,
    )
    ours, scipys = result.trials["hdf_hz"].reshape(3, 2).T
    assert_array_equal(ours, scipys)
    assert ours[2] == pytest.approx(references.welch_df(case.signals[[2, 5, 9]], case.fs).max())


def test_without_truth_errors_are_against_the_clean_estimate_and_kept_apart(case):
    unknown = case.replace(signals=-case.signals, true_hdf=None)
    result = bspm.sweep([case, unknown], white_snr=1, harmonic_snr=1, layouts=None)
    rows = [row for row in rows_of(result.trials) if row["case"] == "recording-2"]
    for row in rows[:2]:
        assert row["reference_hz"] == pytest.approx(bspm.df_map(unknown, row["method"]).hdf)
        assert row["abs_error_hz"] == 0
    assert {row["reference"] for row in rows} == {"clean_estimate"}
    assert result.accuracy["reference"] == ["true_hdf"] * 6 + ["clean_estimate"] * 6
    assert set(result.accuracy["n_cases"]) == {1}
    assert "clean estimate" in result.describe()
    assert "clean estimate" in " ".join(t.get_text() for ax in result.plot().axes for t in ax.texts)


@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
def test_beats_are_pointed_out_or_cleaned_away(data):
    raw = bspm.read(data / "aftdb" / "s01.hea", stop=15)
    study = {"methods": "welch", "white_snr": 10, "harmonic_snr": None, "layouts": None}
    with pytest.warns(bspm.BspmWarning, match="ventricular beats.*--clean"):
        bspm.sweep(raw, **study)
    found = bspm.sweep(raw, clean=True, **study).trials["reference_hz"]
    assert_allclose(found, bspm.df_map(bspm.clean(raw), "welch").hdf)


def test_layouts_that_a_case_cannot_have_are_left_out(case):
    with pytest.warns(bspm.BspmWarning, match="too few placed leads.*: 64"):
        result = bspm.sweep(case, white_snr=None, harmonic_snr=None, layouts=[64, 8], grid=False)
    assert set(result.trials["layout"]) == {"all", "8"}


@pytest.mark.parametrize(
    "wrong",
    [
        {"white_snr": [np.nan]},
        {"layouts": ["V1", "V2"]},
        {"layouts": {"all": 8}},
        {"layouts": {"chest": ["V9"]}},
        {"methods": "fft"},
        {"methods": bspm.welch_df},
        {"methods": lambda recording: "seven", "layouts": None},
        {"repeats": 10**9},
        {"seed": -1},
        {"snr": 5},
    ],
)
@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
def test_wrong_settings_are_refused(case, wrong):
    with pytest.raises(bspm.InputError):
        bspm.sweep(case, **wrong)


def test_the_command_writes_every_file_and_goes_past_a_bad_one(cli, files, case):
    Path("mine.py").write_text("def seven(recording):\n    return 7.0\n")
    Path("list.csv").write_text("file,true_hdf,name\na.npz,6.5,=A1\nb.npz,,\ngone.npz,,\n")
    Path("chest.txt").write_text("\n".join(case.names[:4]))
    own = ["--estimator", "mine.py:seven", "--lead-list", "chest.txt", "--method", "driver"]
    run = cli("sweep", "list.csv", "-o", "out", *SMALL, *own, "--figures", "--json")
    assert run.exit_code == 1
    first, _, gone = map(json.loads, run.stdout.splitlines())
    assert run.stderr.count("gone.npz") == gone["error"].count("gone.npz") == 1
    trials = table("out/trials.csv")
    assert len(trials) == 2 * len(first["trials"]["hdf_hz"]) == 2 * 6 * 2
    assert (trials[1]["case"], trials[1]["method"], trials[1]["abs_error_hz"]) == (
        "'=A1",
        "seven",
        "0.5",
    )
    assert (trials[-1]["layout"], trials[-1]["n_leads"]) == ("chest", "4")
    assert 0 <= float(trials[0]["confidence"]) <= 1
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")
    stored = bspm.load_result("out/sweep.npz")
    assert list(stored.failed) == ["gone"]
    assert_allclose(stored.tests["p"], [float(row["p"]) for row in table("out/tests.csv")])


def test_the_inputs_order_changes_no_table(cli, files):
    cli("sweep", *files, "-o", "one", *SMALL)
    cli("sweep", *reversed(files), "-o", "two", *SMALL)
    for name in ("trials.csv", "accuracy.csv", "tests.csv"):
        assert table(f"one/{name}") == table(f"two/{name}") != []


def test_a_study_may_grow_but_another_needs_overwrite(cli, files):
    assert cli("sweep", files[0], "-o", "out", *SMALL).exit_code == 0
    assert cli("sweep", *files, "-o", "out", *SMALL).exit_code == 0
    both = table("out/trials.csv")
    for other in ([*files, "--seed", 1], files[:1], [files[0], "gone.npz"]):
        run = cli("sweep", *other, "-o", "out", *SMALL)
        assert (run.exit_code, table("out/trials.csv")) == (1, both)
        assert "--overwrite" in run.stderr
    assert cli("sweep", *files, "--seed", 1, "-o", "out", *SMALL, "--overwrite").exit_code == 0
    assert table("out/trials.csv") != both


def test_an_edited_estimator_is_not_taken_for_the_old_one(cli, files):
    for rate in (7, 8):
        Path("mine.py").write_text(f"RATE = {rate}\ndef guess(recording):\n    return RATE\n")
        assert (
            cli("sweep", *files, "-o", "out", *SMALL, "--estimator", "mine.py:guess").exit_code == 0
        )
        assert table("out/trials.csv")[-1]["hdf_hz"] == str(rate)
        for path in Path("out").glob("[!.]*"):
            path.unlink()


def test_a_full_disk_is_explained(cli, files, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("bspm.core.storage.write_npz", full)
    run = cli("sweep", *files, "-o", "out", *SMALL)
    assert run.exit_code == 1
    assert "disk is full" in run.stderr
    assert [path.name for path in Path("out").iterdir()] == [".bspm"]


def test_wrong_usage_exits_with_2(cli):
    for words in (["--white-snr", "loud"], ["--layouts", 0], ["--estimator", "nothing"]):
        assert cli("sweep", "a.npz", "-o", "out", *words).exit_code == 2


def test_the_boxes_show_the_cases_percentiles(case):
    cases = [case.replace(signals=k * case.signals, true_hdf=5 + k) for k in range(1, 6)]
    study = {"white_snr": None, "harmonic_snr": None, "layouts": None}
    (ax,) = bspm.sweep(cases, methods={"$five$": lambda _: 5}, **study).plot().axes
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert set(drawn[~np.isnan(drawn)].round(6)) == {1, 1.2, 2, 3, 4, 4.8, 5}
