"""Run every command on the lowest versions allowed: ``python .ci/lowest_versions.py FOLDER``.

The environment is made in FOLDER from pyproject.toml: first with no extras, then with those that
need no GPU. What our dependencies need in turn is at its newest, as a user would get it.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXTRAS = ("3d", "cluster", "fast", "mne")
INPUTS = """
import numpy as np, bspm
demo = bspm.demo_recording()
few = demo.pick(bspm.spread_subset(demo.positions, 48))
few.save("torso.npz")
few.replace(signals=np.tile(few.signals, 3)).save("long.npz")
bspm.egm.synthetic(leads=3, jitter_ms=3.0).to_recording().save("catheter.npz")
(100 * np.sin(np.arange(2000) / 12)).astype("<i2").tofile("record.dat")
open("record.hea", "w").write("record 1 500 2000\\nrecord.dat 16 200/mV 16 0 0 0 0 V1\\n")
from benchmarks.cases.cohorts import Path, write_study
write_study(Path(), patients=3)
from benchmarks.speed.forward import write_simulation
write_simulation(Path(), 500, 600)
"""
# They run in turn, in one folder. Every command of `bspm --help` must be here.
RUNS = [
    "doctor",
    "demo -o demo",
    "info record.hea",
    "map torso.npz long.npz -o out --method all,measures --export mat -j 2",
    "clean long.npz -o out --export mat,edf,csv --exclude 1-2",
    "forward vm.igb --atria atria.pts -o projected.npz",
    "egm catheter.npz -o out",
    "locate torso.npz -o out",
    "paraview out/torso.phase.npz -o phase.vtkhdf --stop 0.1",
    "plot out/torso.wavelet.npz -o map.pdf",
    "map study.csv -o groups --no-figures",
    "compare groups --by stage --patient patient -o compared --figure-format tiff",
    "review --help",  # it would wait for a user; TESTS has its server
    "report out -o report.html",
    "sweep torso.npz -o sweep --white-snr 20 --harmonic-snr 20 --layouts 16",
]
RUNS_WITH_EXTRAS = [
    "simulate -o case.npz --duration 1 --engine numba",
    "plot out/torso.wavelet.npz --3d -o torso.png --dpi 50",
]
ON_DASK = """
import bspm, distributed
local = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", n_workers=1, threads_per_worker=1)
with distributed.Client(**local) as client:
    done = bspm.map_files("torso.npz", "dask", executor=client, figures=False)
assert done.summary["status"] == ["ok"]
"""
# What no command above shows: a wrong picture, and the other readers.
TESTS = [
    "tests/bspm/plotting/test_canvas.py",
    "tests/bspm/io",
    "tests/bspm/review/test_server.py",
    # Its header names no marker file, which an older MNE refuses with a message.
    "--deselect=tests/bspm/io/test_exports.py::test_brainvision",
    "tests/test_other_machines.py",
]


def run(*command: str | Path, cwd: str | Path = ROOT) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    if done.returncode or "Traceback" in done.stderr:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def main(folder: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    python, uv = folder / "venv/bin/python", folder / "uv/bin/uv"
    os.environ.update(
        PYTHONPATH=str(ROOT),
        OMP_NUM_THREADS="1",
        UV_CACHE_DIR=str(folder / "downloads"),
        BSPM_CACHE_DIR=str(folder / "cache"),
    )
    if not uv.exists():  # pip cannot choose the lowest versions
        run(sys.executable, "-m", "pip", "install", "--target", folder / "uv", "uv>=0.8")
    run(uv, "venv", "--clear", "--python", sys.executable, folder / "venv")

    def install(requirements: list[str]) -> None:
        if unbounded := [each for each in requirements if ">=" not in each]:
            sys.exit(f"Give {', '.join(unbounded)} a lowest version in pyproject.toml.")
        run(uv, "pip", "install", "-p", python, "--resolution", "lowest-direct", *requirements)

    def run_all(lines: list[str]) -> None:
        for line in lines:
            print("bspm", line, flush=True)
            run(python, "-m", "bspm", *line.split(), cwd=scratch)

    install(project["dependencies"])
    usage = run(python, "-m", "bspm", "--help").split("Commands:")[1]
    tried = {line.split()[0] for line in RUNS + RUNS_WITH_EXTRAS}
    if untried := set(re.findall(r"^  (\S+)", usage, re.MULTILINE)) - tried:
        sys.exit(f"Add a run of {', '.join(sorted(untried))} to RUNS in {Path(__file__).name}.")
    with tempfile.TemporaryDirectory() as scratch:
        run(python, "-c", INPUTS, cwd=scratch)
        run_all(RUNS)
        extras = [each for name in EXTRAS for each in project["optional-dependencies"][name]]
        install(project["dependencies"] + extras)
        run_all(RUNS_WITH_EXTRAS)
        run(python, "-c", ON_DASK, cwd=scratch)
    run(uv, "pip", "install", "-p", python, "pytest", "hypothesis", "array-api-strict", "edfio")
    # Old libraries warn of their newer neighbours, which is nothing that we can mend.
    print(run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-W", "ignore", *TESTS))
    print(*run(uv, "pip", "freeze", "-p", python).split())


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
