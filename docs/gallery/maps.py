"""Figures of the torso: one recording, a stand-in patient, and a study."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import bspm
from benchmarks.cases.cohorts import write_study
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from bspm import egm, plotting
from docs.gallery.pictures import PICTURES, picture

demo = cache(bspm.demo_recording)


@cache
def maps():
    return bspm.analyse(demo(), methods=["wavelet", "welch", "driver"])


@cache
def located():
    return bspm.locate(demo())


def vest():
    leads = bspm.spread_subset(demo().positions, 64)
    return demo().pick(leads).replace(names=[f"E{lead + 1}" for lead in range(64)])


@cache
def patient():
    return bspm.analyse(make_patient(mirrored(vest(), 30), seed=2).recording)


@cache
def study():
    with tempfile.TemporaryDirectory() as folder:
        manifest, output = write_study(Path(folder)), Path(folder, "maps")
        mapped = bspm.map_files(manifest, output, methods="wavelet", figures=False)
        return bspm.compare(mapped, by="stage", patient="patient")


@picture("gallery/catheters")
def catheters():
    torso = vest()
    poles = [egm.synthetic(ms, fs=torso.fs, jitter_ms=3).signals for ms in (135, 150, 170, 185)]
    both = bspm.Recording(
        np.vstack([torso.signals, *poles]),
        torso.fs,
        np.vstack([torso.positions, np.full((4, 3), np.nan)]),
        [*torso.names, "LA 1-2", "CS 1-2", "CS 5-6", "RA 1-2"],
    )
    return plotting.plot_catheters(bspm.analyse(both))


@picture("gallery/cohort")
def cohort():
    rates = np.arange(5.5, 9.5, 0.5)
    return plotting.plot_cohort(
        {f"case {n}": bspm.analyse(demo(hz))["wavelet"] for n, hz in enumerate(rates, 1)}
    )


@picture("gallery/potentials")
def potentials():
    return plotting.animate_potentials(demo()).figure


PICTURES |= {
    "torso": lambda: maps()["wavelet"].plot_3d(),
    "gallery/overview": lambda: plotting.plot_overview([maps()["wavelet"], maps()["welch"]]),
    "gallery/map": lambda: plotting.plot_map(maps()["wavelet"], width=5),
    "gallery/comparison": lambda: plotting.plot_comparison(maps()["wavelet"], maps()["welch"]),
    "gallery/difference": lambda: plotting.plot_difference(
        maps()["wavelet"], maps()["welch"], width=5
    ),
    "gallery/scalogram": lambda: plotting.plot_scalogram(maps()["wavelet"]),
    "gallery/layout": lambda: plotting.plot_layout(vest(), width=5),
    "gallery/driver": lambda: plotting.plot_driver(maps()["driver"]),
    "gallery/measures": lambda: bspm.fwave_measures(demo()).plot(),
    "gallery/cleaning": lambda: plotting.plot_cleaning(patient()["wavelet"]),
    "gallery/trend": lambda: plotting.plot_trend(patient()),
    "gallery/quality": lambda: plotting.plot_quality(patient()["wavelet"]),
    "gallery/phase": lambda: located()["phase"].plot(),
    "gallery/phase-3d": lambda: located()["phase"].plot_3d(),
    "gallery/wavefronts": lambda: located()["wavefronts"].plot(),
    "gallery/inverse": lambda: located()["inverse"].plot(),
    "gallery/group-changes": lambda: study().plot_maps(),
    "group-maps": lambda: study().plot_3d(),
}
