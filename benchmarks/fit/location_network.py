"""Train the networks of `bspm.locate_driver`: ``python -m benchmarks.fit.location_network``.

There is one for each atlas heart in the folder that ``BSPM_TEST_DATA`` names. It sees only the
automaton's episodes, on shapes drawn about that heart and about the simulator's. So it can be
scored on the other heart. This needs the ``fit`` extra, and about 15 minutes on two cores.
Episodes and vests are cached by their seeds, so empty the cache after changing how they are drawn.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import pairwise, repeat

import numpy as np
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

import bspm
from benchmarks.cases import automaton
from benchmarks.cases.atlas import DATA, HEARTS
from benchmarks.cases.drawn_hearts import ORDER, drawn_heart
from benchmarks.fit.provenance import made_by
from bspm.core.cache import cached
from bspm.forward.atria import CENTRE
from bspm.forward.boundary_elements import surface_weights
from bspm.forward.torso import prepare_torso
from bspm.methods.location import evidence, multipoles, network
from bspm.methods.location.conductor import conductor_of
from bspm.methods.location.model import fitted_model
from bspm.methods.location.place import IMAGE_SPREAD, in_the_chest
from bspm.simulation.body import Body
from bspm.simulation.substrate import random_field
from geometry.cylinder import LayoutError
from geometry.surface import Surface
from gpu_kernels.phase.band import Stretch

HEART_SEEDS, VEST_SEEDS, FAMILIES = range(10_000, 10_660), range(20_000, 20_200), (*HEARTS, "own")
TISSUES, EPISODES, PLACES = 5, 14, 50  # for each heart, for each tissue, and for each vest
# Shares: of the vests that leave the back bare, and of the places that an image gives.
FRONT_ONLY, IMAGED = 0.15, 0.15
# Longer training fits the automaton better, and other simulators worse.
WIDTH, BLOCKS, STEPS, BATCH, LEARNING_RATE, DECAY = 160, 2, 2500, 256, 3e-3, 0.4
# Each example's heart is turned, scaled and seen through a distorted conductor, by these SDs.
TURN, SCALE, DISTORTION = 0.12, 0.04, 0.12
SOURCE, SEEN = (len(multipoles.orders(order)) for order in (ORDER, evidence.ORDER))
EPISODE = np.dtype(
    [
        ("patterns", "c8", (evidence.REST, SOURCE)),
        ("rest", "c8", (SOURCE, SOURCE)),
        ("clarity", "f4", evidence.PARTS),
        ("site", "f4", 3),
        ("left", "f4"),
    ]
)
PLACE = np.dtype(
    [
        ("moves", "f4", (SEEN, SOURCE)),
        ("errors", "f4", SEEN),
        ("centre", "f4", 3),
        ("spread", "f4", 3),
    ]
)


def episodes(seed):
    """The evidence of one heart's episodes, in its own moments."""
    rng, rows, rate = np.random.default_rng(seed), [], 1000 / automaton.CYCLE
    gains = network.ORDER_GAINS[:, None]
    heart = drawn_heart(DATA, FAMILIES[seed % len(FAMILIES)], rng)
    for tissue in (automaton.Automaton(heart, rng) for _ in range(TISSUES)):
        for episode in filter(None, (tissue.episode() for _ in range(EPISODES))):
            # So weighed, the moments stand for orthogonal mixtures of the leads, with their noise.
            signals = gains * episode.moments / (gains * episode.moments).std()
            signals += 10 ** rng.uniform(-2.3, -0.8) * rng.standard_normal(signals.shape)
            stretch = Stretch(signals.astype("f4"), automaton.FS, 1)
            spectra = evidence.locked_spectra(stretch, stretch.carrier(rate))
            (*harmonics, rest), clarity = evidence.parts_of(spectra, stretch.frequencies, rate)
            patterns, rest = np.hstack(harmonics) / gains, rest / gains
            rows.append((patterns.T, rest @ rest.conj().T, clarity, episode.site, episode.left))
    return np.array(rows, EPISODE)


def places(seed):
    """How the moments of hearts at many places in one body are read, through the fitted torso."""
    rng, generic, rows = np.random.default_rng(seed), prepare_torso(None, None), []
    skin = Body.drawn(rng).reshaped(generic).surface.vertices.copy()
    relief = rng.uniform(0, 0.07) * random_field(skin, 110, rng)
    skin[:, :2] *= np.exp(relief[:, None] + rng.normal(0.02, 0.04, 2))
    top = rng.choice([200, rng.uniform(80, 160), rng.uniform(0, 80)], p=[0.35, 0.55, 0.1])
    _, depths, heights = generic.positions.T
    covered = (heights < top) & (heights > rng.uniform(-330, -150))
    if rng.random() < FRONT_ONLY:
        covered &= depths < rng.uniform(0, 60)
    leads = generic.leads[covered].toarray()
    count = min(len(leads), rng.choice([12, 16, 24, 32, 32, 64, 64, 128, 128, 128, 256]))
    leads = leads[bspm.spread_subset(leads @ skin, count)]
    weights = surface_weights(Surface(skin, generic.surface.faces), leads - leads.mean(axis=0))
    reported = leads @ skin + rng.normal(0, rng.uniform(1, 6), (count, 3))
    blank = bspm.Recording(np.ones((count, 500)), 500, reported)
    fitted, ball = conductor_of(blank, np.ones(count, bool), None, None), 0.7 * multipoles.ball()
    astray = in_the_chest(skin, reported, fitted_model().heart.depth).mean - fitted.place.mean
    for _ in range(PLACES):
        expected = np.r_[fitted.place.mean[:2], CENTRE[2]] + rng.normal(0, (4, 4, 20))
        if rng.random() < IMAGED:
            spread, centre = IMAGE_SPREAD, rng.normal(expected, IMAGE_SPREAD)
        else:
            spread = (12, 13, 20) * np.exp(rng.normal(0, 0.25, 3))
            centre = rng.normal(expected + astray * (1, 1, 0), spread)
        if cdist([centre], skin).min() > 58 and fitted.has_room(expected[None]).all():
            true = multipoles.expansion(weights @ (1 / cdist(skin, centre + ball)), ball, ORDER)
            basis = evidence.LeadBasis.about(expected, fitted.fields)
            reading, errors = network.fixed_reading(basis)
            rows.append((reading @ true / basis.scale, errors, centre - expected, spread))
    return np.array(rows, PLACE)


