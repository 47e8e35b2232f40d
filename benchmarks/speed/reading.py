"""``python -m benchmarks.speed.reading``: the readers beside their peers, and as the data grow.

It writes about 1.5 GB of temporary files. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import edfio
import h5py
import numpy as np
import scipy.io

import bspm
from benchmarks.measure import interleaved, print_table, run_python
from bspm.io.signals.wfdb_records import _import_wfdb

FS = 2048
MOST_GROWTH = 15
CSV_SECONDS = 1.0
BDF_SECONDS = 1.0
BDF_PEAK_MB = 1500


def noise(leads: int, samples: int) -> np.ndarray:
    """Whole µV, in mV, which every format holds."""
    return np.random.default_rng(0).integers(-2000, 2000, (leads, samples)) / 1000


def write_csv(path: Path, x: np.ndarray) -> None:
    header = ",".join(["time", *(f"A{lead}" for lead in range(len(x)))])
    rows = np.column_stack([np.arange(x.shape[1]) / FS, x.T])
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")


def write_mat73(path: Path, x: np.ndarray) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        file["potvals"], file["fs"] = x.T, [[FS]]
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def write_wfdb(path: Path, x: np.ndarray) -> None:
    np.rint(1000 * x.T).astype("<i2").tofile(path.with_suffix(".dat"))
    lines = [f"{path.stem}.dat 16 1000/mV 16 0 0 0 0 A{lead}\n" for lead in range(len(x))]
    path.write_text(f"{path.stem} {len(x)} {FS} {x.shape[1]}\n" + "".join(lines))


def write_bdf(path: Path, x: np.ndarray, repeats: int = 1) -> None:
    channels = [
        edfio.BdfSignal(1000 * lead, FS, label=f"A{row}", physical_dimension="uV")
        for row, lead in enumerate(x)
    ]
    content, header = edfio.Bdf(channels).to_bytes(), 256 * (len(x) + 1)
    with path.open("wb") as file:
        file.write(content[:236] + b"%-8d" % (repeats * x.shape[1] // FS) + content[244:header])
        for _ in range(repeats):
            file.write(content[header:])


def write_edf(path: Path, x: np.ndarray) -> None:
    limits = {"physical_range": (-32.768, 32.767), "physical_dimension": "mV"}
    channels = [edfio.EdfSignal(lead, FS, label=f"A{row}", **limits) for row, lead in enumerate(x)]
    edfio.Edf(channels).write(path)


def peer_mat73(path: Path) -> np.ndarray:
    with h5py.File(path) as file:
        return file["potvals"][()].T


# File name, samples of 64 leads in the smaller file, writer, and the peer with its reader.
FORMATS = [
    ("a.csv", FS, write_csv, "numpy", lambda p: np.loadtxt(p, delimiter=",", skiprows=1).T[1:]),
    (
        "a.npz",
        8 * FS,
        lambda p, x: np.savez(p, signals=x, fs=FS),
        "numpy",
        lambda p: np.load(p)["signals"],
    ),
    (
        "v6.mat",
        8 * FS,
        lambda p, x: scipy.io.savemat(p, {"potvals": x, "fs": FS}),
        "scipy",
        lambda p: scipy.io.loadmat(p)["potvals"],
    ),
    ("v73.mat", 8 * FS, write_mat73, "h5py", peer_mat73),
    (
        "a.hea",
        8 * FS,
        write_wfdb,
        "wfdb",
        lambda p: _import_wfdb().rdrecord(str(p.with_suffix(""))).p_signal.T,
    ),
    ("a.edf", 8 * FS, write_edf, "edfio", lambda p: [s.data for s in edfio.read_edf(p).signals]),
    (
        "a.bdf",
        8 * FS,
        write_bdf,
        "edfio",
        lambda p: [signal.data / 1000 for signal in edfio.read_bdf(p).signals],
    ),
]


def peak_mb(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(folder: Path, missed: list[str]) -> Iterator[list[str]]:
    for name, samples, write, peer_name, peer in FORMATS:
        small, large = folder / f"small_{name}", folder / f"large_{name}"
        write(small, noise(64, samples))
        write(large, noise(64, 10 * samples))
        np.testing.assert_allclose(bspm.read(small).signals, peer(small), atol=1e-6)
        jobs = {"small": partial(bspm.read, small), "large": partial(bspm.read, large)}
        memory = {size: peak_mb(job) for size, job in jobs.items()}
        peers = {"peer": partial(peer, large), "small peer": partial(peer, small)}
        times = interleaved({**jobs, **peers}, rounds=3)
        ratios = [values["large"] / values["small"] for values in (times, memory)]
        if max(ratios) > MOST_GROWTH:
            missed.append(f"{name} grows more than {MOST_GROWTH} times")
        yield [
            name,
            f"64 × {10 * samples}",
            f"{1e3 * times['large']:.0f}",
            f"{1e3 * times['peer']:.0f} {peer_name}",
            f"{memory['large']:.0f}",
            f"{peak_mb(peers['peer']):.0f}",
            *(f"{ratio:.1f}" for ratio in ratios),
            f"{times['peer'] / times['small peer']:.1f}",
        ]
        large.unlink()


def targets(folder: Path, missed: list[str]) -> Iterator[list[str]]:
    csv, european = folder / "vest.csv", folder / "european.csv"
    minute, ten = folder / "minute.bdf", folder / "ten.bdf"
    write_csv(csv, noise(567, 2000))
    european.write_text(csv.read_text().replace(",", ";").replace(".", ","), encoding="utf-16")
    write_bdf(minute, noise(256, FS), repeats=60)
    write_bdf(ten, noise(256, FS), repeats=600)
    for label, path, options, most_seconds, most_mb in [
        ("CSV, 567 × 2000", csv, {}, CSV_SECONDS, np.inf),
        ("the same in UTF-16, decimal commas", european, {}, CSV_SECONDS, np.inf),
        ("BDF, 256 leads, 60 s", minute, {}, BDF_SECONDS, np.inf),
        ("BDF, 256 leads, 10 min", ten, {}, np.inf, BDF_PEAK_MB),
        ("10 s of it", ten, {"start": 300, "stop": 310}, np.inf, np.inf),
    ]:
        elapsed = interleaved({"read": partial(bspm.read, path, **options)}, rounds=1)["read"]
        peak = run_python("-c", f"import bspm; bspm.read({str(path)!r}, **{options})")[1]
        if elapsed > most_seconds or peak > most_mb:
            missed.append(label)
        yield [label, f"{elapsed:.2f}", f"{peak:.0f}"]


def vest_file(folder: Path) -> list[str]:
    """A batch's usual input, with every check on its positions."""
    path = folder / "vest.npz"
    bspm.demo_recording().save(path)
    jobs = {"bspm": partial(bspm.read, path), "numpy": lambda: dict(np.load(path))}
    times = interleaved(jobs, rounds=30)
    return [".npz, 567 × 2000 with positions", *(f"{1e3 * times[name]:.1f}" for name in jobs)]


def main() -> None:
    missed: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        header = ["file", "size", "bspm (ms)", "peer (ms)", "peak MB", "peer's peak MB"]
        ratios = ["time over a tenth's", "memory over a tenth's", "peer's time over a tenth's"]
        print_table([*header, *ratios], growth(Path(folder), missed))
        print_table(["file", "bspm (ms)", "np.load (ms)"], [vest_file(Path(folder))])
        print_table(["file", "seconds", "process peak MB"], targets(Path(folder), missed))
    if missed:
        sys.exit("Missed: " + "; ".join(missed))


if __name__ == "__main__":
    main()
