"""``python -m benchmarks.validation.driver_count DATA [PART...]``: the drivers in docs/accuracy.md.

Nothing here was fitted to. The parts are counts, sites, older, rates and patients.
"""

import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import bspm
from benchmarks.cases import driver_cases as spoil
from benchmarks.cases.driver_counts import as_patient, realistic
from benchmarks.cases.labelled_ecgs import labelled
from benchmarks.measure import print_table
from benchmarks.validation.driver import FLUTTER, atrial_rate
from bspm.methods.phase.driver_signals import TRUSTED_CONFIDENCE
from bspm.methods.phase.judged import judged_signals
from bspm.methods.verdict import drivers

SINGLE = ("rotor", "focus")
LEVELS = (0, 0.5, 0.8, 0.95, 1.01)


def of(truths):
    return f"{sum(truths)} of {len(truths)}"


def holds(verdict, rate):
    return bool((np.abs(verdict.drivers - rate) <= 0.5).any())


def counts(data):
    rows = []
    for leads, snr, beats in ((128, 20, False), (128, 10, False), (32, 20, False), (128, 20, True)):
        cases = [case for case in realistic(data, snr) if case.kind != "flutter"]
        cases = [as_patient(case, seed) if beats else case for seed, case in enumerate(cases)]
        judged = [(case, bspm.assess(spoil.on_vest(case.recording, leads))) for case in cases]
        one, two, none = (
            [pair for pair in judged if pair[0].kind in kinds] for kinds in (SINGLE, "two", "none")
        )
        rows.append(
            [
                f"{leads} leads, {snr} dB" + ", with beats and faults" * beats,
                of([holds(verdict, case.drivers[0]) for case, verdict in one]),
                of([len(verdict.drivers) > 1 for _, verdict in one]),
                of([all(holds(verdict, r) for r in case.drivers) for case, verdict in two]),
                of([len(verdict.drivers) > 0 for _, verdict in none]),
                of([verdict.confidence >= TRUSTED_CONFIDENCE for _, verdict in none]),
            ]
        )
    header = ["one: found", "one: a false second", "two: both", "none: a driver"]
    print_table(["realistic", *header, "none: confidence from 0.5"], rows)


def sites(data):
    found = [], []
    for case in (case for case in realistic(data) if case.kind == "two"):
        first = bspm.locate_driver(case.recording)
        with np.load(data / "realistic" / "cases" / f"{case.name}.npz") as truth:
            for k, site in enumerate((first, first.second)):
                if site and site.chamber:
                    error = np.linalg.norm(site.position - truth["sites"][k])
                    found[k].append((site.chamber == truth["chambers"][k], error))
    rows = (
        [name, of([right for right, _ in own]), f"{np.median([mm for _, mm in own]):.0f}"]
        for name, own in zip(("faster", "slower"), found, strict=True)
    )
    print_table(["of two drivers", "chamber right, of those sited", "median error, mm"], rows)


def older(data):
    """A confidence of 0.5 was all that a site needed before the drivers were counted."""
    rows, rng = [], np.random.default_rng(0)
    cases = [bspm.read(path) for path in sorted((data / "simulations").glob("*.npz"))]
    for leads, snr in ((567, 60), (128, 20), (32, 10)):
        noisy = (spoil.with_white_noise(spoil.on_vest(case, leads), snr, rng) for case in cases)
        sure = [d for d in map(judged_signals, noisy) if d.confidence >= TRUSTED_CONFIDENCE]
        kept, second = [d.doubt is None for d in sure], [d.second() is not None for d in sure]
        rows.append([f"{leads} leads, {snr} dB", of(kept), of(second)])
    print_table(["simulations", "keep their site", "a second driver"], rows)


def rates(data):
    cases = [case.recording for case in realistic(data)]
    vests = (spoil.on_vest(case, leads) for case in cases for leads in (128, 12, 3))
    groups = {"realistic": [(bspm.assess(vest), vest.true_hdf) for vest in vests], "iafdb": []}
    for path in sorted((data / "iafdb").glob("*.hea")):
        record = bspm.read(path)
        bipoles = [name for name in record.names if name.startswith("CS")]
        surface = record.pick([name for name in record.names if name not in bipoles])
        if not path.name.startswith(FLUTTER):
            truth, starts = (
                atrial_rate(record.pick(bipoles)),
                range(0, int(record.duration) - 9, 10),
            )
            groups["iafdb"] += [(bspm.assess(surface.crop(t, t + 10)), truth) for t in starts]
    rows = []
    for name, judged in groups.items():
        said, before, right, inside = np.transpose(
            [
                (v.rate_confidence, v.confidence, abs(v.rate - true) <= 0.5, low <= true <= high)
                for v, true in judged
                if v.rate > 0
                for low, high in [v.rate_interval]
            ]
        )
        level = np.digitize(said, LEVELS[1:])
        cells = [of(right[level == k].astype(int)) for k in range(len(LEVELS) - 1)]
        brier = (f"{np.mean((each - right) ** 2):.3f}" for each in (said, before))
        rows.append([name, *cells, *brier, f"{inside.mean():.0%}"])
    header = [f"right, from {level}" for level in LEVELS[:-1]]
    print_table(["rates", *header, "Brier score", "of confidence", "in the interval"], rows)


def patients(data):
    """No public AF has enough leads, so the limit is also lifted, to show what it holds back."""
    records = [r for name in ("chapman", "ludb") for r in labelled(data, name)]
    told, lifted, flagged, apart = [], [], [], []
    for record in (r.recording for r in records if r.rhythm(0, 0) == "fibrillation"):
        if (verdict := bspm.assess(record)).rhythm != "fibrillation":
            continue
        atrial = bspm.clean(record)
        with mock.patch.object(drivers, "FEWEST_LEADS", 0):
            lifted.append(bspm.driver_frequency(atrial).drivers.size > 0)
        halves = (bspm.driver_frequency(atrial.pick(range(k, k + 6))).frequency for k in (0, 6))
        told.append(verdict.drivers.size > 0)
        flagged.append(any("disagree" in reason for reason in verdict.reasons))
        apart.append(np.ptp(list(halves)) > 0.5)
    flagged, apart = np.array(flagged), np.array(apart)
    header = ["with a driver", "if 12 leads were enough", "said to disagree, if limbs and chest do"]
    cells = map(of, (told, lifted, flagged[apart], flagged[~apart]))
    print_table(["12-lead AF", *header, "if they agree"], [["chapman, ludb", *cells]])


PARTS = {part.__name__: part for part in (counts, sites, older, rates, patients)}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= PARTS.keys():
        raise SystemExit(__doc__)
    warnings.simplefilter("ignore", bspm.BspmWarning)
    for name in sys.argv[2:] or PARTS:
        PARTS[name](Path(sys.argv[1]))
