"""The compiled loops against SciPy and the generic kernels, for each instruction set here."""

import os
import shutil
import sys

import array_api_strict
import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import bspm
import references
from gpu_kernels import primitives
from gpu_kernels.backend import NUMPY, backend_of
from gpu_kernels.compiled import build, library, transforms
from gpu_kernels.compiled.products import PanelTable, framed_product
from gpu_kernels.conditioning import decimate
from gpu_kernels.egm.cycles import window_maxima
from gpu_kernels.gather import WeightedTake
from gpu_kernels.mixing import NEGLIGIBLE_SHARE, Mixtures, weighted_sums
from gpu_kernels.tiling import quick_length
from gpu_kernels.wavelet.compiled_plan import CompiledWavelet
from gpu_kernels.wavelet.df import _plan

GENERIC = backend_of(array_api_strict.zeros(1))
LAYOUTS = {
    "rows": lambda x: x.astype(np.float32),
    "doubles": lambda x: x + 1e4,
    "columns": lambda x: np.asfortranarray(x, np.float32),
    "cropped": lambda x: np.pad(x, 3).astype(np.float32)[3:-3, 3:-3],
    "backwards": lambda x: x[::-1].astype(np.float32)[::-1],
    "every other": lambda x: x.repeat(2, axis=1).astype(np.float32)[:, ::2],
    "integers": lambda x: np.nan_to_num(x * 1e5, posinf=0).astype(np.int32),
}
layouts, seeds = st.sampled_from(list(LAYOUTS)), st.integers(0, 99)


@pytest.fixture(scope="module", params=list(build.INSTRUCTION_SETS))
def loops(request):
    if not library.available():
        if os.environ.get("BSPM_REQUIRE_ALL") and os.environ.get("BSPM_COMPILED") != "off":
            pytest.fail(library.cpu_path())
        pytest.skip(library.cpu_path())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BSPM_COMPILED", request.param)
        library.loops.cache_clear()
        try:
            if not library.cpu_path().endswith(request.param):
                pytest.skip(f"this CPU has no {request.param}")
            yield
        finally:
            library.loops.cache_clear()


def leads_with_faults(seed, leads, n, fs, layout):
    rng = np.random.default_rng(seed)
    signals = references.f_waves(rng, leads, n, fs)
    signals[0], signals[1] = 0.25, rng.normal(size=n)
    signals[2, rng.integers(n)], signals[3, -1] = np.nan, np.inf
    return LAYOUTS[layout](signals)


@given(n=st.integers(2, 700).filter(transforms._radices), leads=st.integers(1, 35), seed=seeds)
def test_transforms_equal_scipys(loops, n, leads, seed):
    assert transforms.can_transform(n)
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(leads, n)).astype(np.float32)
    assert_allclose(primitives.dct(x), scipy.fft.dct(x.astype(float)), atol=3e-6 * n**0.5)
    terms, gains = x[:, : rng.integers(2, n + 1)], np.float32(1.5)
    cosines = scipy.fft.idct(terms.astype(float), n=n)
    sines = scipy.fft.idst(1.5 * terms[:, 1:].astype(float), n=n)
    assert_allclose(primitives.cosine_series(terms, n), cosines, atol=2e-6 / n**0.5)
    assert_allclose(primitives.sine_series(terms, n, gains), sines, atol=3e-6 / n**0.5)


@given(half=st.integers(1, 300).filter(transforms._radices), share=st.floats(0, 1.5))
def test_fourier_transforms_equal_scipys(loops, half, share):
    rng, n = np.random.default_rng(half), 2 * half
    x = rng.normal(size=(2, 9, n)).astype(np.float32)
    assert_allclose(primitives.rfft(x), scipy.fft.rfft(x.astype(float)), atol=2e-6 * n**0.5)
    spectra = rng.normal(size=(18, 2 + 2 * int(share * half))).astype("f4").view(np.complex64)
    assert_allclose(primitives.irfft(spectra, n), scipy.fft.irfft(spectra, n), atol=3e-6 / n**0.5)


@given(n=st.integers(1, 99), layers=st.integers(1, 3), layout=layouts)
def test_weighted_takes_equal_numpys(loops, n, layers, layout):
    rng = np.random.default_rng(n)
    x = LAYOUTS[layout](rng.normal(size=(3, n)))
    places, weights = rng.integers(n, size=(layers, 50)), rng.normal(size=(layers, 50))
    expected = (x[:, places] * weights).sum(axis=1)
    assert_allclose(WeightedTake(places, weights, NUMPY)(x), expected, atol=1e-6 * abs(x).max())


