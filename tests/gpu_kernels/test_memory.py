"""What happens when a device's memory runs out, shown with stand-ins."""

import sys
from contextlib import nullcontext
from unittest.mock import MagicMock

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gpu_kernels.backend import Backend
from gpu_kernels.batch import Batch
from gpu_kernels.device_memory import MAX_PLAN_BYTES, bound_plan_cache
from gpu_kernels.primitives import to_backend, to_host

SIGNALS = np.arange(400.0).reshape(40, 10)


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("CUFFT_ALLOC_FAILED")])
def test_out_of_memory_halves_the_chunk_and_keeps_it_halved(backend, error):
    sizes = []

    def kernel(chunk):
        sizes.append(chunk.shape[0])
        if chunk.shape[0] > 12:
            raise error
        return (2 * chunk,)

    (doubled,) = Batch(to_backend(SIGNALS, backend), 500).map(kernel, 10)
    assert_array_equal(to_host(doubled), 2 * SIGNALS)
    assert sizes == [40, 20, 10, 10, 10, 10]


@pytest.mark.parametrize(
    ("error", "message"), [(MemoryError(), "even one lead"), (RuntimeError("a bug"), "a bug")]
)
def test_other_failures_are_not_retried_for_ever(error, message):
    with pytest.raises(type(error), match=message):
        Batch(SIGNALS, 500).map(MagicMock(side_effect=error), 10)


@pytest.mark.parametrize(("held", "cleared"), [(MAX_PLAN_BYTES, False), (MAX_PLAN_BYTES + 1, True)])
def test_a_large_plan_cache_is_emptied(monkeypatch, held, cleared):
    cupy = MagicMock()
    cache = cupy.fft.config.get_plan_cache()
    cache.get_curr_memsize.return_value = held
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    bound_plan_cache(Backend("cupy", "0", None, nullcontext()))
    assert cache.clear.called == cleared
