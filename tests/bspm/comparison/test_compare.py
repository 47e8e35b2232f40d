"""From a folder of stand-in patients to tests, group maps, figures and a methods text."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import bspm
from benchmarks.cases import cohorts
from bspm.comparison.columns import is_usual
from bspm.core.citations import CITATIONS
from bspm.core.tables import as_columns, read_csv, rows_of, write_csv
from bspm.egm.methods import CATALOGUE
from bspm.methods.catalogue import DESCRIBED
from bspm.plotting import kinds, sources
from geometry.cylinder import GRID_SHAPE, fit_cylinder


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    with warnings.catch_warnings(action="ignore", category=bspm.BspmWarning):
        options = {"methods": ["wavelet", "measures"], "figures": False, "jobs": 1}
        return bspm.map_files(cohorts.write_study(root), root / "maps", **options).folder


def table(folder, text, name="summary.csv"):
    """A folder that holds only its table. ``text`` has a row for each word."""
    heading, *rows = (word.split(",") for word in text.split())
    cells = [
        {"name": f"r{n}", "status": "ok", **dict(zip(heading, row, strict=True))}
        for n, row in enumerate(rows)
    ]
    write_csv(folder / name, as_columns(cells))
    return folder


def test_a_planted_slowing_is_found_where_it_was_put(maps):
    found = bspm.compare(maps, "stage", "patient")
    nodes = fit_cylinder(cohorts.electrodes()).points(np.indices(GRID_SHAPE).reshape(2, -1).T)
    distance = cohorts.patch_distance(nodes).reshape(GRID_SHAPE)
    assert found.significant[distance < 0.6].mean() > 0.8
    assert not found.significant[distance > 1.4].any()
    assert np.median(found.difference[distance < 0.6]) == pytest.approx(-1, abs=0.25)
    rows = read_csv(maps / "summary.csv")
    for test in rows_of(found.tests):
        pre, post = (
            np.array([float(r[test["measure"]] or "nan") for r in rows[k::2]]) for k in (0, 1)
        )
        changes = (post - pre)[np.isfinite(post - pre)]
        assert test["n"] == len(changes)
        assert not len(changes) or test["difference"] == pytest.approx(np.median(changes))
        if test["measure"] in ("rate_hz", "ndi", "sample_entropy"):
            assert test["p"] == pytest.approx(stats.wilcoxon(post, pre).pvalue)


@pytest.mark.slow
def test_the_command_writes_it_all_and_overwrites_no_other(cli, maps):
    words = (
        "compare",
        maps,
        "--by",
        "Stage",
        "--patient",
        "patient",
        "-o",
        "out",
        "--measure",
        "ndi,k95",
    )
    run = cli(
        *words, "--figure-format", "tiff", "--dpi", 40, "--json", "--quantity", "sample_entropy"
    )
    assert json.loads(run.stdout)["maps"]["quantity"] == "sample_entropy"
    assert [row["measure"] for row in read_csv(Path("out/tests.csv"))] == ["ndi", "k95"]
    assert len(read_csv(Path("out/values.csv"))) == 24
    with Image.open("out/torso.tiff") as image:
        assert (image.mode, image.width) == ("RGB", int(40 * 183 / 25.4))
    methods = Path("out/methods.md").read_text("utf-8")
    for said in (f"bspm {bspm.__version__}", "r = 0.25 SD", "paired in 12", "fphys.2018.00929"):
        assert said in methods
    assert "Welch's DF" not in methods and "unrecorded" not in methods
    assert (
        cli("plot", "out/comparison.npz", "--kind", "map", "-o", "a.eps", "--dpi", 40).exit_code
        == 0
    )
    assert Path("a.eps").read_bytes().startswith(b"%!PS-Adobe-3.0 EPSF")
    refused = cli(*words, "--no-figures")
    assert refused.exit_code == 1 and "another comparison" in refused.output
    assert cli(*words, "--no-figures", "--overwrite").exit_code == 0
    assert not Path("out/torso.tiff").exists()


def test_methods_state_cleaning_corrections_and_unlike_parameters(tmp_path):
    from benchmarks.cases.synthetic_patient import make_patient, mirrored

    atria = mirrored(bspm.demo_recording().pick(slice(0, None, 50)), 8)
    for k in range(4):
        make_patient(atria, k, faults=()).recording.save(tmp_path / f"{k}.npz")
    for name, rows in {"a": "0.npz,x\n1.npz,x\n2.npz,y", "b": "3.npz,y"}.items():
        (tmp_path / f"{name}.csv").write_text(f"file,arm\n{rows}\n")
    options = {"methods": "welch", "figures": False, "jobs": 1}
    with warnings.catch_warnings(action="ignore", category=bspm.BspmWarning):
        bspm.map_files(tmp_path / "a.csv", tmp_path / "out", **options)
        bspm.map_files(
            tmp_path / "b.csv", tmp_path / "out", segment=2.0, exclude=[(1, 1.5)], **options
        )
    with pytest.warns(bspm.BspmWarning, match="not all analysed alike: segment 2.7 or 2"):
        methods = bspm.compare(tmp_path / "out", "arm").methods
    for said in ("50 Hz hum", "2.5–30 Hz band-pass", "QRST", "3 (excluded 1–1.5 s)", "2.7 or 2 s"):
        assert said in methods


@pytest.mark.slow
def test_a_released_folder_gains_the_new_cells_from_its_results(maps, tmp_path):
    old = shutil.copytree(maps, tmp_path / "old")
    rows = read_csv(old / "summary.csv")
    kept = [{k: cell for k, cell in row.items() if "median" not in k} for row in rows]
    write_csv(old / "summary.csv", as_columns(kept), overwrite=True)
    then, now = (
        bspm.compare(each, "stage", "patient", measures="*median*") for each in (old, maps)
    )
    np.testing.assert_array_equal(
        then.values["wavelet_median_df_hz"], now.values["wavelet_median_df_hz"]
    )


def test_a_patient_counts_once_and_what_is_left_out_is_named(tmp_path):
    folder = table(
        tmp_path,
        """who,stage,rate_hz,af_burden,status  a,z,7,1,ok a,z,8,1,ok a,m,6,1,ok
        b,m,5,1,ok b,z,6,1,ok
        c,z,6,1,ok c,m,,0,ok  d,z,9,1,ok d,m,1,1,failed  e,m,3,1,ok  f,,4,1,ok  ,z,5,1,ok""",
    )
    with pytest.warns(bspm.BspmWarning, match="left out"):
        found = bspm.compare(folder, "stage", "who", measures=["rate_hz", "af_burden"])
    assert (found.levels, found.n, found.paired) == (["z", "m"], [2, 2], True)
    np.testing.assert_allclose(found.values["rate_hz"], [[7.5, 6], [6, 5]])
    np.testing.assert_allclose(found.values["af_burden"], [[1, 1, 1], [1, 1, 0]])
    assert dict(zip(found.left_out["name"], found.left_out["reason"], strict=True)) == {
        **dict.fromkeys(("r5", "r7", "r9"), "unmatched"),
        **{"r6": "no atrial rate", "r8": "failed", "r10": "no stage", "r11": "no who"},
    }
    assert "no atrial rate, 1 (r6)" in found.methods and found.difference is None


def test_the_burden_is_compared_though_a_whole_level_is_in_sinus_rhythm(tmp_path):
    folder = table(tmp_path, "arm,rate_hz,af_burden a,6,1 a,7,.8 b,,0 b,,0")
    assert bspm.compare(folder, "arm", measures="af_burden").tests["difference"] == pytest.approx(
        [-0.9]
    )
    with pytest.raises(bspm.InputError, match="no atrial rate"):
        bspm.compare(folder, "arm")


def test_a_measure_that_one_level_lacks_has_no_test_and_a_constant_one_no_row(tmp_path):
    found = bspm.compare(
        table(tmp_path, "arm,rate_hz,k95,ndi a,6,3,.1 a,7,3,.2 b,5,3, b,4,3,"), "arm"
    )
    assert found.tests["measure"] == ["rate_hz", "ndi"]
    assert found.tests["p_adjusted"] == pytest.approx([1 / 3, np.nan], nan_ok=True)
    assert found.plot().axes[1].get_title("left") == "No test"


def test_three_groups_get_one_test_of_all_and_one_of_each_two(tmp_path, rng):
    rates = rng.normal([[6], [7], [5]], 0.5, (3, 6)).round(4)
    rows = (
        f"{arm},{rate},pre {arm},0.1,post"
        for arm, own in zip("cab", rates, strict=True)
        for rate in own
    )
    found = bspm.compare(
        table(tmp_path, "arm,rate_hz,stage " + " ".join(rows)), "arm", where={"stage": "pre"}
    )
    overall, *pairs = rows_of(found.tests)
    assert overall["p_adjusted"] == pytest.approx(stats.kruskal(*rates).pvalue)
    assert [row["first"] + row["second"] for row in pairs] == ["ca", "cb", "ab"]
    expected = stats.mannwhitneyu(rates[2], rates[1])
    assert (pairs[2]["p"], pairs[2]["auc"]) == pytest.approx(
        (expected.pvalue, expected.statistic / 36)
    )
    assert pairs[2]["p_adjusted"] == pytest.approx(3 * expected.pvalue)


def test_locate_and_egm_are_compared_under_the_maps_labels(tmp_path):
    table(tmp_path, "arm,rate_hz a,6 a,7 b,5 b,4")
    table(tmp_path, "hdf 7 8 6 5", "egm-summary.csv")
    located = "frequency_hz,x,chamber,chamber_probability"
    located += " 6,1,left,.9 7,2,left,.7 5,3,right,.8 4,4,right,.6"
    found = bspm.compare(table(tmp_path, located, "locate-summary.csv"), "arm")
    assert found.tests["measure"] == ["rate_hz", "left_atrium_probability", "hdf"]
    np.testing.assert_allclose(found.tests["difference"], [-2, -0.5, -2])


def test_certainty_and_bookkeeping_are_tested_only_if_named():
    assert all(map(is_usual, ["rate_hz", "n_drivers", "ndi", "welch_v1_df_hz", "median_cycle_ms"]))
    unusual = "confidence driver_probability rate_low_hz n_beats fs x second_z welch_back_df_hz age"
    assert not any(map(is_usual, unusual.split()))


def test_users_text_stays_text_in_the_report_and_the_methods(cli, tmp_path):
    table(tmp_path, "arm,rate_hz <b>$x^,6 <b>$x^,7 [@holm],5 [@holm],4")
    found = bspm.compare(tmp_path, "arm")
    assert "Holm S" not in found.methods and r"\<b\>" in found.methods
    found.write("out", figures=False)
    assert cli("report", "out", "-o", "a.html").exit_code == 0
    page = Path("a.html").read_text("utf-8")
    assert "&lt;b&gt;$x^" in page and "<b>" not in page and "data:image/png" in page


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"by": "stadium"}, "the manifest's are arm, case"),
        ({"by": "case"}, "only in case"),
        ({"by": "rate_hz"}, "2 or more patients in '6'"),
        ({"levels": ["a"]}, "2 to 8 levels"),
        ({"levels": ["a", "c"]}, "no level 'c'"),
        ({"where": {"arm": "c"}}, "there are a, b"),
        ({"measures": "rate"}, "there are rate_hz"),
        ({"quantity": "welch"}, "needs electrode positions"),
        ({"alpha": 5}, "under 1"),
    ],
)
def test_wrong_requests_are_explained(tmp_path, options, cure):
    folder = table(tmp_path, "arm,case,rate_hz a,x,6 a,X,7 b,x,5 b,X,4")
    with pytest.raises(bspm.InputError, match=cure):
        bspm.compare(folder, **{"by": "arm", **options})


def test_every_citation_of_a_method_is_in_the_table():
    accounts = " ".join(method.account for method in (*DESCRIBED.values(), *CATALOGUE.values()))
    cited = {part.partition("]")[0] for part in accounts.split("[@")[1:]}
    assert len(cited) >= 8 and cited <= CITATIONS.keys()


@pytest.mark.slow
def test_a_folder_is_drawn_in_the_manifests_order_with_pairs_in_one_row(maps):
    recordings = list(sources.recordings(maps))[:14]
    figure = kinds.draw(recordings[1:])
    places = {text.get_text(): text.get_position() for text in figure.texts}
    for number in range(2, 8):
        (x, y), (later_x, later_y) = (places[f"P{number:02}_{stage}"] for stage in ("pre", "post"))
        assert y == later_y and x < later_x
    image = kinds.draw(recordings[:1], quantity="sample-entropy").axes[0]
    assert image.get_title("left") == "Sample entropy"