@given(n=st.integers(9, 300), count=st.integers(1, 320), layout=layouts)
def test_low_terms_equal_scipys_on_both_paths(loops, n, count, layout):
    x = LAYOUTS[layout](np.random.default_rng(n).normal(size=(5, n)))
    expected = scipy.fft.dct(x.astype(float) - x[:, n // 2, None])[:, :count]
    for given_rows in (x, primitives.to_backend(x, GENERIC)):
        found = primitives.to_host(primitives.low_terms(given_rows, count))
        assert_allclose(found, expected, atol=2e-6 * np.abs(x - x.mean()).max() * n)


@given(
    shape=st.tuples(st.integers(1, 20), st.integers(1, 1500)),
    table=st.tuples(st.integers(1, 60), st.integers(1, 11)),
    hop=st.integers(1, 70),
    start=st.integers(-90, 5),
    ends=st.sampled_from([("zeros", "constant"), ("held", "edge"), ("mirrored", "symmetric")]),
)
def test_framed_products_equal_numpys(loops, shape, table, hop, start, ends):
    rng = np.random.default_rng(hop)
    x, matrix, frames = rng.normal(size=shape), rng.normal(size=table), shape[1] // hop + 2
    padded = np.pad(x, [(0, 0), (90, 300)], ends[1])[:, 90 + start :]
    windows = np.lib.stride_tricks.sliding_window_view(padded, table[0], axis=1)
    expected = (windows[:, ::hop][:, :frames] @ matrix).reshape(len(x), -1)[:, :-1]
    found = framed_product(x, PanelTable(matrix), hop, expected.shape[1], start=start, ends=ends[0])
    assert_allclose(found, expected, atol=2e-5)


@given(n=st.integers(300, 7000), fs=st.sampled_from([100, 250, 500]), layout=layouts, seed=seeds)
def test_wavelet_df_equals_the_generic_kernel(loops, n, fs, layout, seed):
    signals = leads_with_faults(seed, 19, n, fs, layout)
    found, expected = (bspm.wavelet_df(signals, fs, backend=b) for b in (NUMPY, GENERIC))
    assert_array_equal(found.scale, expected.scale)
    assert_array_equal(found.n_activations, expected.n_activations)
    # Rounding can move a maximum that lies midway between two samples.
    assert_allclose(found.activation_times, expected.activation_times, atol=1.01 / fs)
    assert np.nanmean(np.abs(found.activation_times - expected.activation_times)) < 0.01 / fs
    assert_allclose(found.df, expected.df, rtol=2 / n)


@given(n=st.integers(700, 9000), fs=st.sampled_from([100, 257]), layout=layouts, seed=seeds)
def test_welch_df_equals_the_generic_kernel(loops, n, fs, layout, seed):
    signals = leads_with_faults(seed, 19, n, fs, layout)
    found, expected = (bspm.welch_df(signals, fs, backend=b) for b in (NUMPY, GENERIC))
    assert_array_equal(found.df, expected.df)
    known = np.isfinite(expected.df)
    peak = expected.spectrum[known].max(axis=1, keepdims=True)
    assert_allclose(found.spectrum[known] / peak, expected.spectrum[known] / peak, atol=1e-5)


@given(n=st.integers(300, 900), leads=st.integers(1, 4), mixings=st.integers(1, 12))
def test_welch_of_mixed_groups_equals_the_generic_kernel(loops, n, leads, mixings):
    rng = np.random.default_rng(n)
    signals, mixing = rng.normal(size=(18, leads, n)), rng.normal(size=(mixings, leads))
    found, expected = (
        bspm.welch_df(signals, 100, mixing=mixing, backend=b).spectrum for b in (NUMPY, GENERIC)
    )
    assert_allclose(found, expected, atol=1e-5 * expected.max())


@given(n=st.integers(1, 5000), factor=st.integers(2, 9), layout=layouts, seed=seeds)
def test_decimation_equals_the_generic_kernel(loops, n, factor, layout, seed):
    signals = LAYOUTS[layout](np.random.default_rng(seed).normal(size=(17, n)))
    found, expected = (decimate(signals, 2048, factor, backend=b) for b in (NUMPY, GENERIC))
    assert_allclose(found, expected, atol=2e-6 * np.abs(expected).max())


@given(n=st.integers(300, 900), step=st.sampled_from([50, 100]), longest=st.integers(31, 150))
def test_window_maxima_equal_the_generic_kernel(loops, n, step, longest):
    power, lengths = leads_with_faults(n, 18, n, 500, "rows") ** 2, range(30, longest, 3)
    power[4] = 0
    with np.errstate(all="ignore"):
        expected = window_maxima(primitives.to_backend(power, GENERIC), lengths, 200, step)
    assert_array_equal(window_maxima(power, lengths, 200, step), primitives.to_host(expected))


@pytest.mark.parametrize("outputs", [100, 1500], ids=["one chunk", "several"])
@pytest.mark.parametrize("estimator", [bspm.wavelet_df, bspm.welch_df])
def test_no_digit_depends_on_the_threads(rng, estimator, outputs):
    signals, mixing = references.f_waves(rng, 60, 2000, 500), rng.normal(size=(outputs, 60))
    found = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            found.append(estimator(signals, 500, mixing=mixing))
    for name in ("df", "activation_times", "spectrum"):
        assert_array_equal(*(getattr(result, name, 0) for result in found))


@pytest.mark.parametrize(("fs", "n"), [(500, 2000), (500, 2003), (2048, 8192), (250, 70_001)])
def test_usual_recordings_take_the_compiled_path(loops, fs, n):
    assert isinstance(_plan(n, fs, (3, 30), 40, 30, "float32", NUMPY), CompiledWavelet)


@given(n=st.integers(1, 10**7))
def test_quick_lengths_are_scipys(n):
    assert quick_length(n) == scipy.fft.next_fast_len(n, real=True)


@given(outputs=st.integers(1, 300), leads=st.integers(160, 200), n=st.integers(1, 110))
def test_weighted_sums_skip_only_what_is_negligible(loops, outputs, leads, n):
    rng = np.random.default_rng(n)
    weights = rng.standard_normal((outputs, leads)) * 10 ** rng.uniform(-12, 0, (outputs, leads))
    values = rng.standard_normal((leads, n + 3)) * 10 ** rng.uniform(-6, 3, (leads, 1))
    weights, values = weights.astype(np.float32), values.astype(np.float32)[:, 3:]
    alone = np.abs(weights)
    sized = alone * np.linalg.norm(values, axis=1)
    share = np.maximum(*(each / each.max(axis=1, keepdims=True) for each in (alone, sized)))
    skipped = (share < 1.001 * NEGLIGIBLE_SHARE) * alone
    found = weighted_sums(values)(weights)
    error = np.abs(found - weights.astype(float) @ values)
    assert (error <= (skipped + 1e-6 * alone) @ np.abs(values)).all()
    assert_array_equal(weighted_sums(values)(weights[-1:]), found[-1:])


@pytest.mark.parametrize("estimator", [bspm.wavelet_df, bspm.welch_df])
def test_mixtures_equal_the_trials_built_one_by_one(loops, rng, estimator):
    clean = np.sin(np.outer(rng.uniform(30, 50, 160), np.arange(750) / 250))
    wave, gains = np.sin(np.arange(750) / 3)[None], np.float32([[1, 0], [1, 0.1], [1, 9], [0, 1]])
    spline = np.exp(-((np.arange(160) - np.linspace(0, 159, 21)[:, None]) ** 2) * 3).astype("f4")
    amplitudes = rng.uniform(1, 2, (21, 1)).astype("f4")
    mixing = Mixtures([spline, amplitudes], gains)
    found = estimator(np.vstack([clean, wave]), 250, mixing=mixing).df
    built = np.stack([a * spline @ clean + b * amplitudes @ wave for a, b in gains], axis=1)
    assert_allclose(found, estimator(built, 250, dtype="float64").df, atol=0.011)


@pytest.mark.parametrize("n", [9, 32, 500, 2003, 12000])
def test_the_cwt_equals_that_in_double_precision(loops, rng, n):
    signals = rng.standard_normal((2, 5, n))
    found, exact = (bspm.cwt(signals, 500, dtype=t).coefficients for t in ("float32", "float64"))
    assert_allclose(found, exact, atol=4e-6)


def test_missing_or_broken_libraries_are_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("BSPM_COMPILED_DIR", str(tmp_path))
    monkeypatch.delenv("BSPM_COMPILED", raising=False)
    (tmp_path / "loops-00000000-baseline.so").touch()
    assert "install GCC or Clang" in library.loops.__wrapped__().description
    build.library_paths(tmp_path)["baseline"].touch()
    assert "do not load" in library.loops.__wrapped__().description
    monkeypatch.setenv("BSPM_COMPILED", "fast")
    with pytest.raises(ValueError, match="use off, baseline"):
        library.loops.__wrapped__()


@pytest.mark.parametrize("compiler", ["no-such-compiler", shutil.which("false") or sys.executable])
def test_a_failed_build_says_so_and_leaves_nothing(tmp_path, monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    with pytest.raises(build.BuildError, match=r"cannot run|failed"):
        build.build(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("loops")
def test_cosines_sines_and_angles_are_numpys_to_rounding():
    rng = np.random.default_rng(0)
    angles = rng.uniform(-3000, 3000, (2, 3, 1001)).astype(np.float32)
    angles[0, 0, :2] = 0, np.nan
    expected = np.concatenate([wave(angles, dtype=float) for wave in (np.cos, np.sin)], axis=1)
    assert_allclose(primitives.cosines_and_sines(angles), expected, rtol=0, atol=2e-7)
    y, x = rng.normal(size=(2, 5003)).astype(np.float32)
    y[:6], x[:6] = (0, 0, 0, 1, -1, 1e-30), (0, 1, -1, 0, -1, 1e-30)
    assert_allclose(primitives.atan2(y, x), np.arctan2(y, x, dtype=float), rtol=0, atol=4e-7)
