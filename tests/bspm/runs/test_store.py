"""``bspm map --store``."""

from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import bspm


@pytest.fixture
def run(cli, demo):
    demo.pick(bspm.spread_subset(demo.positions, 64)).replace(mesh=None).save("a.npz")
    return lambda folder, *words: cli("map", "a.npz", "--no-figures", "-o", folder, *words)


def test_results_without_traces_keep_their_numbers_figure_and_report(cli, run):
    run("whole")
    run("lean", "--store", "no-traces")
    whole, lean = (Path(folder, "a.wavelet.npz") for folder in ("whole", "lean"))
    assert whole.stat().st_size - lean.stat().st_size == pytest.approx(64 * 2000 * 4, abs=128)
    assert_array_equal(bspm.load_result(lean).grid, bspm.load_result(whole).grid)
    assert cli("plot", lean, "-o", "a.png", "--dpi", 60).exit_code == 0
    assert cli("report", "lean", "-o", "a.html").exit_code == 0
    with pytest.raises(ValueError, match="stored without traces"):
        bspm.plotting.plot_scalogram(bspm.load_result(lean), 0)
    assert "(skipped)" in run("lean", "--store", "no-traces").output
    assert "--overwrite" in run("lean").output


def test_only_the_summary_is_stored_and_a_later_run_adds_the_rest(run):
    run("out", "--store", "summary")
    assert [path.name for path in Path("out").glob("[!.]*")] == ["summary.csv"]
    summary = Path("out/summary.csv").read_text()
    assert "(skipped)" in run("out", "--store", "summary").output
    assert "skipped)" not in run("out").output
    assert Path("out/a.welch.npz").exists()
    assert Path("out/summary.csv").read_text() == summary
    assert "(skipped)" in run("out", "--store", "summary").output
    assert "nothing to export" in run("other", "--store", "summary", "--export", "mat").output