def stored(make, seed):
    """No rows if the seed's heart leaves no room for lungs, or its vest none for a heart."""
    with suppress(bspm.InputError, LayoutError):
        return cached(make.__name__, [seed], lambda: make(seed))
    return np.empty(0, EPISODE if make is episodes else PLACE)


def batches(known, vests, rng):
    """Inputs, and the true site, centre and chamber; no two examples are alike."""
    turns = Rotation.from_rotvec(rng.normal(0, TURN, (1000, 3))).as_matrix()
    sizes = np.exp(rng.normal(0, SCALE, (1000, 1, 1)))
    order = multipoles.orders(ORDER)
    poses = multipoles.recentring(np.zeros((1000, 3)), turns.mT, ORDER) * sizes ** order[:, None]
    leaks = DISTORTION * 0.45 ** np.maximum(order - order[:SEEN, None], 0)
    distortions = leaks * rng.random((4000, 1, 1)) * rng.standard_normal((4000, SEEN, SOURCE))
    poses, distortions = poses.astype("f4"), distortions.astype("f4")
    while True:
        episode, vest, distortion = (
            x[rng.integers(len(x), size=BATCH)] for x in (known, vests, distortions)
        )
        pose = rng.integers(len(poses), size=BATCH)
        resolved = vest["moves"].diagonal(axis1=1, axis2=2)[..., None]
        moves = ((vest["moves"] + resolved * distortion) @ poses[pose]).astype("c8")
        patterns, rest = episode["patterns"] @ moves.mT, moves @ episode["rest"] @ moves.mT
        # A fast driver's third harmonic is out of reach.
        episode["clarity"][:, 2] *= rng.random(BATCH) < 0.9
        inputs = network.features(
            patterns, rest, episode["clarity"], vest["errors"], vest["spread"]
        )
        site = ((sizes * turns)[pose] @ episode["site"][..., None])[..., 0] + vest["centre"]
        yield inputs, site, vest["centre"], episode["left"]


def trained(heart):
    import torch

    torch.set_num_threads(1)
    seeds = [seed for seed in HEART_SEEDS if FAMILIES[seed % len(FAMILIES)] in (heart, "own")]
    known = np.concatenate([stored(episodes, seed) for seed in seeds])
    vests = np.concatenate([stored(places, seed) for seed in VEST_SEEDS])
    rng = np.random.default_rng(HEARTS.index(heart))
    examples = batches(known, vests, rng)
    sizes = [next(examples)[0].shape[1], *[WIDTH] * (2 * BLOCKS + 1), 8]
    layers = [
        torch.tensor(rng.normal(0, (3 * rows) ** -0.5, (rows + 1, columns)))
        .float()
        .requires_grad_()
        for rows, columns in pairwise(sizes)
    ]
    optimiser = torch.optim.AdamW(layers, weight_decay=DECAY, fused=True)
    for step in range(STEPS):
        pace = min(1, (step + 1) / 100, 1.5 * (1 - step / STEPS))
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * pace
        inputs, site, centre, left = (torch.tensor(x.astype("f4")) for x in next(examples))
        guess = network.forward(layers, inputs)
        loss = (guess.site - site).norm(dim=1) / guess.log_scale.exp() + 3 * guess.log_scale
        loss += (guess.centre - centre).norm(dim=1) / 5
        loss += 2 * torch.nn.functional.softplus((1 - 2 * left) * guess.left_log_odds)
        optimiser.zero_grad()
        loss.mean().backward()
        optimiser.step()
    print(f"{heart}: {len(known)} episodes, {len(vests)} places")
    return {f"{heart}{k}": layer.detach().numpy().astype("f2") for k, layer in enumerate(layers)}


def main():
    seeds = f"hearts {HEART_SEEDS[0]}-{HEART_SEEDS[-1]}, vests {VEST_SEEDS[0]}-{VEST_SEEDS[-1]}"
    data = "the shapes of the two hearts of the HuBMAP Human Reference Atlas (CC BY 4.0)"
    arrays = {"made_by": json.dumps(made_by(seeds + ", networks 0-1", data))}
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for make, some in ((places, VEST_SEEDS), (episodes, HEART_SEEDS)):
            print(sum(map(len, pool.map(stored, repeat(make), some))), make.__name__, flush=True)
        for layers in pool.map(trained, HEARTS):
            arrays |= layers
    np.savez(network.WEIGHTS_FILE, **arrays)


if __name__ == "__main__":
    main()
