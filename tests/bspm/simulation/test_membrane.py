import sys

import numpy as np
import pytest
from simulation_helpers import rectangle, sphere

import bspm
from bspm.simulation import measure_conduction
from bspm.simulation.activation import Activations, phase_charges
from bspm.simulation.membrane import Monodomain, Tissue
from bspm.simulation.substrate import DIFFUSIVITY, Origin, Remodelling, Substrate, diffusion
from geometry import triangles
from geometry.remesh import remesh
from optional import needs


def uniform(surface, *taus):
    coupling = diffusion(surface, *triangles.cotangent_weights(surface))
    return Tissue(*coupling, *(np.full(len(surface.vertices), float(tau)) for tau in taus))


def test_diffusion_on_a_sphere_decays_at_the_first_harmonics_rate():
    ball = sphere(600, 10)
    model = Monodomain(uniform(ball, *[np.inf] * 4), 0.1, "numpy")
    height = ball.vertices[:, 2] / 10
    model.v[:] = 0.5 + 0.4 * height
    model.advance(500)
    expected = 0.4 * np.exp(-2 * DIFFUSIVITY * 50 / 10**2)
    np.testing.assert_allclose(model.v, 0.5 + expected * height, atol=0.002)


def test_with_the_gate_held_open_a_front_runs_at_the_bistable_equations_speed():
    strip = remesh(rectangle(50, 4), 0.35)
    tissue = uniform(strip, 1, 6, 100, np.inf)
    model = Monodomain(tissue, 0.015, "numpy")
    model.v[strip.vertices[:, 0] < 6] = 1
    reached = []
    for _ in range(2):
        model.advance(2000)
        reached.append(np.average(model.v, weights=tissue.areas) * np.ptp(strip.vertices[:, 0]))
    speed = np.sqrt(DIFFUSIVITY / 2) * (1 - 2 * 0.1)
    assert (reached[1] - reached[0]) / 30 == pytest.approx(speed, rel=0.03)


@pytest.mark.parametrize("frequency", [4.6, 9.9])
def test_halving_the_time_step_hardly_changes_a_wave(frequency):
    whole, half = (measure_conduction(frequency, time_step_ms=step) for step in (0.25, 0.125))
    assert 0.4 < whole.velocity < 1
    assert 40 < whole.apd90_ms < 1000 / frequency
    assert 0 < abs(half.velocity / whole.velocity - 1) < 0.1
    assert half.apd90_ms == pytest.approx(whole.apd90_ms, rel=0.1)


def test_a_fine_mesh_takes_a_stable_step_by_itself():
    fine = measure_conduction(spacing=0.8)
    assert fine.velocity == pytest.approx(measure_conduction().velocity, rel=0.1)


@pytest.fixture
def remodelled(rng):
    ball = remesh(sphere(300, 25), 2)
    distance = triangles.distances_from(triangles.length_graph(ball), [0])
    rotor = Origin("rotor", 1000 / 140, 0, distance)
    made = Substrate(ball, [rotor], Remodelling(25, 1.6, 0.2, 1), rng)
    return distance, made.tissue, made.fibrotic


def test_the_tissue_recovers_faster_at_the_driver_and_is_fibrotic_elsewhere(remodelled):
    distance, tissue, fibrotic = remodelled
    assert np.median(tissue.tau_open[distance > 45]) > 1.5 * tissue.tau_open[distance < 20].max()
    assert not fibrotic[distance < 20].any()
    assert 0.1 < fibrotic.mean() <= 0.2
    leak = -tissue.coupling.diagonal()
    assert leak[fibrotic].mean() < 0.4 * leak[~fibrotic & (distance > 25)].mean()
    np.testing.assert_allclose(tissue.coupling.sum(axis=0), 0, atol=1e-12)


def test_numba_and_numpy_agree_bit_for_bit(remodelled):
    needs("numba")
    distance, tissue, _ = remodelled
    models = [Monodomain(tissue, 0.25, engine) for engine in ("numba", "numpy")]
    for model in models:
        model.v[distance < 8] = 1
        model.slow_gate(1.03)
        model.advance(400)
    assert np.ptp(models[0].v) > 0.5
    np.testing.assert_array_equal(models[0].v, models[1].v)
    np.testing.assert_array_equal(models[0].h, models[1].h)


def test_without_numba_auto_runs_and_numba_names_the_extra(monkeypatch):
    expected = measure_conduction(spacing=2)
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.delitem(sys.modules, "bspm.simulation.compiled", raising=False)
    assert measure_conduction(spacing=2) == expected
    with pytest.raises(bspm.InputError, match=r"bspm\[fast\]"):
        measure_conduction(spacing=2, engine="numba")


def test_activations_are_timed_between_samples_and_across_blocks():
    t = np.arange(-1, 500)[:, None] / 500
    voltage = 0.5 + 0.5 * np.sin(2 * np.pi * np.array([7.3, 1.5]) * (t - 0.0113))
    activations = Activations(voltage[0], 500)
    for block in np.split(voltage[1:], [6, 200]):
        activations.add(block)
    np.testing.assert_allclose(activations.times(0), 0.0113 + np.arange(8) / 7.3, atol=1e-5)
    np.testing.assert_allclose(activations.rates(), [7.3, np.nan], atol=1e-3)


def test_a_spiral_has_one_phase_singularity_and_a_plane_wave_none():
    sheet = remesh(rectangle(20, 20), 2)
    x, y = (sheet.vertices[:, :2] - (8.1, 12.3)).T
    phases = np.array([np.arctan2(y, x), -np.arctan2(y, x), x / 3])
    charges = phase_charges(0.4 + np.cos(phases), 0.4 + np.sin(phases), sheet.faces)
    assert charges.sum(axis=1).tolist() == [1, -1, 0]
    assert np.abs(charges).sum() == 2
    assert np.hypot(x, y)[sheet.faces[charges[0].argmax()]].min() < 1.5
