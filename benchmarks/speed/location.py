"""Time and memory of phase maps and locations: ``python -m benchmarks.speed.location``."""

import os
import subprocess
import sys
import tempfile
import tracemalloc

import numpy as np
import scipy.fft

import bspm
from benchmarks.measure import interleaved, print_table

# The first is timed with its imports. The third vest is a new geometry.
FIRST_AND_LATER = """
import sys, time, bspm
recording = bspm.read(sys.argv[1])
for each in (recording, recording, recording.replace(positions=recording.positions * 1.03)):
    start = time.perf_counter()
    bspm.locate_driver(each)
    print(time.perf_counter() - start)
"""


def main():
    recording = bspm.demo_recording().replace(mesh=None)
    times = interleaved(
        {
            "one FFT of the input (SciPy's rfft, float32)": lambda: scipy.fft.rfft(
                recording.signals
            ),
            "tracks, with the rate given": lambda: bspm.phase_map(recording, 7.4),
            "tracks and all 400 maps": lambda: bspm.phase_map(recording, 7.4).phase,
            "the same, with the rate sought": lambda: bspm.phase_map(recording).phase,
            "`wavefronts`": lambda: bspm.wavefronts(recording),
            "`locate_driver`": lambda: bspm.locate_driver(recording),
            "`inverse_solution`": lambda: bspm.inverse_solution(recording),
        }
    )
    fft = next(iter(times.values()))
    rows = ((name, f"{1000 * time:.0f}", f"{time / fft:.0f}") for name, time in times.items())
    print_table(("567 × 2000, warm", "ms", "FFTs"), rows)
    print_table(("128 leads", "input (MB)", "`phase_map`", "`locate_driver`"), _memory(recording))
    headings = ("128 leads, s", "first, with an empty cache", "again", "a new geometry")
    print_table(headings, [("`locate_driver`", *(f"{s:.2f}" for s in _from_cold(recording)))])


def _from_cold(recording, rounds=5):
    def once():
        with tempfile.TemporaryDirectory() as folder:
            fewer.save(path := f"{folder}/case.npz")
            command, env = [sys.executable, "-c", FIRST_AND_LATER, path], {"BSPM_CACHE_DIR": folder}
            return subprocess.check_output(command, env=os.environ | env).split()

    fewer = recording.pick(bspm.spread_subset(recording.positions, 128))
    return np.median(np.array([once() for _ in range(rounds)], float), axis=0)


def _memory(recording):
    """Peak MB beyond the input. A phase map keeps 8 bytes for each lead and frame."""
    fewer = recording.pick(bspm.spread_subset(recording.positions, 128))
    for repeats in (3, 30):
        long, peaks = fewer.replace(signals=np.tile(fewer.signals, repeats)), []
        for job in (bspm.phase_map, bspm.locate_driver):
            job(fewer, frequency=7.4)
            tracemalloc.start()
            job(long, frequency=7.4)
            peaks.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}")
            tracemalloc.stop()
        yield f"{long.duration:g} s", f"{long.signals.nbytes / 1e6:.0f}", *peaks


if __name__ == "__main__":
    main()
