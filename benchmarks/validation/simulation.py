"""``python -m benchmarks.validation.simulation [FOLDER...]``: the figures of docs/accuracy.md.

Without a folder of simulated rotor cases, it simulates seeds 0 to 10.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import ConvexHull

import bspm
from benchmarks.measure import print_table
from bspm.forward.atria import generic_atria
from bspm.forward.boundary_elements import monopole_transfer
from bspm.forward.torso import prepare_torso
from bspm.simulation import SimulatedCase, load_case, measure_conduction, simulate_cohort
from bspm.simulation.activation import PHASE_DELAY_MS, phase_charges
from bspm.simulation.run import REST_MV, UPSTROKE_MV
from geometry.triangles import distinct_faces, length_graph, wound_alike

RATIOS = {"1:1": 1, "4:3": 3 / 4, "3:2": 2 / 3, "2:1": 1 / 2, "3:1": 1 / 3}


def dipole_poles(place: np.ndarray, step: float) -> np.ndarray:
    return (place + step * np.array([0.5, -0.5])[:, None, None] * np.eye(3)).reshape(-1, 3)


def sphere_error(count: int, eccentricity: float) -> float:
    """Relative RMS error for the worst of three dipoles, against Frank's closed form."""
    k = np.arange(count) + 0.5
    z, angle = 1 - 2 * k / count, k * np.pi * (3 - np.sqrt(5))
    points = np.column_stack([np.sqrt(1 - z**2) * f(angle) for f in (np.cos, np.sin)] + [z])
    sphere = wound_alike(bspm.Surface(points, ConvexHull(points).simplices))
    place = eccentricity * np.array([2, 3, 6]) / 7
    poles = monopole_transfer(sphere, dipole_poles(place, 1e-4), np.eye(count) - 1 / count)
    ray = points - place
    reach = np.linalg.norm(ray, axis=1, keepdims=True)
    exact = 2 * ray / reach**3 + (points + ray / reach) / (1 + reach - (points @ place)[:, None])
    exact = (exact - exact.mean(axis=0)) / (4 * np.pi)
    error = (poles[:, :3] - poles[:, 3:]) / 1e-4 - exact
    return float((np.linalg.norm(error, axis=0) / np.linalg.norm(exact, axis=0)).max())


def torso_refinement() -> float:
    """Median change of an atrial dipole's lead field when the torso's edges are halved."""
    torso, fields = prepare_torso(None, None), []
    poles = np.array([dipole_poles(p, 0.1) for p in generic_atria(2.0).surface.vertices[::100]])
    for surface in (torso.surface, bspm.torso_surface(2)):
        wanted = torso.positions
        nearest = np.linalg.norm(wanted[:, None] - surface.vertices, axis=2).argmin(axis=1)
        readout = np.eye(len(surface.vertices))[nearest]
        field = monopole_transfer(surface, poles.reshape(-1, 3), readout - readout.mean(axis=0))
        fields.append(np.diff(field.reshape(len(wanted), -1, 2, 3), axis=2))
    change = np.linalg.norm(fields[0] - fields[1], axis=0) / np.linalg.norm(fields[1], axis=0)
    return float(np.median(change))


def wave_breaks(case: SimulatedCase) -> float:
    """Mean number of phase singularities over 20 mm from the driver, among the electrodes."""
    nearest = csgraph.dijkstra(
        length_graph(case.atria), indices=case.egm_vertices, min_only=True, return_predecessors=True
    )[2]
    faces = distinct_faces(np.searchsorted(case.egm_vertices, nearest)[case.atria.faces])
    reach = np.linalg.norm(case.egm_positions[faces].mean(axis=1) - case.driver_site, axis=1)
    voltage = (case.voltage.T.astype(np.float32) - REST_MV) / UPSTROKE_MV
    delay = round(PHASE_DELAY_MS * case.recording.fs / 1000)
    charges = phase_charges(voltage[delay::20], voltage[:-delay:20], faces[reach > 20])
    return float(np.abs(charges).sum(axis=1).mean())


def irregular_share(case: SimulatedCase) -> float:
    """The share of the wall whose cycle length has a standard deviation of over a tenth."""
    upstrokes = np.diff((case.voltage > -30).astype(np.int8)) > 0
    cycles = [np.diff(np.flatnonzero(row)) for row in upstrokes]
    return float(np.mean([len(c) > 2 and c.std() > 0.1 * c.mean() for c in cycles]))


def spread(values: np.ndarray, style: str) -> str:
    return ", ".join(format(x, style) for x in np.percentile(values, [0, 50, 100]))


