"""The tables of docs/accuracy.md: ``python -m benchmarks.validation.location [PART ...]``.

The parts are dipoles, tracks, bodies, cues and inverse; and third, realistic, shared and anatomy,
which need the folder that ``BSPM_TEST_DATA`` names. Episodes are simulated once, and then cached.
"""

import csv
import sys
import warnings
from collections import defaultdict
from unittest import mock

import numpy as np
from scipy.spatial import KDTree

import bspm
from benchmarks.cases import dipoles as made
from benchmarks.cases.atlas import DATA, atlas_proportions, drawn_proportions
from benchmarks.cases.bodies import SCORED_BODIES, pairs, patient
from benchmarks.cases.episodes import scored_episodes
from benchmarks.cases.sited import even_waves, sited_cases, third_heart
from benchmarks.fit.location import left_out_models
from benchmarks.measure import print_table
from bspm.forward.atria import CENTRE
from bspm.methods.location.conductor import conductor_of
from bspm.methods.location.regions import regions_of
from bspm.methods.phase.driver_signals import DriverSignals
from bspm.simulation.patient import ventricular_signals

INVERSES = {
    "l-curve": {},
    "gcv, organs": {"regularisation": "gcv", "organs": True},
    "organs": {"organs": True},
}
HEADINGS = ("", "cases", "no site", "chamber right", "error (mm)", "radius (mm)", "within it")


def dipoles():
    rows, rng = defaultdict(list), np.random.default_rng(0)
    for seed in range(20):
        turn, rate = rng.uniform(0, 2 * np.pi), rng.uniform(4, 10)
        axis = (np.cos(turn), np.sin(turn), rng.uniform(-0.7, 0.7))
        for name, options in {
            "turning": {},
            "turning, noise 0.3, rate rising by 1.5 Hz": {"noise": 0.3, "sweep": 1.5},
            "swinging, noise 0.1": {"turning": 0, "noise": 0.1},
            "swinging, noise 0.32 (a tenth of the power)": {"turning": 0, "noise": 0.32},
        }.items():
            found = bspm.phase_map(made.dipole(axis, rate, seed=seed, **options), rate)
            ends = made.axis_ends(axis) if name.startswith("turning") else ()
            rows[name].append(
                (len(found.tracks["track"]), [made.held(found, end, rate) for end in ends])
            )
        for name, sources in (("white noise", 0), ("noise from two dipoles", 2)):
            found = bspm.phase_map(made.noise_alone(made.vest(), seed, sources), rate)
            rows[name].append((len(found.tracks["track"]), []))

    def row(name):
        counts, held = zip(*rows[name], strict=True)
        worst = np.min(held, axis=(0, 1)) if held[0] else None
        cells = (
            ("", "", "")
            if worst is None
            else (f"{worst[0]:.0%}", f"{worst[1]:.0%}", f"{-worst[2]:.2f}")
        )
        return name, f"{min(counts)}–{max(counts)}", *cells

    print_table(("20 draws", "tracks", "time", "turns", "nodes off"), map(row, rows))


def tracks():
    shares = defaultdict(list)
    for seed, episodes in pairs(SCORED_BODIES[:7], scored_episodes(), 6):
        body = patient(seed)
        for episode in episodes:
            recording = body.recording(episode, 67)
            maps = [bspm.phase_map(recording, narrow=narrow) for narrow in (True, False)]
            shares[episode.driver].append([100 * each.tracked_share for each in maps])
    rows = (
        (
            f"{len(s)} {kind}",
            *(
                f"{m:.0f} ± {d:.0f} %"
                for m, d in zip(np.mean(s, 0), np.std(s, 0, ddof=1), strict=True)
            ),
        )
        for kind, s in shares.items()
    )
    print_table(("", "narrow band", "2–15 Hz"), rows)


