import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ttest_1samp

import bspm
from benchmarks.cases.egm_cases import f_waves
from bspm import egm

QUICK = ("-o", "out", "--no-figures")


def save(name, rate=5.0):
    inside = [egm.synthetic(1e3 / r).signals for r in (rate, rate + 0.5)]
    signals = np.vstack([f_waves(rate + 0.3, 1.2, duration=4, snr_db=30), *inside])
    Path(name).parent.mkdir(exist_ok=True)
    bspm.Recording(signals, 1000, names=["V1", "CS12", "=CS34"]).save(name)
    return name


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_mixed_file_gives_a_table_a_result_and_figures(cli):
    result = cli("egm", save("a.npz"), "-o", "out", "--figure-format", "svg")
    assert result.exit_code == 0
    assert "Atrial HDF 5.50 Hz at =CS34" in result.stdout
    assert "not analysed as electrograms: V1" in result.stdout
    table = rows("out/a.egm.csv")
    assert [(row["lead"], row["cycle1_ms"]) for row in table] == [
        ("CS12", "200"),
        ("'=CS34", "182"),
    ]
    assert len(list(Path("out").glob("a.egm*.svg"))) == 6
    assert bspm.load_result("out/a.egm.npz").summary()["hdf"] == 5.5


def test_json_holds_the_leads_chosen_and_the_surface_lead_left_out_of_them(cli):
    words = ("--json", "--method", "df", "--leads", "CS12", "--surface", "V1")
    found = json.loads(cli("egm", save("a.npz"), *QUICK, *words).stdout)
    assert [(lead["lead"], lead["df_hz"]) for lead in found["leads"]] == [("CS12", 5)]
    assert "cycle1_ms" not in found["leads"][0]
    assert found["surface"]["minus_highest"] == pytest.approx(0.3, abs=0.05)


def test_a_bad_file_costs_only_itself_and_equal_names_stay_apart(cli):
    files = [save(f"{folder}/a.npz", rate) for folder, rate in zip("xyz", (5, 6, 7), strict=True)]
    result = cli("egm", *files, "missing.npz", *QUICK, "--method", "profile", "--surface", "V1")
    assert result.exit_code == 1
    assert "missing.npz" in result.stderr
    assert "Over 3 recordings the surface rate has r = 1.00" in result.stdout
    assert len(list(Path("out").glob("*.egm.csv"))) == 3
    assert [bool(row["error"]) for row in rows("out/egm-summary.csv")] == [False] * 3 + [True]


def test_outputs_are_replaced_only_when_asked(cli):
    cli("egm", save("a.npz"), *QUICK, "--method", "df")
    refused = cli("egm", "a.npz", *QUICK, "--json")
    assert refused.exit_code == 1
    assert "--overwrite" in json.loads(refused.stdout)["error"]
    assert "cf1_hz" not in rows("out/a.egm.csv")[0]
    assert cli("egm", "a.npz", *QUICK, "--overwrite").exit_code == 0
    assert "cf1_hz" in rows("out/a.egm.csv")[0]


def test_overwriting_leaves_no_figure_of_the_earlier_run(cli):
    Path("out").mkdir()
    Path("out/a.egm-cycles.svg").write_text("old")
    cli(
        "egm", save("a.npz"), "-o", "out", "--method", "df", "--figure-format", "svg", "--overwrite"
    )
    assert sorted(path.name for path in Path("out").glob("*.svg")) == ["a.egm-df.svg", "a.egm.svg"]


def test_flutter_is_found_with_no_option_and_the_widening_is_said(cli):
    egm.synthetic(280.0).to_recording().save("a.npz")
    result = cli("egm", "a.npz", *QUICK)
    (row,) = rows("out/a.egm.csv")
    assert list(row)[:2] == ["lead", "rate_hz"]
    assert (round(float(row["cf1_hz"]), 1), row["cycle1_ms"], row["rate_flag"]) == (3.6, "280", "")
    assert "cycles searched in 190-360 ms" in " ".join(result.stdout.split())
    assert not result.stderr


def test_by_the_papers_flutter_is_flagged_and_the_flutter_settings_find_it(cli):
    egm.synthetic(280.0).to_recording().save("a.npz")
    result = cli("egm", "a.npz", *QUICK, "--paper")
    assert "Unlike the papers" not in result.stdout
    assert re.search(r"7\.1\d\*", result.stdout)
    assert "--cycle-range" in result.stderr
    cli("egm", "a.npz", *QUICK, "--overwrite", "--band", 2, 10, "--cycle-range", 180, 340)
    (row,) = rows("out/a.egm.csv")
    assert (round(float(row["cf1_hz"]), 1), row["cycle1_ms"], row["harmonic"]) == (3.6, "280", "")


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["--method", "fft"], 2),
        (["--band", 9, 4], 2),
        (["--cycle-range", 0.12, 0.22], 2),
        (["--surface", "V9"], 1),
        (["--figure-lead", "V9"], 1),
    ],
)
def test_a_mistake_writes_no_result(cli, words, status):
    assert cli("egm", save("a.npz"), *QUICK, *words).exit_code == status
    listed = ["egm-summary.csv"] if status == 1 else []
    assert [path.name for path in Path("out").glob("[!.]*")] == listed


def test_a_manifests_groups_are_compared_without_running_again(cli):
    lines = ["file,Stage,who"]
    for who, (before, after) in enumerate([(6, 5), (7, 5.5), (6.5, 5.9)]):
        lines += [f"{save(f'a{who}.npz', after)},after,{who}"]
        lines += [f"{save(f'b{who}.npz', before)},before,{who}"]
    Path("m.csv").write_text("\n".join(lines))
    words = ("egm", "m.csv", "-o", "out", "--method", "df", "--no-figures", "--jobs", 1)
    wrong = cli(*words, "--compare", "drug")
    assert (wrong.exit_code, "stage, who" in wrong.stderr, Path("out").exists()) == (1, True, False)
    assert "two different labels" in cli(*words, "--compare", "who").stderr
    assert "Two independent groups" in cli(*words, "--compare", "stage").stdout
    result = cli(*words, "--compare", "stage", "--patient", "who")
    assert "6 skipped" in result.stdout
    (row,) = rows("out/egm-groups.csv")
    assert (row["group1"], row["n1"], row["measure"]) == ("before", "3", "hdf")
    assert float(row["difference"]) == pytest.approx(-3.1 / 3, abs=1e-3)
    assert float(row["p_value"]) == pytest.approx(ttest_1samp([1, 1.5, 0.6], 0).pvalue, rel=1e-3)
    cli(*words)
    assert rows("out/egm-groups.csv") == [row]

    # The folder keeps a row that the manifest has lost, but only the manifest is compared.
    Path("m.csv").write_text("\n".join(lines[:-1]))
    cli(*words, "--compare", "stage")
    assert {rows("out/egm-groups.csv")[0][key] for key in ("n1", "n2")} == {"2", "3"}
    shutil.copy("b0.npz", "copy.npz")
    Path("m.csv").write_text("\n".join([*lines, "copy.npz,before,9"]))
    assert "repeat another input's signals" in cli(*words, "--compare", "stage").stderr
    assert {rows("out/egm-groups.csv")[0][key] for key in ("n1", "n2")} == {"3"}
    cli(*words, "--overwrite")
    assert not Path("out/egm-groups.csv").exists()
