"""``bspm map --store``."""

import dataclasses
from pathlib import Path

import numpy as np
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


@pytest.fixture
def shared(demo, tmp_path):
    """A recording with large traces, an offset, a flat lead and a gap; and its two maps' files."""
    picked = demo.pick(bspm.spread_subset(demo.positions, 140))
    signals = picked.signals.copy()
    signals[3], signals[4, 7] = 0, np.nan
    signals[5] += 3
    recording = picked.replace(signals=signals, mesh=None)
    bspm.map_files(recording, tmp_path / "out", figures=False, on_result=lambda *_: None)
    wavelet, welch = sorted((tmp_path / "out").glob("*.npz"))
    return bspm.load_result(wavelet).traces, wavelet, welch


def test_large_traces_are_stored_once_and_read_back_exactly(shared, tmp_path):
    traces, wavelet, welch = shared
    assert wavelet.stat().st_size > traces.nbytes > 2 * welch.stat().st_size
    wavelet.rename(tmp_path / "renamed.wavelet.npz")
    result = bspm.load_result(welch.rename(tmp_path / "renamed.welch.npz"))
    assert_array_equal(result.traces, traces)
    assert not any("rounded" in note for note in result.notes)
    result.save(tmp_path / "whole.npz")
    assert_array_equal(bspm.load_result(tmp_path / "whole.npz").traces, traces)


@pytest.mark.parametrize("fate", ["gone", "damaged", "another's"])
def test_a_map_without_its_traces_file_has_them_rounded(shared, fate):
    traces, wavelet, welch = shared
    if fate == "another's":
        other = dataclasses.replace(bspm.load_result(wavelet), traces=2 * traces)
        other.save(wavelet, overwrite=True)
    elif fate == "damaged":
        wavelet.write_bytes(wavelet.read_bytes()[:1000])
    else:
        wavelet.unlink()
    result, finite = bspm.load_result(welch), np.isfinite(traces).all(axis=1)
    assert "rounded to 8 bits" in result.notes[-1] and result.traces.dtype == np.float32
    error = np.abs(result.traces - traces)[finite].max(axis=1)
    assert (error <= np.ptp(traces[finite], axis=1) / 505).all()
    assert np.isnan(result.traces[~finite]).all()


def test_a_map_copied_on_its_own_still_draws(shared, cli):
    Path("lone.npz").write_bytes(shared[2].read_bytes())
    assert cli("plot", "lone.npz", "-o", "a.png", "--dpi", 40).exit_code == 0
    assert bspm.plotting.plot_scalogram(bspm.load_result("lone.npz"), 9).axes
