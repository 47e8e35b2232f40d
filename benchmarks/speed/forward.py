"""``python -m benchmarks.speed.forward``: time and memory of `bspm forward` on a large simulation.

Each row is a new process, from its start to the saved case, on a 3.2 GB file that the system may
still hold in memory. The exit status is 1 if a row misses a target.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from benchmarks.measure import print_table, run_python
from geometry.triangles import sphere_points

TARGET_SECONDS, TARGET_MB = 60, 1500
RATE_HZ = 6.0
# The least that any program must do: read each value once.
PEER = "import sys\nwith open(sys.argv[1], 'rb') as f:\n while f.read(2**24): pass"


def write_simulation(folder: Path, n_nodes: int, n_frames: int) -> None:
    """Waves from one pole of a ball, 1 ms apart, as openCARP would save them."""
    points = sphere_points(n_nodes)
    faces = ConvexHull(points).simplices
    np.savetxt(folder / "atria.pts", 35_000 * points, "%.1f", header=str(n_nodes), comments="")
    np.savetxt(folder / "atria.elem", faces, "Tr %d %d %d 1", header=str(len(faces)), comments="")
    delays = np.float32(np.arccos(points[:, 0]) * 35 / 600)
    header = f"x:{n_nodes} y:1 z:1 t:{n_frames} type:float systeme:little_endian inc_t:1 "
    with (folder / "vm.igb").open("wb") as file:
        file.write(f"{header}unites_t:ms unites:mV".ljust(1023).encode() + b"\f")
        for frame in range(n_frames):
            wave = np.sin(np.float32(2 * np.pi * RATE_HZ) * (frame / 1000 - delays))
            file.write((50 * np.tanh(8 * wave) - 30).astype("<f4").tobytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=200_000)
    parser.add_argument("--frames", type=int, default=4000)
    size = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), {}
        write_simulation(folder, size.nodes, size.frames)
        command = ("-m", "bspm", "forward", folder, "--atria", folder / "atria.pts", "-o")
        for label, flags in (("one conductivity", ()), ("with blood and lungs", ("--blood",))):
            rows[label] = run_python(*command, case := folder / f"case{len(rows)}.npz", *flags)
            with np.load(case) as saved:
                assert abs(saved["true_hdf"] - RATE_HZ) < 0.01
        reading = run_python("-c", PEER, folder / "vm.igb")[0]
    print(f"{size.nodes} nodes by {size.frames} frames, to 567 leads\n")
    print_table(
        ["torso", "seconds", "peak MB", "time against only reading the file"],
        ([name, f"{s:.1f}", f"{mb:.0f}", f"{s / reading:.0f}×"] for name, (s, mb) in rows.items()),
    )
    if any(s > TARGET_SECONDS or mb > TARGET_MB for s, mb in rows.values()):
        raise SystemExit(f"Missed: under {TARGET_SECONDS} s and {TARGET_MB} MB.")


if __name__ == "__main__":
    main()
