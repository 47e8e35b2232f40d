"""From a seed to a case."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.atomic import PathLike
from bspm.core.recording import Recording
from bspm.forward.atria import CENTRE, Atria, prepare_atria
from bspm.forward.meshes import MeshLike
from bspm.forward.torso import prepare_torso
from bspm.forward.transfer import electrogram_transfer, torso_transfer
from bspm.simulation import patient
from bspm.simulation.anatomy import Anatomy, assemble
from bspm.simulation.case import SimulatedCase
from bspm.simulation.episode import DriverLostError, Episode
from bspm.simulation.keywords import SimulationOptions
from bspm.simulation.settings import REALISM, SettingError, SimulationSettings, checked_seed
from bspm.simulation.substrate import DIFFUSIVITY
from geometry.surface import Surface
from gpu_kernels import checks
from gpu_kernels.welch import welch_df

ATTEMPTS = 6
REST_MV, UPSTROKE_MV = -80.0, 100.0
WALL_THICKNESS = 2.0  # mm
CONDUCTIVITY_RATIO = 0.25  # 0.1 S/m within the cells, to 0.4 S/m for blood and thorax together
EGM_SEGMENT = 2.0  # s
# Each has its own random stream, so adding ventricles or artefacts leaves the atria as they were.
_TISSUE, _NOISE, _VENTRICLES, _ARTEFACTS, _ELECTRODES = range(5)

Progress = Callable[[float], object]


class _Added(TypedDict, total=False):
    qrs_times: np.ndarray
    faulty_leads: dict[int, str]
    atrial_signals: np.ndarray


def simulate(
    seed: int = 0,
    *,
    driver: str = "rotor",
    site: str | ArrayLike | None = None,
    frequency: float | None = None,
    fibrosis: float | None = None,
    gradient: float | None = None,
    region_radius: float | None = None,
    shortening: float | None = None,
    duration: float = 4.0,
    fs: float = 500.0,
    snr: float = 60.0,
    ventricles: bool = False,
    artefacts: bool = False,
    atria: MeshLike | None = None,
    torso: MeshLike | None = None,
    electrodes: ArrayLike | PathLike | None = None,
    spacing: float = 1.25,
    time_step_ms: float = 0.25,
    engine: str = "auto",
    vary_body: bool = False,
    lungs: bool = False,
    blood: bool = False,
    electrode_error: float = 0.0,
    drift: float = 0.0,
    irregularity: float = 0.0,
    second_driver: str | None = None,
    second_site: str | ArrayLike | None = None,
    second_frequency: float | None = None,
    breakup: bool = False,
    progress: Progress | None = None,
) -> SimulatedCase:
    """Simulate atrial fibrillation with one driver, two or none, and its potentials on the torso.

    The same arguments give the same case. What is left as None follows from the seed.

    Parameters
    ----------
    driver : "rotor", "focal", or "none" for wavelets that keep breaking up
    site : "left", "right", a name such as "la-roof", or x, y, z in mm on the atrial mesh
    frequency : the rate aimed at, 4 to 11 Hz; ``true_hdf`` is the rate reached. With no
        driver, both are the rate of the fastest twentieth of the wall
    fibrosis : share of the wall in fibrotic patches, 0 to 0.5
    gradient : how many times the driver's cycle the rest of the atria needs, 1 to 3
    region_radius : radius in mm of the fast region about the driver
    shortening : of the action potential's plateau away from the driver, 1 to 3 times; a short
        plateau gives the torso stronger harmonics
    duration, fs : of the recording, in s and Hz
    snr : white noise on each lead, in dB against its atrial signal; ``math.inf`` for none
    ventricles, artefacts : add QRST complexes; add wander, hum, muscle noise and faulty leads
    atria, torso : a `Surface` or mesh file in LPS, in place of the generic one
    electrodes : (leads, 3) positions or their file, in the torso's frame; each moves to the skin
    spacing : of the atrial mesh in mm; 2 is coarse and quick
    time_step_ms : the longest step in time; a fine mesh takes a shorter one to stay stable
    engine : "numba", "numpy", or "auto" for Numba where installed; the case is the same
    vary_body : draw the torso's shape, and the atria's size, place and turn, from the seed
    lungs : add two lungs, with a quarter of the body's conductivity
    blood : fill the heart's cavities with blood, at three times that conductivity; adds lungs too
    electrode_error : SD in mm, along each axis, of the error in the positions that are reported
    drift : share by which the driver's cycle rises or falls over the recording, up to 0.3
    irregularity : SD of the driver's cycle from beat to beat, as a share of it, up to 0.15
    second_driver : "rotor" or "focal", for a slower driver beside the first
    second_site, second_frequency : as for the first; by default in the other atrium, at 70 to
        87 % of its rate
    breakup : beyond the drivers' regions, waves break up by themselves, as they do with no driver
    progress : called with the share done, which falls back when a lost driver is tried again

    Returns
    -------
    SimulatedCase
        The torso's ``recording`` in mV, and the truth: the driver's rate in Hz and site in mm.

    Raises
    ------
    DriverLostError : if the episode lasted in none of six drawn tissues
    """
    settings = checked_settings(**locals())
    skin = prepare_torso(torso, electrodes)
    wall = prepare_atria(atria, settings.spacing)
    drawn_from = settings.seed if settings.vary_body else None
    model = _Model(wall, assemble(skin, wall, drawn_from, settings.lungs, settings.blood), settings)
    for attempt in range(ATTEMPTS):
        try:
            return model.run(attempt, progress or (lambda share: None))
        except DriverLostError as error:
            reason = str(error)
    if settings.driver == "none":
        raise DriverLostError(
            f"Fibrillation without a driver lasted in none of {ATTEMPTS} tissues; in the last, "
            f"{reason}. Choose another seed, or larger atria."
        )
    raise DriverLostError(
        f"The driver lasted in none of {ATTEMPTS} tissues; in the last, {reason}. Choose a site "
        "farther from the openings, another frequency, or a finer spacing."
    )


def checked_settings(seed: int, **options: object) -> SimulationSettings:
    """The plain values among `simulate`'s arguments, with its defaults."""
    given = {**(simulate.__kwdefaults__ or {}), **options, "seed": seed}
    if given["vary_body"] and (given["atria"] is not None or given["torso"] is not None):
        raise SettingError("vary_body reshapes the generic meshes; leave out it, or your own.")
    names = (field.name for field in dataclasses.fields(SimulationSettings))
    return SimulationSettings.checked(**{name: given[name] for name in names})


