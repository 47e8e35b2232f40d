"""Seconds to draw and save each figure of 567 leads, the report, and the whole demo.

Run as ``python -m benchmarks.speed.figures``. Figures are saved as 300 dpi PNGs. The peer is a bare
Matplotlib image of the same grid, with a colour bar, at the size of the single map.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

import bspm
from benchmarks.measure import interleaved, print_table, run_python, seconds
from bspm import plotting

TARGET_2D, TARGET_3D, TARGET_DEMO = 1.0, 4.0, 10.0
PEER = "bare Matplotlib image"


def bare_image(result: bspm.DFMap) -> Figure:
    figure = Figure((3.5, 2.05), layout="constrained")
    figure.colorbar(figure.add_subplot().imshow(result.grid, aspect="auto"))
    return figure


def verdict(took: float, target: float) -> str:
    return f"under {target:g} s: {'met' if took < target else 'missed'}"


def time_figures(maps: dict[str, bspm.DFMap], folder: Path) -> None:
    wavelet, welch = maps.values()

    def saved(draw: Callable[[], Figure]) -> Callable[[], None]:
        return lambda: plotting.save_figure(draw(), folder / "figure.png", overwrite=True)

    flat = {
        PEER: lambda: bare_image(wavelet),
        "map": lambda: plotting.plot_map(wavelet),
        "difference": lambda: plotting.plot_difference(wavelet, welch),
        "layout": lambda: plotting.plot_layout(wavelet),
        "map with signal and spectrum": wavelet.plot,
        "overview of two methods": lambda: plotting.plot_overview(maps),
        "comparison": lambda: plotting.plot_comparison(wavelet, welch),
        "scalogram": lambda: plotting.plot_scalogram(wavelet),
    }
    solid = {"three 3D views, Matplotlib": lambda: wavelet.plot_3d(renderer="matplotlib")}
    probe = seconds(plotting.opengl_problem)
    if problem := plotting.opengl_problem():
        print(f"PyVista is left out: {problem}\n")
    else:
        solid["three 3D views, PyVista"] = lambda: wavelet.plot_3d(renderer="pyvista")
    jobs = {name: saved(draw) for name, draw in (flat | solid).items()}
    first = {name: seconds(job) for name, job in jobs.items()}
    warm = interleaved(jobs, rounds=3)
    print_table(
        ["figure", "first (s)", "warm (s)", "warm / peer", "target, warm"],
        (
            [
                name,
                f"{first[name]:.2f}",
                f"{took:.2f}",
                f"{took / warm[PEER]:.1f}",
                verdict(took, TARGET_3D if name in solid else TARGET_2D),
            ]
            for name, took in warm.items()
        ),
    )
    print(f"The OpenGL probe adds {probe:.2f} s to a process's first 3D figure.\n")


def main() -> None:
    maps = bspm.analyse(bspm.demo_recording(), ("wavelet", "welch"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        time_figures(maps, folder)
        report = folder / "report.html"
        took = seconds(lambda: bspm.write_report(maps, report))
        print(f"Report: {took:.2f} s, {report.stat().st_size / 1e6:.1f} MB.")
        took, peak = run_python("-m", "bspm", "demo", "-o", folder)
        print(f"bspm demo: {took:.1f} s and {peak:.0f} MB; {verdict(took, TARGET_DEMO)}.")


if __name__ == "__main__":
    main()
