"""``python -m benchmarks.speed.patient``: a raw 256-lead BDF through ``bspm map``, in parts."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.signal

import bspm
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from benchmarks.measure import interleaved, print_table, run_python
from benchmarks.validation.patient import average_beat_subtraction

FS = 2048
N_LEADS = 256
DRIVER_HZ = 7.4
MV_PER_STEP = 1 / 32000


def raw_minute() -> bspm.Recording:
    demo = bspm.demo_recording(driver_hz=DRIVER_HZ)
    vest = demo.pick(bspm.spread_subset(demo.positions, N_LEADS))
    signals = scipy.signal.resample_poly(vest.signals, FS, round(vest.fs), axis=1)
    names = [f"E{lead + 1}" for lead in range(N_LEADS)]
    atria = vest.replace(signals=signals, fs=FS, names=names)
    return make_patient(mirrored(atria, 60), seed=0, ectopic_share=0.05).recording


def write_bdf(path: Path, recording: bspm.Recording, repeats: int = 1) -> None:
    """The recording, ``repeats`` times over, in records of 1 s; never all of it in memory."""
    n, fs, seconds = recording.n_leads, round(recording.fs), round(recording.duration)
    top = 8_000_000
    head = [("", 160), ("01.01.00", 8), ("00.00.00", 8), (256 * (n + 1), 8), ("24BIT", 44)]
    head += [(seconds * repeats, 8), (1, 8), (n, 4), *((name, 16) for name in recording.names)]
    limit = round(top * MV_PER_STEP)
    fields = [("", 80), ("mV", 8), (-limit, 8), (limit, 8), (-top, 8), (top, 8), ("", 80), (fs, 8)]
    head += [field for field in (*fields, ("", 32)) for _ in range(n)]
    steps = np.round(recording.signals / MV_PER_STEP).astype("<i4").reshape(n, seconds, fs)
    body = steps.transpose(1, 0, 2)[..., None].view(np.uint8)[..., :3].tobytes()
    with path.open("wb") as file:
        file.write(b"\xffBIOSEMI" + "".join(str(v).ljust(width) for v, width in head).encode())
        file.writelines([body] * repeats)


def write_electrodes(path: Path, recording: bspm.Recording) -> None:
    rows = zip(recording.names, recording.positions, strict=True)
    path.write_text("name,x,y,z\n" + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in rows))


def whole_runs(recording: bspm.Recording, folder: Path) -> Iterator[list[object]]:
    """Each run is a new process, with its imports; the first one only warms the caches."""
    bdf, electrodes, out = folder / "raw.bdf", folder / "vest.csv", folder / "out"
    write_electrodes(electrodes, recording)
    command = ["-m", "bspm", "map", bdf, "--electrodes", electrodes, "-o", out, "--overwrite"]
    write_bdf(bdf, recording)
    run_python(*command)
    for flags in ([], ["--no-figures"]):
        seconds, peak = run_python(*command, *flags)
        result = bspm.load_result(out / "raw.welch.npz")
        found = f"{result.hdf:.2f}", len(result.excluded)
        yield ["no" if flags else "yes", f"{seconds:.1f}", f"{peak:.0f}", *found]


def main() -> None:
    recording = raw_minute()
    header = ["figures", "s", "peak MB"]
    with tempfile.TemporaryDirectory() as folder:
        rows = whole_runs(recording, Path(folder))
        print_table([*header, f"HDF (true {DRIVER_HZ})", "bad leads (true 5)"], rows)

    demo = bspm.demo_recording()
    times = interleaved(
        {
            "clean, 256 leads × 60 s": lambda: bspm.clean(recording),
            "SciPy filter and plain average beat": lambda: average_beat_subtraction(recording),
        },
        rounds=1,
    ) | interleaved(
        {
            "analyse, 567 × 2000 with nothing to clean": lambda: bspm.analyse(demo),
            "df_map, both methods": lambda: [bspm.df_map(demo, m) for m in ("wavelet", "welch")],
            "its checks alone": lambda: bspm.clean(demo),
        }
    )
    print_table(["job", "ms"], ([job, f"{1000 * seconds:.0f}"] for job, seconds in times.items()))


if __name__ == "__main__":
    main()