class Scores(defaultdict):
    """By row: each case's error, radius, whether its chamber is right, and the chance claimed."""

    def __init__(self):
        super().__init__(list)
        self.truth = []

    def locate(self, row, recording, site, chamber, **meshes):
        found = bspm.locate_driver(recording, **meshes)
        error = np.nan_to_num(np.linalg.norm(found.position - site), nan=1e3)
        self[row].append(
            (error, found.radius_mm, found.chamber == chamber, found.chamber_probability)
        )
        return found

    def baselines(self, recording, rate, site, chamber):
        self.truth.append((one_dipole(recording, rate), site, chamber == "left"))

    def rows(self):
        return [self._row(name, *np.array(cases).T) for name, cases in self.items()]

    def show(self):
        fitted, sites, left = map(np.array, zip(*self.truth, strict=True))
        # Both baselines are told the cohort's truth: its middle, and the line between the chambers.
        across = sites[left].mean(axis=0) - sites[~left].mean(axis=0)
        guesses = {
            "one fitted dipole": (fitted, ((fitted - fitted.mean(axis=0)) @ across > 0) == left),
            "constant guess": (sites.mean(axis=0), left == (left.mean() > 0.5)),
        }
        rows = self.rows()
        for name, (guess, right) in guesses.items():
            errors = _quartiles(np.linalg.norm(guess - sites, axis=1))
            rows.append((name, len(sites), "", f"{right.mean():.0%}", errors, "", ""))
        print_table(HEADINGS, rows)

    @staticmethod
    def _row(name, errors, radii, right, probabilities):
        placed = np.isfinite(radii)
        chamber = f"{right.mean():.0%} ({np.nanmean(probabilities):.0%})"
        radius, within = np.median(radii[placed]), (errors <= radii)[placed].mean()
        return (
            name,
            len(errors),
            sum(~placed),
            chamber,
            _quartiles(errors),
            f"{radius:.0f}",
            f"{within:.0%}",
        )


def _quartiles(values):
    return "{:.0f} ({:.0f}–{:.0f})".format(*np.percentile(values, [50, 25, 75]))


def one_dipole(recording, rate):
    """The place, on a 5 mm lattice, of the complex dipole that best gives the driver's pattern."""
    driver = DriverSignals(recording, rate)
    conductor, (piece,) = conductor_of(recording, driver.usable, None, None), driver.pieces()
    pattern, best = piece.stretch.locked(piece.carrier)[0][:, 0], conductor.place.mean
    for step in (15, 5):
        points = best + step * (np.indices((7, 7, 7)).reshape(3, -1).T - 3)
        fields = [conductor.fields(points + d) - conductor.fields(points - d) for d in np.eye(3)]
        bases = np.linalg.qr(np.transpose(fields))[0]
        best = points[np.linalg.norm(pattern @ bases, axis=1).argmax()]
    return best


def realistic():
    """Each case is located by the model that was fitted without its heart."""
    scores, models, regions = Scores(), left_out_models(), []
    for case in sited_cases(DATA):
        recording, truth = case.recording, (case.site, case.chamber)
        with mock.patch("bspm.methods.location.site.fitted_model", lambda c=case: models[c.heart]):
            found = scores.locate("128 leads", recording, *truth)
            for group in ("slow conduction" if case.slow else "fast conduction", case.heart):
                scores[f"of those, {group}"].append(scores["128 leads"][-1])
            if found.chamber is None:
                scores.locate("rate given", recording, *truth, frequency=case.rate)
            else:
                regions.append((found, true_region(case)))
            for leads in (64, 32):
                fewer = recording.pick(bspm.spread_subset(recording.positions, leads))
                scores.locate(f"{leads} leads", fewer, *truth)
            depths = recording.positions[:, 1]
            scores.locate("no back", recording.pick(depths < depths.mean() + 30), *truth)
            scores.locate("true atria", recording, *truth, atria=case.true("atria"))
        scores.baselines(recording, case.rate, *truth)
    scores.show()
    likeliest = [(*next(iter(f.region_probabilities.items())), true) for f, true in regions]
    named = [true in found.region for found, true in regions if found.region]
    print(
        f"The likeliest region is right in {np.mean([a == b for a, _, b in likeliest]):.0%}, and "
        f"claims {np.mean([p for _, p, _ in likeliest]):.0%}. Regions are named in {len(named)} "
        f"of {len(regions)}, and hold the site in {sum(named)}."
    )


def third():
    """A heart that played no part in the fits."""
    for cases, given in ((third_heart, False), (even_waves, True)):
        scores = Scores()
        for recording, rate, *truth, atria in cases(DATA):
            known = {"frequency": rate} if given else {}
            scores.locate(cases.__name__, recording, *truth, **known)
            scores.locate("true atria", recording, *truth, atria=atria, **known)
            scores.baselines(recording, rate, *truth)
        scores.show()


def true_region(case):
    with np.load(case.meshes) as stored:
        points, left = stored["atria_vertices"], stored["atria_is_left"]
    gaps = np.linalg.norm(points - case.site, axis=1) + 100 * (left != (case.chamber == "left"))
    return regions_of(points, left)[gaps.argmin()]