def simulate_cohort(
    count: int, seed: int = 0, **options: Unpack[SimulationOptions]
) -> Iterator[SimulatedCase]:
    """The cases of ``count`` seeds from ``seed`` on, one at a time; options as in `simulate`.

    Consecutive seeds alternate between the atria and spread evenly over 4.6–9.9 Hz.

    Returns
    -------
    iterator of SimulatedCase
        Each case is simulated when it is asked for.
    """
    first = checked_seed(seed)
    return (simulate(first + k, **options) for k in range(checks.count("count", count)))


def electrogram_df(electrograms: np.ndarray, fs: float) -> np.ndarray:
    """The highest Welch peak in 2–15 Hz, with 80 % overlap and steps of 0.01 Hz."""
    segment = min(EGM_SEGMENT, electrograms.shape[1] / fs)
    # Narrow bands take the kernel's matrix path, far quicker than a 100 s transform.
    parts = [
        welch_df(
            electrograms, fs, band=(low, low + 1), segment=segment, overlap=0.8, resolution=0.01
        )
        for low in range(2, 15)
    ]
    strongest = np.argmax([part.spectrum.max(axis=1) for part in parts], axis=0)
    return np.choose(strongest, [part.df for part in parts])


class _Model:
    """The geometry and settings that the attempts at one case share."""

    def __init__(self, atria: Atria, anatomy: Anatomy, settings: SimulationSettings) -> None:
        self.atria, self.anatomy, self.settings = atria, anatomy, settings
        self.torso = anatomy.torso
        self.sources = sources = anatomy.placed(atria.surface.vertices)
        self.to_leads = torso_transfer(self.torso, sources)
        self.to_electrograms = electrogram_transfer(sources[atria.electrodes], sources)

    def run(self, attempt: int, progress: Progress) -> SimulatedCase:
        settings, electrodes = self.settings, self.atria.electrodes
        episode = Episode(self.atria, settings, self._rng(_TISSUE, attempt))
        strength = UPSTROKE_MV * WALL_THICKNESS * CONDUCTIVITY_RATIO / DIFFUSIVITY
        to_currents = (strength * episode.tissue.coupling).astype(np.float32)
        leads = np.empty((len(self.to_leads), settings.n_samples), dtype=np.float32)
        unipolar = np.empty((len(electrodes), settings.n_samples), dtype=np.float32)
        voltage, done = np.empty_like(unipolar, dtype=np.float16), 0
        for block in episode.blocks(progress):
            currents = to_currents @ block.T
            part = slice(done, done := done + len(block))
            leads[:, part] = self.to_leads @ currents
            unipolar[:, part] = self.to_electrograms @ currents
            voltage[:, part] = _millivolts(block[:, electrodes].T)
        rate, activations, rates = episode.truth()
        signals, added = self._measured(leads)
        sites = [driver.origin.site for driver in episode.drivers]
        path, body = episode.rotor_path, self.torso.surface
        positions = self.torso.positions
        if settings.electrode_error:
            positions += self._rng(_ELECTRODES).normal(0, settings.electrode_error, positions.shape)
        return SimulatedCase(
            recording=Recording(
                signals,
                settings.fs,
                positions,
                self.torso.names,
                true_hdf=rate,
                mesh=body,
            ),
            driver_site=self.sources[sites[0]] if sites else np.full(3, np.nan),
            driver_chamber=self.atria.chamber(sites[0]) if sites else "none",
            driver_activations=activations[0] if sites else np.empty(0),
            second_site=self.sources[sites[1]] if sites[1:] else None,
            second_chamber=self.atria.chamber(sites[1]) if sites[1:] else None,
            second_activations=activations[1] if sites[1:] else None,
            atria=Surface(self.sources, self.atria.surface.faces),
            atrial_rate=rates,
            fibrotic=episode.fibrotic,
            voltage_snapshot=_millivolts(block[-1]),
            egm_vertices=electrodes.copy(),
            electrograms=unipolar,
            egm_df=electrogram_df(unipolar, settings.fs),
            voltage=voltage,
            parameters=self._parameters(episode, attempt),
            rotor_path=None if path is None else self.anatomy.placed(path),
            **added,
        )

    def _measured(self, atrial: np.ndarray) -> tuple[np.ndarray, _Added]:
        """What the leads record, and the truth about what was added to the atria's part."""
        settings = self.settings
        noise = atrial.std(axis=1, keepdims=True) * 10 ** (-settings.snr / 20)
        signals = atrial + noise * self._rng(_NOISE).standard_normal(atrial.shape)
        times = np.arange(settings.n_samples) / settings.fs
        added: _Added = {}
        if settings.ventricles:
            moved = self.sources.mean(axis=0) - CENTRE
            beats, added["qrs_times"] = patient.ventricular_signals(
                self.torso, moved, times, self._rng(_VENTRICLES)
            )
            signals += beats
        if settings.artefacts:
            signals, added["faulty_leads"] = patient.with_artefacts(
                signals, times, self._rng(_ARTEFACTS)
            )
        return signals.astype(np.float32), {**added, "atrial_signals": atrial} if added else {}

    def _parameters(self, episode: Episode, attempt: int) -> dict[str, object]:
        settings = self.settings
        parameters = {
            **vars(settings),
            **vars(episode.remodelling),
            "site": np.asarray(settings.site).tolist() if episode.drivers else None,
            "second_site": np.array(settings.second_site).tolist(),
            "time_step_ms": episode.time_step_ms,
            "snr": settings.snr if math.isfinite(settings.snr) else None,
            "atria": "generic" if self.atria.generic else "user",
            "torso": "generic" if self.torso.generic else "user",
            "attempts": attempt + 1,
        }
        for name in ("engine", *(name for name in REALISM if not parameters[name])):
            del parameters[name]
        if self.anatomy.body is not None:
            parameters["body"] = dataclasses.asdict(self.anatomy.body)
        return parameters

    def _rng(self, stream: int, attempt: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, stream, attempt])


def _millivolts(voltage: np.ndarray) -> np.ndarray:
    return (REST_MV + UPSTROKE_MV * voltage).astype(np.float16)
