"""What the location's networks are trained on, against closed forms."""

from importlib import import_module

import numpy as np
import pytest

from benchmarks.cases.drawn_hearts import LEFT, drawn_heart
from bspm.methods.location import multipoles, network
from geometry import triangles
from optional import needs

pytestmark = pytest.mark.slow


@pytest.fixture
def automaton():
    needs("numba")
    return import_module("benchmarks.cases.automaton")


def test_waves_cross_a_strand_at_their_speed_and_block_when_early(automaton):
    count, step = 20, 4.0
    edges = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    strand = triangles.edge_graph(edges, np.full(count - 1, step, "f4"), count)
    periods = np.where(np.arange(count) < 10, 100, 200).astype("f4")
    beats = np.arange(0, 1400, 140, "f4")
    vertices, times, _ = automaton._propagate(
        (strand.indptr, strand.indices, strand.data),
        np.full(count, 1 / 0.5, "f4"),
        periods,
        np.zeros((count, 2), "f4"),
        np.zeros((automaton.DURATION // 16, 2), "f4"),
        (np.zeros(10, int), beats, np.arange(10)),
        (0.0, 0.0),
    )
    assert np.sort(times[vertices == 9]) == pytest.approx(beats + 9 * step / 0.5)
    assert np.sort(times[vertices == 19]) == pytest.approx(beats[::2] + 19 * step / 0.5)


def test_an_episode_has_its_drivers_rate_and_site(rng, automaton):
    heart = drawn_heart(None, "own", rng)
    tissue = automaton.Automaton(heart, rng)
    episodes = list(filter(None, (tissue.episode() for _ in range(12))))
    rates = np.fft.rfftfreq(episodes[0].moments.shape[1], 1 / automaton.FS)
    power = np.mean(
        [np.abs(np.fft.rfft(e.moments / e.moments.std())) ** 2 for e in episodes], (0, 1)
    )
    assert rates[power.argmax()] == pytest.approx(1000 / automaton.CYCLE, abs=0.25)
    for episode in episodes:
        assert LEFT[(heart.wall.vertices == episode.site).all(axis=1)] == episode.left


def test_a_dipole_stays_at_its_site_through_a_pose_and_a_body(rng, monkeypatch, automaton):
    training = import_module("benchmarks.fit.location_network")
    site, known = np.array([20.0, -10, 15]), np.zeros(1, training.EPISODE)
    moments = multipoles.harmonics(site + np.eye(3), 4) - multipoles.harmonics(site - np.eye(3), 4)
    known["site"], known["patterns"] = site, moments
    monkeypatch.setattr(training, "DISTORTION", 0)
    monkeypatch.setattr(network, "features", lambda patterns, *_: patterns.real)
    # Few leads shrink the moments, so this is a dense vest.
    patterns, sites, *_ = next(training.batches(known, training.places(20_001), rng))
    # A dipole's quadrupole is linear in its place.
    units = np.array(
        [
            [multipoles.harmonics(x + d, 2) - multipoles.harmonics(x - d, 2) for d in np.eye(3)]
            for x in np.eye(3)
        ]
    )
    along_axes = np.linalg.solve(units[0, :, :3].T, patterns[..., :3].mT).mT
    design = np.einsum("bpd,xdq->bpqx", along_axes, units[..., 3:]).reshape(len(sites), 15, 3)
    found = (np.linalg.pinv(design) @ patterns[..., 3:8].reshape(-1, 15, 1))[..., 0]
    assert np.median(np.linalg.norm(found - sites, axis=1)) < 3
