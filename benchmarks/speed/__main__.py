"""``python -m benchmarks.speed``: each core job beside its peers and the FFT floor."""

from __future__ import annotations

import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import scipy.fft

import bspm
from benchmarks import peers
from benchmarks.measure import interleaved, print_table, run_python, seconds
from benchmarks.speed.jobs import JOBS, Job, Peer, f_waves, median_hz, require_agreement
from gpu_kernels.backend import Backend, select_backend
from gpu_kernels.compiled.library import cpu_path
from gpu_kernels.device_memory import synchronise
from gpu_kernels.primitives import to_backend, to_host
from gpu_kernels.threads import thread_count

# Leads, samples, rate. 2003 is prime.
SIZES = [
    (16, 2000, 500),
    (567, 2000, 500),
    (567, 2003, 500),
    (5670, 2000, 500),
    (567, 20_000, 500),
    (567, 200_000, 500),
    (567, 8192, 2048),
    (16, 1_228_800, 2048),
]
# The peers build every scale or bin of every lead, so at larger sizes they run on some leads.
PEER_SAMPLES = 128 * 2003
MAX_CWT_SAMPLES = 12_000_000
NO_PLANS = ("threads", "library")


def ms(time: float) -> str:
    return f"{1e3 * time:.1f}" if time < 0.1 else f"{1e3 * time:.0f}"


def on_device(job: Job, signals: np.ndarray, fs: float, backend: Backend) -> Callable[[], Any]:
    resident = to_backend(signals, backend)

    def run() -> Any:
        values = getattr(job.run(resident, fs), job.values)
        synchronise(backend)
        return values

    return run


def forget_plans() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith(("gpu_kernels.", "geometry.")) and not name.endswith(NO_PLANS):
            for value in vars(module).values():
                if hasattr(value, "cache_clear") and value.__name__ != "cupy_problem":
                    value.cache_clear()


def working_mb(run: Callable[[], Any]) -> float:
    """Peak host memory of the arrays beyond input and output."""
    tracemalloc.start()
    kept = run()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del kept
    return (peak - held) / 1e6


def headline(backend: Backend) -> Iterator[list[str]]:
    recording = bspm.demo_recording()
    x, fs, positions = recording.signals, recording.fs, recording.positions
    script = Peer(lambda x, fs: peers.interpolated_pywt_df(x, fs, positions), median_hz, 0.15)
    runs = {name: (on_device(job, x, fs, backend), job.peers) for name, job in JOBS.items()}
    runs["df_map"] = (
        lambda: bspm.df_map(recording, backend=backend).grid,
        {"SciPy and PyWavelets": script},
    )
    for name, (ours, rivals) in runs.items():
        jobs = {"bspm": ours, "floor": lambda: scipy.fft.rfft(x)}
        for label, peer in rivals.items():
            require_agreement(label, peer, to_host(ours()), peer.run(x, fs))
            jobs[label] = lambda peer=peer: peer.run(x, fs)
        times = interleaved(jobs, rounds=1 if name == "df_map" else 3)
        own, floor = times["bspm"], times["floor"]
        for label in rivals:
            ratio = f"{times[label] / own:.1f}"
            yield [name, ms(own), label, ms(times[label]), ratio, ms(floor), f"{own / floor:.1f}"]


def sizes(backend: Backend) -> Iterator[list[str]]:
    for name, job in JOBS.items():
        for leads, n, fs in SIZES:
            if name == "cwt" and leads * n > MAX_CWT_SAMPLES:
                continue
            x = f_waves(leads, n, fs)
            some = x[: max(1, PEER_SAMPLES // n)]
            ours = on_device(job, x, fs, backend)
            forget_plans()
            first = seconds(ours)
            jobs = {"bspm": ours, "floor": lambda x=x: scipy.fft.rfft(x)}
            expected = to_host(on_device(job, some, fs, backend)())
            for label, peer in job.peers.items():
                require_agreement(label, peer, expected, peer.run(some, fs))
                jobs[label] = lambda peer=peer, some=some, fs=fs: peer.run(some, fs)
            times = interleaved(jobs, rounds=2)
            best = min(job.peers, key=times.__getitem__)
            ratio = times[best] * leads / len(some) / times["bspm"]
            yield [
                name,
                f"{leads} × {n}, {fs} Hz",
                *(ms(time) for time in (first, times["bspm"], times["floor"])),
                f"{ratio:.1f}{'*' if len(some) < leads else ''} {best}",
                f"{working_mb(lambda x=x, fs=fs, job=job: job.run(x, fs, backend=backend)):.0f}",
            ]


def commands() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.npz")
        bspm.demo_recording().save(case)
        mapping = ["-m", "bspm", "map", case]
        for name, arguments in {
            "import bspm": ["-c", "import bspm"],
            "bspm --help": ["-m", "bspm", "--help"],
            "bspm map, one file, with its figure": [*mapping, "-o", folder, "--overwrite"],
            "bspm demo": ["-m", "bspm", "demo", "-o", folder],
        }.items():
            elapsed, peak = np.median([run_python(*arguments) for _ in range(3)], axis=0)
            yield [f"`{name}`", f"{elapsed:.2f}", f"{peak:.0f}"]


@click.command()
@click.option("--backend", type=click.Choice(["numpy", "cupy"]), default="numpy")
@click.option("--quick", is_flag=True, help="Only 567 × 2000 samples.")
def main(backend: str, quick: bool) -> None:
    """Time each job beside its peers, in float32, after checking that they agree."""
    try:
        device = select_backend(backend)
    except bspm.BackendError as error:
        raise click.ClickException(str(error)) from None
    place = cpu_path() if device.is_numpy else device.name
    print(f"bspm on {place}; {thread_count()} threads for it, the peers and the floor.\n")
    with scipy.fft.set_workers(thread_count()):
        header = ["job", "bspm (ms)", "peer", "peer (ms)", "times as fast", "floor (ms)", "floors"]
        print_table(header, headline(device))
        if not quick:
            header = ["job", "size", "first (ms)", "warm (ms)", "floor (ms)"]
            print_table([*header, "times the fastest peer", "working MB"], sizes(device))
            print("* The peer ran on some of the leads, and its time was scaled up.\n")
    print_table(["command", "seconds", "peak MB"], commands())


if __name__ == "__main__":
    main()
