"""Keep a GPU's memory free: recognise its exhaustion, and drop what CuPy holds on to."""

from __future__ import annotations

from gpu_kernels.backend import Backend

# CuPy keeps 16 FFT plans however large their work areas, and each new shape makes a plan.
MAX_PLAN_BYTES = 512 * 2**20


def is_out_of_memory(error: Exception) -> bool:
    """CuPy's pool raises a MemoryError; cuFFT, cuBLAS and cuSOLVER only name their status."""
    statuses = ("ALLOC_FAILED", "cudaErrorMemoryAllocation", "CUDA_ERROR_OUT_OF_MEMORY")
    return isinstance(error, MemoryError) or any(status in str(error) for status in statuses)


def bound_plan_cache(backend: Backend) -> None:
    """Empty the FFT plan cache if it has grown large. Its settings, the user's, are left alone."""
    if backend.name == "cupy":
        import cupy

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
