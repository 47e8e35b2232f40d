"""Each f-wave measure against a plain version, and the summary's cells against what was planted."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, spatial, stats

import bspm
import references
from bspm.core.tables import read_csv
from bspm.methods.measures import pooling
from bspm.methods.measures.options import MeasureSettings
from bspm.methods.tables import summary_row
from bspm.methods.windows import SlidingWindows
from gpu_kernels.compiled import library
from gpu_kernels.measures import entropy
from gpu_kernels.primitives import to_backend, to_host
from gpu_kernels.residence import Resident


def matches(x, m, r):
    templates = np.lib.stride_tricks.sliding_window_view(x, m + 1)
    apart = (spatial.distance.pdist(templates[:, :k], "chebyshev") for k in (m, m + 1))
    return np.array([(each < r * x.std()).sum() for each in apart])


def shares(segment):
    variances = np.linalg.svd(segment - segment.mean(axis=1, keepdims=True), compute_uv=False) ** 2
    return variances / variances.sum()


@pytest.mark.parametrize(("n", "m"), [(40, 1), (131, 2), (300, 3)])
def test_sample_entropy_equals_a_count_of_all_pairs(backend, rng, n, m):
    x = rng.normal(size=(5, n)).cumsum(axis=1)
    expected = [np.log(np.divide(*matches(lead, m, 0.3))) for lead in x]
    x = np.vstack([x + 500, np.ones(n), np.r_[np.nan, x[0, 1:]]])
    found = bspm.sample_entropy(to_backend(x, backend), 100, m=m, r=0.3)
    assert_allclose(to_host(found), [*expected, np.nan, np.nan], atol=2e-3)


@pytest.mark.skipif(not library.available(), reason="the loops are not compiled")
@pytest.mark.parametrize(("n", "m"), [(4, 2), (32, 1), (33, 2), (63, 2), (200, 10)])
def test_the_compiled_count_equals_the_generic_one(rng, n, m):
    x = (rng.integers(0, 4, (19, n)) / 2).astype(np.float32)
    assert_array_equal(entropy.compiled_matches(x, m), entropy.generic_matches(x, m))


def test_sample_entropy_is_that_of_its_stated_rate():
    def waves(fs):
        t = (np.arange(4 * fs) + 0.5) / fs
        return np.sin(2 * np.pi * 6.1 * t) + 0.6 * np.sin(2 * np.pi * 9.7 * t)

    at_100 = bspm.sample_entropy(waves(100), 100)
    assert bspm.sample_entropy(waves(500), 500, rate=100) == pytest.approx(at_100, rel=0.01)
    assert bspm.sample_entropy(waves(500), 500) < 0.7 * at_100


@pytest.mark.parametrize("seconds", [4, 12])
def test_the_measures_equal_plain_versions(rng, seconds):
    x = references.f_waves(rng, 9, 100 * seconds, 100)
    x += 0.3 * x.std() * rng.normal(size=x.shape)
    found = bspm.fwave_measures(bspm.Recording(x, 100), clean=False)
    windows = np.stack([x[:, s : s + 400] for s in range(0, 100 * seconds - 399, 200)], axis=1)
    f, power = signal.welch(windows, 100, nperseg=270, noverlap=243, nfft=1000)
    f, power = f[30:251], power[..., 30:251]
    for lead, spectrum in enumerate(power.mean(axis=1)):
        df = f[spectrum[:121].argmax()]
        near = np.any([abs(f - k * df) < 0.501 for k in range(1, 9)], axis=0)
        counts = sum(matches(window, 2, 0.25) for window in windows[lead])
        cycles = np.round(100 / f[power[lead, :, :121].argmax(axis=1)]).astype(int)
        sizes = [
            np.median([np.ptp(window[s : s + cycle]) for s in range(0, 400 - 33, 34)])
            for window, cycle in zip(windows[lead], cycles, strict=True)
        ]
        expected = {
            "amplitude": np.median(sizes),
            "organisation_index": spectrum[near].sum() / spectrum.sum(),
            "spectral_entropy": stats.entropy(spectrum, base=len(spectrum)),
            "sample_entropy": np.log(counts[0] / counts[1]),
        }
        for name, value in expected.items():
            assert getattr(found, name)[lead] == pytest.approx(value, rel=1e-3), name
    ndi = [shares(part)[3:].sum() for part in np.split(x, 2 * seconds, axis=1)]
    k95 = [np.searchsorted(shares(p).cumsum(), 0.95) + 1 for p in np.split(x, seconds // 4, axis=1)]
    assert (found.ndi, found.k95) == pytest.approx((np.mean(ndi), np.mean(k95)), rel=1e-4)


def test_a_dipole_has_no_ndi_and_bad_leads_and_windows_add_none(rng):
    t = np.arange(4000) / 200
    gains = np.linalg.qr(rng.normal(size=(10, 3)))[0]
    x = gains @ np.sin(2 * np.pi * np.outer([5, 6, 8], t))
    x[2], x[5] = rng.normal(size=4000), 0
    x[7, 1000:1100], x[8, 3000] = 100 * rng.normal(size=100), np.nan
    with pytest.warns(bspm.BspmWarning, match="2 of 10 leads have no f-wave measures"):
        found = bspm.fwave_measures(bspm.Recording(x, 200, bad_leads={2: "noisy"}), clean=False)
    assert found.ndi < 1e-5 and found.k95 == 3
    assert np.flatnonzero(np.isnan(found.sample_entropy)).tolist() == [2, 5]
    few = bspm.fwave_measures(bspm.Recording(x[[0, 1, 3]], 200), clean=False)
    assert np.isnan(few.ndi) and few.k95 <= 3


def test_an_excluded_span_of_a_short_recording_is_not_measured(rng):
    x = np.sin(2 * np.pi * 6 * np.arange(500) / 100) * np.ones((2, 1))
    x[:, :280] = rng.normal(size=280)
    corrections = bspm.Corrections.of([("exclude", None, 0, 2.8)])
    found = bspm.fwave_measures(bspm.Recording(x, 100, corrections=corrections), clean=False)
    assert_allclose(found.amplitude, 2, rtol=0.02)
    assert found.organisation_index.min() > 0.95


def test_memory_does_not_grow_with_the_windows(monkeypatch):
    monkeypatch.setattr(pooling, "MOST_AMPLITUDES", 16)
    monkeypatch.setattr(pooling, "BATCH_SAMPLES", 8 * 30 * 100)
    monkeypatch.setattr("bspm.core.blockwise.MANY_BLOCKS", np.inf)
    peaks = []
    for count in (16, 16, 160):
        wave = np.sin(2 * np.pi * 5 * np.arange(100 * count) / 100) * np.linspace(1, 3, 100 * count)
        windows = SlidingWindows(np.arange(count) * 100, 100, np.ones((30, count), bool))
        pool = pooling.MeasurePool(
            Resident(np.tile(wave, (30, 1))), 100, windows, MeasureSettings(), {}
        )
        tracemalloc.start()
        found = pool.measures()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert_allclose(found.amplitude, 4, rtol=0.05)
    assert peaks[2] < 1.2 * peaks[1]


def test_the_summary_finds_a_fast_side_v1_and_a_slowing():
    positions = bspm.torso_leads()[bspm.spread_subset(bspm.torso_leads(), 48)]
    t, behind = np.arange(3000) / 100, positions[:, 1] > np.abs(positions[:, 0])
    rates = np.where(behind, 8, 6)[:, None] - 1.2 * t / 60
    names = ["ECG V1" if k == np.argmin(positions[:, 1]) else f"E{k}" for k in range(48)]
    case = bspm.Recording(
        np.sin(2 * np.pi * rates.cumsum(axis=1) / 100) / 10, 100, positions, names
    )
    row = summary_row(bspm.analyse(case, ["wavelet", "measures"], find_bad=False))
    for column, value in {"median": 5.7, "front": 5.7, "v1": 5.7, "back": 7.7}.items():
        assert row[f"wavelet_{column}_df_hz"] == pytest.approx(value, abs=0.1)
    assert row["wavelet_df_trend_hz_per_min"] == pytest.approx(-1.2, abs=0.1)
    assert row["wavelet_hdf_side"] == "back" and 12 < row["wavelet_hdf_area_percent"] < 35
    assert row["v1_fwave_amplitude_mv"] == pytest.approx(0.2, abs=0.005)


def test_the_command_stores_exports_and_draws_them(cli, demo):
    demo.pick(bspm.spread_subset(demo.positions, 32)).save("a.npz")
    words = ["--method", "all,measures", "--export", "mat,vtp", "--entropy-r", 0.2, "--no-figures"]
    run = cli("map", "a.npz", "-o", "out", "--json", *words)
    stored = bspm.load_result("out/a.measures.npz")
    assert json.loads(run.stdout)["measures"]["ndi"] == stored.ndi
    assert_allclose(
        stored.sample_entropy, bspm.fwave_measures(bspm.read("a.npz"), entropy_r=0.2).sample_entropy
    )
    leads = [float(row["spectral_entropy"]) for row in read_csv(Path("out/a.leads.csv"))]
    (row,) = read_csv(Path("out/summary.csv"))
    assert float(row["spectral_entropy"]) == pytest.approx(np.median(leads))
    assert b"organisation_index" in Path("out/a.measures.vtp").read_bytes()
    assert Path("out/a.measures.mat").exists()


@pytest.mark.parametrize(
    ("options", "cure"),
    [({"mains": 50, "clean": False}, "would do nothing"), ({"entropy_m": 0}, "whole number")],
)
def test_wrong_options_are_explained(demo, options, cure):
    with pytest.raises(bspm.InputError, match=cure):
        bspm.fwave_measures(demo, **options)
