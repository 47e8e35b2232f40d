"""What every kernel promises, whatever it computes."""

import tracemalloc

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bspm
import references
from gpu_kernels import primitives
from gpu_kernels.backend import backend_of, cupy_problem
from gpu_kernels.primitives import to_backend, to_host

KERNELS = {
    "wavelet_df": lambda *a, **k: bspm.wavelet_df(*a, **k).df,
    "welch_df": lambda *a, **k: bspm.welch_df(*a, **k).df,
    "cwt": lambda *a, **k: bspm.cwt(*a, **k).coefficients,
    "lowpass": bspm.lowpass,
    "remove_baseline": bspm.remove_baseline,
}
every_kernel = pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
estimators = pytest.mark.parametrize("estimator", [bspm.wavelet_df, bspm.welch_df])


@pytest.fixture
def signals(rng):
    return references.f_waves(rng, 12, 751, 250).astype(np.float32)


@every_kernel
def test_batch_shape_and_chunking_change_nothing(kernel, backend, signals):
    expected = kernel(signals, 250)
    given = to_backend(signals.reshape(3, 4, -1).copy(), backend)
    found = kernel(given, 250, memory_mb=0.05)
    assert backend_of(found) == backend
    assert found.shape[:2] == (3, 4)
    assert_allclose(to_host(found).reshape(expected.shape), expected, atol=2e-6)
    assert_array_equal(to_host(given).reshape(signals.shape), signals)


@every_kernel
def test_results_return_to_where_the_input_lives(kernel, backend, signals):
    found = kernel(signals, 250, backend=backend)
    assert isinstance(found, np.ndarray)
    assert_allclose(found, kernel(signals, 250), atol=2e-6)


@every_kernel
def test_integers_and_strided_arrays_are_read_right(kernel, signals):
    counts = np.asfortranarray((signals * 1e5).astype(np.int16))
    assert_allclose(kernel(counts, 250), kernel(counts.astype(float, order="C"), 250), atol=0.05)


@estimators
def test_broken_leads_give_nan_and_leave_the_others_alone(estimator, backend, signals):
    expected = to_host(estimator(to_backend(signals, backend), 250).df).copy()
    signals[1], signals[4, 300], signals[5, -1], signals[8, 0] = 30.1, np.nan, np.nan, np.inf
    expected[[1, 4, 5, 8]] = np.nan
    assert_array_equal(to_host(estimator(to_backend(signals, backend), 250).df), expected)


@estimators
def test_mixing_equals_analysing_the_mixed_signals(estimator, backend, signals, rng):
    mixing = rng.normal(size=(30, 12))
    mixing[:, 3] = 0
    expected = estimator(mixing @ signals, 250).df
    signals[3] = np.nan
    found = estimator(to_backend(signals, backend), 250, mixing=mixing).df
    assert_allclose(to_host(found), expected, atol=0.02)


@estimators
def test_mixing_applies_to_each_group_of_leads(estimator, backend, signals, rng):
    groups, mixing = signals.reshape(2, 2, 3, -1), rng.normal(size=(5, 3))
    on_device = to_backend(groups, backend), to_backend(mixing, backend)
    found = estimator(on_device[0], 250, mixing=on_device[1], memory_mb=0.3).df
    assert_allclose(to_host(found), estimator(mixing @ groups, 250).df, atol=0.02)


@estimators
@given(exponent=st.integers(-9, 6), offset=st.floats(-1000, 1000))
def test_df_ignores_unit_and_offset(estimator, exponent, offset):
    signals = references.f_waves(np.random.default_rng(1), 4, 751, 250)
    found = estimator((signals + offset) * 10.0**exponent, 250).df
    assert_allclose(found, estimator(signals, 250).df, atol=0.02)


@estimators
def test_working_memory_stays_within_the_budget(estimator, rng):
    signals = references.f_waves(rng, 600, 2000, 500).astype(np.float32)
    estimator(signals[:1], 500)
    tracemalloc.start()
    result = estimator(signals, 500, memory_mb=2)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.df.shape == (600,)
    assert peak - kept < 2e6


@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_a_few_samples_give_nan(backend, rng, n):
    assert np.isnan(to_host(bspm.wavelet_df(to_backend(rng.random(n), backend), 500).df))


@pytest.mark.parametrize("n", [16, 97, 500])
def test_generic_transforms_equal_scipys(backend, rng, n):
    x = rng.normal(size=(3, n))
    on_device = to_backend(x, backend)
    with backend.activated():
        assert_allclose(to_host(primitives.generic_dct(on_device)), scipy.fft.dct(x), atol=1e-10)
        for name in ("cosine_series", "sine_series"):
            generic = getattr(primitives, f"generic_{name}")(on_device[:, :9], n)
            assert_allclose(to_host(generic), getattr(primitives, name)(x[:, :9], n), atol=1e-12)


@every_kernel
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fs": None}, "rate is missing"),
        ({"fs": 0.5}, "too low"),
        ({"fs": np.nan}, "positive number"),
        ({"dtype": "int8"}, "float32"),
        ({"backend": "gpu"}, "'numpy', 'cupy' or 'auto'"),
        ({"signals": np.zeros((0, 900))}, "no signal"),
        ({"signals": np.zeros(900, complex)}, "real numbers"),
        ({"signals": [[1.0, 2.0], [3.0]]}, "unequal length"),
    ],
)
def test_bad_arguments_are_explained(kernel, signals, arguments, message):
    with pytest.raises(ValueError, match=message):
        kernel(**{"signals": signals, "fs": 250, **arguments})


@pytest.mark.skipif(cupy_problem() is None, reason="a GPU is present")
def test_without_a_gpu_cupy_is_explained_and_auto_falls_back(signals):
    with pytest.raises(bspm.BackendError, match=r"CuPy.*(pip install|nvidia-smi)"):
        bspm.wavelet_df(signals, 250, backend="cupy")
    assert bspm.wavelet_df(signals, 250, backend="auto").backend == "numpy"
