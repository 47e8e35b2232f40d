"""Run with any version of bspm on the path: write every kind of file, and describe its interface.

``python probe.py FOLDER`` leaves ``probe.json`` there.
"""

import csv
import dataclasses
import hashlib
import inspect
import json
import os
import sys
import warnings
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import bspm
from bspm import egm
from bspm.cli import main

SWEEP = ["--white-snr", "5", "--harmonic-snr", "none", "--layouts", "none", "--no-figures"]
COMMANDS = {
    "map": ["map", "list.csv", "-o", "map", "--method", "all", "--no-figures"],
    "patient": ["map", "patient.npz", "-o", "patient", "--no-figures"],
    "sweep": ["sweep", "a.npz", "b.npz", "-o", "sweep", *SWEEP],
    "egm": ["egm", "egm.npz", "egm2.npz", "-o", "egm", "--surface", "V1", "--no-figures"],
    "simulate": ["simulate", "-o", "cases", "--cohort", "1", "--duration", "2", "--spacing", "2"],
    "info": ["info", "a.npz"],
}
# What came after release 0.1.
LATER_COMMANDS = {
    "locate": ["locate", "vest.npz", "a.npz", "-o", "locate", "--no-figures"],
    "catheters": ["map", "egm.npz", "-o", "catheters", "--no-figures"],
    "sites": ["sweep", "cases", "-o", "sites", "--locate", "--method", "wavelet", *SWEEP],
}
IS_LATER = hasattr(bspm, "locate_driver")


def described(value):
    """Plain values that are equal only if ``value`` is the same in every part."""
    if dataclasses.is_dataclass(value):
        return {f.name: described(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, bspm.Recording):
        return described({key: item for key, item in vars(value).items() if key != "source"})
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, dict):
        return {str(key): described(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [described(item) for item in value]
    return repr(value)


def opened(path):
    if path.parent.name == "cases":
        return bspm.simulation.load_case(path)
    with np.load(path) as arrays:
        return bspm.load_result(path) if "structure" in arrays else bspm.read(path)


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    plain = (str, int, float, tuple, type(None))
    return [
        [p.name, p.kind.name, repr(p.default) if isinstance(p.default, plain) else "", required(p)]
        for p in parameters
    ]


def required(parameter):
    return parameter.default is parameter.empty and "VAR" not in parameter.kind.name


def public_names():
    found = {}
    for module in (bspm, bspm.egm, bspm.plotting, bspm.simulation):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(item)
            if inspect.isclass(item):
                for member in {*dir(item), *getattr(item, "__dataclass_fields__", ())}:
                    if not member.startswith("_"):
                        method = getattr(item, member, None)
                        found[f"{path}.{member}"] = arguments(method) if callable(method) else []
    return found


def flags():
    context, found = click.Context(main), []
    for name in main.list_commands(context):
        for option in main.get_command(context, name).params:
            values = 0 if getattr(option, "is_flag", False) else option.nargs
            for flag in (*option.opts, *option.secondary_opts):
                choices = ["", *getattr(option.type, "choices", ())]
                found += [f"{name} {flag} {values} {choice}" for choice in choices]
    return found


def keys(value, prefix):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}.{key}"
            yield from keys(item, f"{prefix}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, prefix)


def write_inputs():
    for name, rate in (("a", 5.0), ("b", 7.0), ("c", 8.0)):
        demo = bspm.demo_recording(rate)
        demo.pick(bspm.spread_subset(demo.positions, 16)).save(f"{name}.npz")
    demo.pick(bspm.spread_subset(demo.positions, 64)).crop(0, 2).save("vest.npz")
    Path("broken.npz").write_bytes(b"PK")
    Path("list.csv").write_text("file,name,group\na.npz,,x\nb.npz,P2,y\nbroken.npz,,z\n")
    t = np.arange(6000) / 500
    beats = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.1, 13))
    qrs = np.exp(-(((t - beats[:, None]) / 0.02) ** 2)).sum(axis=0)
    waves = 0.05 * np.sin(2 * np.pi * 6 * t + np.arange(3)[:, None])
    bspm.Recording(waves + np.outer([1, -0.7, 0.5], qrs), 500).save("patient.npz")
    for name, cycle in (("egm", 200.0), ("egm2", 160.0)):
        inside = egm.synthetic(cycle, leads=2).signals
        surface = 0.05 * np.sin(2 * np.pi * np.arange(inside.shape[1]) / cycle)
        names = ["V1", "CS12", "CS34"]
        bspm.Recording(np.vstack([surface, inside]), 1000, names=names).save(f"{name}.npz")


def write_results():
    """The kinds that no command writes on its own."""
    torso, made = bspm.read("a.npz"), egm.synthetic(leads=2, jitter_ms=5.0)
    for kernel in (bspm.wavelet_df, bspm.welch_df, bspm.cwt, bspm.estimate_driver):
        bspm.save_result(kernel(torso.signals[:4], torso.fs), f"results/{kernel.__name__}.npz")
    methods = (egm.dominant_frequency, egm.characteristic_frequencies, egm.cycle_lengths)
    for method in (*methods, egm.signal_complexes, egm.autocorrelation, bspm.spectral_profile):
        method(made.signals, made.fs).save(f"results/{method.__name__}.npz")
    made.save("results/synthetic.npz")
    analyses = [bspm.load_result(f"egm/{name}.egm.npz") for name in ("egm", "egm2")]
    bspm.save_result(egm.surface_agreement(analyses), "results/agreement.npz")
    bspm.save_result(torso.mesh, "results/surface.npz")
    if IS_LATER:
        bspm.save_result(bspm.assess(bspm.read("patient.npz")), "results/verdict.npz")


def probe():
    write_inputs()
    printed = set()
    for name, words in (COMMANDS | LATER_COMMANDS if IS_LATER else COMMANDS).items():
        run = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False)
        assert run.exit_code == (name == "map"), run.output
        printed |= set(keys([json.loads(line) for line in run.stdout.splitlines()], name))
    write_results()
    files = [path for path in Path().glob("*/*") if path.is_file()]
    columns = []
    for path in (path for path in files if path.suffix == ".csv"):
        headings = next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
        columns += [f"{path.as_posix()} {heading}" for heading in headings]
    stored = [path for path in (Path("a.npz"), *files) if path.suffix == ".npz"]
    return {
        "version": bspm.__version__,
        "code": bspm.__file__,
        "names": public_names(),
        "flags": flags(),
        "json_keys": sorted(printed),
        "columns": columns,
        "files": [path.as_posix() for path in files],
        "contents": {path.as_posix(): described(opened(path)) for path in stored},
    }


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    warnings.simplefilter("ignore", bspm.BspmWarning)
    Path("probe.json").write_text(json.dumps(probe()))