def measure(case: SimulatedCase) -> dict[str, float]:
    recording, truth = case.recording, case.true_hdf
    welch = bspm.welch_df(recording.signals, recording.fs, band=(2, 25))
    first, second = (
        welch.spectrum[:, np.abs(welch.frequencies - k * truth) < 0.3].max(axis=1) for k in (1, 2)
    )
    welch_hdf = np.nanmax(bspm.welch_df(recording.signals, recording.fs).df)
    sizes = np.ptp(recording.signals, axis=1)
    tip = np.linalg.norm(case.rotor_path - case.driver_site, axis=1)
    near = np.linalg.norm(case.egm_positions - case.driver_site, axis=1) < 15
    ratio = case.atrial_rate / truth
    return {
        "truth": truth,
        "miss": abs(truth / case.parameters["frequency"] - 1),
        "left": case.driver_chamber == "left",
        "attempts": case.parameters["attempts"],
        "share": case.driver_share,
        "breaks": wave_breaks(case),
        "irregular": irregular_share(case),
        "harmonic": np.any(second > first),
        "welch high": welch_hdf > truth + 1,
        "welch double": abs(welch_hdf - 2 * truth) < 0.3,
        "smallest": sizes.min(),
        "median": np.median(sizes),
        "largest": sizes.max(),
        "outside": np.sum((sizes < 0.02) | (sizes > 0.3)),
        "seen": np.isfinite(tip).mean(),
        "tip": np.nanmean(tip),
        "egm at driver": abs(np.median(case.egm_df[near]) - truth),
        "egm": np.mean(np.abs(case.egm_df - case.atrial_rate[case.egm_vertices]) < 0.5),
        **{name: np.mean(np.abs(ratio - value) < 0.035) for name, value in RATIOS.items()},
    }


def cohort_column(cases: Iterable[SimulatedCase]) -> dict[str, str]:
    rows = [measure(case) for case in cases]
    m = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    truth = m["truth"]
    constant = max(np.mean((truth >= low) & (truth <= low + 2)) for low in truth)
    between = 1 - sum(m[name] for name in RATIOS)
    return {
        "cases (left atrium)": f"{len(rows)} ({m['left'].sum()})",
        "cases that needed another tissue": f"{np.sum(m['attempts'] > 1)}",
        "true rate (Hz)": f"{truth.min():.2f}–{truth.max():.2f}",
        "largest miss of the rate aimed at": f"{m['miss'].max():.1%}",
        "best constant guess, within 1 Hz": f"{constant:.0%}",
        "wall at the driver's rate: least, median, most": spread(m["share"], ".0%"),
        "wall with irregular cycles: least, median, most": spread(m["irregular"], ".0%"),
        "wave breaks at a time: least, median, most": spread(m["breaks"], ".1f"),
        **{
            f"cases with a tenth of the wall at {name}": f"{np.sum(m[name] > 0.1)}"
            for name in list(RATIOS)[1:]
        },
        "cases with a tenth of the wall at other ratios": f"{np.sum(between > 0.1)}",
        "cases with a lead stronger at twice the rate than at the rate": f"{m['harmonic'].sum()}",
        "cases with a lead's Welch DF over 1 Hz too high (at twice the rate)": (
            f"{m['welch high'].sum()} ({m['welch double'].sum()})"
        ),
        "f-waves, peak to peak (mV): least, median, most": (
            f"{m['smallest'].min():.3f}, {np.median(m['median']):.3f}, {m['largest'].max():.3f}"
        ),
        "leads outside 0.02–0.3 mV": f"{m['outside'].sum()}",
        "samples with a phase singularity at the site, worst case": f"{m['seen'].min():.1%}",
        "its mean distance from the site (mm), worst case": f"{m['tip'].max():.1f}",
        "median electrogram DF within 15 mm: largest error (Hz)": f"{m['egm at driver'].max():.2f}",
        "electrogram DFs within 0.5 Hz of the local rate": f"{m['egm'].mean():.0%}",
    }


def main(folders: list[str]) -> None:
    print_table(
        ["vertices of the sphere", "dipole at 0.2 radii", "at 0.5", "at 0.7"],
        ([n, *(f"{sphere_error(n, e):.2%}" for e in (0.2, 0.5, 0.7))] for n in (200, 770, 2000)),
    )
    print(f"Halving the torso's edges changes a lead field by {torso_refinement():.1%}.\n")
    steps = {"default": {}, "half the time step": {"time_step_ms": 0.125}}
    steps["half the spacing, a fifth of the step"] = {"spacing": 0.625, "time_step_ms": 0.05}
    waves = {f: [measure_conduction(f, **step) for step in steps.values()] for f in (4.6, 7, 9.9)}
    print_table(
        ["rotor (Hz)", *steps],
        ([f, *(f"{w.velocity:.3f} m/s, {w.apd90_ms:.1f} ms" for w in waves[f])] for f in waves),
    )
    whole, half = (bspm.simulate(0, time_step_ms=step).true_hdf for step in (0.25, 0.125))
    print(f"Seed 0's rotor: {whole:.2f} Hz, and {half:.2f} Hz at half the time step.\n")
    cohorts = {Path(f).name: map(load_case, sorted(Path(f).glob("*.npz"))) for f in folders}
    cohorts = cohorts or {"seeds 0–10": simulate_cohort(11)}
    columns = [cohort_column(cases) for cases in cohorts.values()]
    print_table(["", *cohorts], ([row, *(c[row] for c in columns)] for row in columns[0]))


if __name__ == "__main__":
    main(sys.argv[1:])