def cues():
    """Raw recordings under a vest that stops low, where the atria's height is least known."""
    scores, rng = Scores(), np.random.default_rng(0)
    for seed, episodes in pairs(SCORED_BODIES[:8], scored_episodes(), 2):
        body = patient(seed)
        centre, torso = body.atria.vertices.mean(axis=0), body.anatomy.torso
        for episode in episodes:
            clean, truth = body.recording(episode), (body.site(episode), episode.chamber)
            # The signals are scaled to f-waves of 0.04 mV.
            signals = np.tile(clean.signals * 0.04 / clean.signals.std(), 3)
            times = np.arange(signals.shape[1]) / clean.fs
            rows = bspm.spread_subset(bspm.torso_leads(), 128)
            signals += ventricular_signals(torso, centre - CENTRE, times, rng)[0][rows]
            height = clean.positions[:, 2] - clean.positions[:, 2].min()
            raw = clean.replace(signals=signals).pick(height < 0.6 * height.max())
            given = {"frequency": episode.rate}
            with mock.patch("bspm.methods.location.place.qrs_dipole", return_value=None):
                scores.locate("no cue", raw, *truth, **given)
            scores.locate("QRS", raw, *truth, **given)
            seen = {"atria": centre + rng.normal(0, 3, 3)}
            scores.locate("QRS and the atria's centre", raw, *truth, landmarks=seen, **given)
    print_table(HEADINGS, scores.rows())


def bodies():
    scores = Scores()
    for seed, episodes in pairs(SCORED_BODIES, scored_episodes(), 3):
        body = patient(seed)
        meshes = {"atria": body.atria, "torso": body.anatomy.torso.surface}
        for episode in episodes:
            truth, recording = (body.site(episode), episode.chamber), body.recording(episode)
            scores.locate("128 leads", recording, *truth)
            scores.baselines(recording, episode.rate, *truth)
            if seed in SCORED_BODIES[:8]:
                scores.locate("true meshes", recording, *truth, **meshes)
    scores.show()


def shared():
    scores, rng = Scores(), np.random.default_rng(0)
    errors = rng.normal(0, 4, (567, 3))
    with (DATA / "simulations" / "truth.csv").open() as file:
        for row in csv.DictReader(file):
            recording = bspm.read(DATA / "simulations" / f"{row['case']}.npz")
            site = np.array([float(row[f"driver_{axis}"]) for axis in "xyz"])
            # The table names no chamber. Its sites lie on two spheres, either side of this plane.
            truth = site, "left" if site[0] > -22 else "right"
            signals = recording.signals
            noise = 0.1 * signals.std(axis=1, keepdims=True) * rng.standard_normal(signals.shape)
            spoilt = recording.replace(
                signals=signals + noise, positions=recording.positions + errors
            )
            for leads in (128, 16):
                fewer = spoilt.pick(bspm.spread_subset(recording.positions, leads))
                scores.locate(f"{leads} leads", fewer, *truth)
                if leads == 128:
                    scores.baselines(fewer, fewer.true_hdf, *truth)
    scores.show()


def inverse():
    rows = defaultdict(list)
    for seed in range(3200, 3204):
        case = bspm.simulate(seed, vary_body=True, blood=True, electrode_error=4, snr=20, spacing=2)
        recording = case.recording.pick(bspm.spread_subset(bspm.torso_leads(), 128))
        for rule, options in INVERSES.items():
            found = bspm.inverse_solution(recording, case.atria, **options)
            nearest = KDTree(case.egm_positions).query(found.atria.vertices)[1]
            true = case.electrograms[nearest] - case.electrograms[nearest].mean(axis=0)
            likeness = [
                np.corrcoef(*pair)[0, 1] for pair in zip(true, found.potentials, strict=True)
            ]
            rates = case.atrial_rate[case.egm_vertices[nearest]]
            follows = np.abs(rates / case.true_hdf - 1) < 0.05
            order = found.driver_share[follows, None] > found.driver_share[~follows]
            constant = max(np.mean(np.abs(rates - guess) <= 0.5) for guess in np.arange(3, 11, 0.1))
            right = np.mean(np.abs(found.df - rates) <= 0.5)
            rows[rule].append(
                (found.regularisation, np.median(likeness), right, constant, order.mean())
            )
    print_table(
        ("rule", "parameter", "correlation", "DF right", "best constant", "AUC of the share"),
        ((rule, *(f"{x:.2g}" for x in np.median(rows[rule], axis=0))) for rule in rows),
    )


def anatomy():
    rows = atlas_proportions(DATA)
    drawn = [drawn_proportions(seed) for seed in range(50)]
    low, high = np.min(drawn, axis=0), np.max(drawn, axis=0)
    print_table(
        ("", "chest depth", "atria's depth (%)", "their width", "their depth", "their height"),
        [
            *((name, *(f"{x:.0f}" for x in row)) for name, row in rows.items()),
            ("seeds 0–49", *(f"{a:.0f}–{b:.0f}" for a, b in zip(low, high, strict=True))),
        ],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", bspm.BspmWarning)
    every = dipoles, tracks, third, realistic, bodies, shared, cues, inverse, anatomy
    parts = {part.__name__: part for part in every}
    for name in sys.argv[1:] or parts:
        parts[name]()
