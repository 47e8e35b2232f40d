"""Keep a GPU's memory free: recognise its exhaustion, and drop what CuPy holds on to."""

from __future__ import annotations

from gpu_kernels.backend import Backend

# CuPy keeps 16 FFT plans however large their work areas, and each new shape makes a plan.
MAX_PLAN_BYTES = 512 * 2**20
# It drops the plan least recently used, so work that cycles through more would remake them all.
CUPYS_PLANS, MOST_PLANS = 16, 128


def is_out_of_memory(error: Exception) -> bool:
    """CuPy's pool raises a MemoryError; cuFFT, cuBLAS and cuSOLVER only name their status."""
    statuses = ("ALLOC_FAILED", "cudaErrorMemoryAllocation", "CUDA_ERROR_OUT_OF_MEMORY")
    return isinstance(error, MemoryError) or any(status in str(error) for status in statuses)


def bound_plan_cache(backend: Backend) -> None:
    """Bound the FFT plan cache by its bytes, not by CuPy's count. A user's own count is kept."""
    if backend.name == "cupy":
        import cupy

        if cupy.fft.config.get_plan_cache().get_size() == CUPYS_PLANS:
            cupy.fft.config.get_plan_cache().set_size(MOST_PLANS)
        if cupy.fft.config.get_plan_cache().get_curr_memsize() > MAX_PLAN_BYTES:
            cupy.fft.config.get_plan_cache().clear()


def release_cached(backend: Backend) -> None:
    if backend.name == "cupy":
        import cupy

        cupy.fft.config.get_plan_cache().clear()
        cupy.get_default_memory_pool().free_all_blocks()


def synchronise(backend: Backend) -> None:
    """Wait for queued work: a GPU call returns before it has run."""
    if backend.name == "cupy":
        backend.device.synchronize()
