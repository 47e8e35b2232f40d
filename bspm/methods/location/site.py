"""The driver's chamber and place, with the radius that is likely to hold it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.recording import Recording, require_recording
from bspm.core.results import RecordingResult, announced
from bspm.forward.meshes import MeshLike
from bspm.methods.location import network, place
from bspm.methods.location.conductor import Conductor, conductor_of
from bspm.methods.location.estimate import estimate
from bspm.methods.location.evidence import (
    LeadBasis,
    LeadCovariances,
    LeadMoments,
    lead_covariances,
    lead_moments,
)
from bspm.methods.location.model import Model, fitted_model
from bspm.methods.location.own_atria import AtriaLike
from bspm.methods.location.regions import likely_regions
from bspm.methods.location.wording import chamber_text, place_text
from bspm.methods.phase.driver_signals import DriverSignals
from bspm.methods.phase.judged import judged_signals
from bspm.methods.phase.options import LANDMARKS
from geometry.cylinder import LayoutError
from geometry.surface import Surface
from gpu_kernels.backend import BackendChoice

Landmarks = Mapping[str, str | ArrayLike] | None

# Shares of the driver's pattern that no source in the atria explains: doubtful, and hopeless.
DOUBTFUL_MISFIT, WORST_MISFIT = 0.3, 0.7
# The SD in mm of the atria's centre about the networks' guess.
GUESSED_SPREAD = 8.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DriverLocation(RecordingResult):
    """Result of `locate_driver`. With no site, ``reason`` says why and the numbers are NaN.

    Attributes
    ----------
    position : (3,) in the electrodes' frame and unit, which is ``unit_mm`` millimetres
    radius_mm : of the ball about ``position`` that holds the site 8 times in 10
    chamber, chamber_probability : "left" or "right", and its probability, from 0.5 to 1
    frequency, confidence : the driver's rate in Hz; NaN confidence if it was given
    misfit : share of the driver's pattern that no source in the atria explains; NaN under 48 leads
    atria, torso : the meshes used, in the electrodes' frame and unit
    wall_probability : (vertices,) the probability that the site is at each vertex of ``atria``
    wall_is_left, wall_regions : (vertices,) which count as the left atrium; each one's region
    region_probabilities : by the name of each region of the wall, the likeliest first
    label_probabilities : the same by the ``regions`` of the user's mesh, if it has any
    cues : what helped to place generic atria: any of "V1", "V2", "atria" and "QRS"
    drivers, driver_probability : as in a `Verdict`; empty and NaN if the rate was given
    second : the slower driver's own `DriverLocation`, if there are two
    """

    method: str = "location"
    frequency: float
    confidence: float
    position: np.ndarray = field(default_factory=lambda: np.full(3, np.nan))
    radius_mm: float = math.nan
    chamber: str | None = None
    chamber_probability: float = math.nan
    reason: str | None = None
    unit_mm: float = math.nan
    misfit: float = math.nan
    atria: Surface | None = None
    torso: Surface | None = None
    wall_probability: np.ndarray | None = None
    wall_is_left: np.ndarray | None = None
    wall_regions: np.ndarray | None = None
    region_probabilities: dict[str, float] = field(default_factory=dict)
    label_probabilities: dict[str, float] | None = None
    cues: list[str] = field(default_factory=list)
    drivers: np.ndarray = field(default_factory=lambda: np.empty(0))
    driver_probability: float = math.nan
    second: DriverLocation | None = None

    @property
    def region(self) -> str | None:
        """The fewest regions that hold the site 8 times in 10; None if that takes over three."""
        return " or ".join(likely_regions(self.region_probabilities)) or None

    @property
    def source_name(self) -> str:
        """What was sited: a "driver" only if one was seen at this rate."""
        return "driver" if self.frequency in self.drivers else "source"

    def __repr__(self) -> str:
        if self.chamber is None:
            return f"<DriverLocation with no site: {self.reason}>"
        place = place_text(self.position, self.radius_mm, self.unit_mm)
        return f"<DriverLocation {chamber_text(self.chamber, self.chamber_probability)}, {place}>"


def locate_driver(
    recording: Recording,
    atria: AtriaLike | None = None,
    *,
    torso: MeshLike | None = None,
    landmarks: Landmarks = None,
    frequency: float | None = None,
    clean: bool = True,
    backend: BackendChoice = None,
) -> DriverLocation:
    """Where in the atria the driver is, from its pattern over the leads.

    The recording may be raw or clean. With under 12 leads, no positions, no trusted rate or no
    stable driver, there is a warning and no site. A second driver is sited too, in ``second``.

    Parameters
    ----------
    atria : a `Surface` or mesh file in the electrodes' frame and unit, a list of them, or a dict
        with the keys "left" and "right"; by default generic atria, whose place is estimated too
    torso : one mesh likewise; by default the recording's ``mesh``, else the generic torso, fitted
    landmarks : to place generic atria: "V1", "V2" or "atria" (their centre), each as a lead's name
        or as x, y, z in LPS and the electrodes' unit. Leads named V1 and V2 serve by themselves
    frequency : the driver's rate in Hz; by default that of `assess`
    clean : False takes the signals as given, and by default the rate of `driver_frequency`
    backend : "numpy" (the default), "cupy" or "auto"

    Returns
    -------
    DriverLocation

    Notes
    -----
    On simulated hearts that the fit left out, with 128 leads and no meshes, the site is a median
    of 19 mm off, where a constant guess is 38 mm off. It has not been validated on patients.

    Examples
    --------
    >>> import bspm
    >>> locate_driver(bspm.demo_recording()).chamber
    'left'
    """
    require_recording(recording, "locate_driver")
    driver = (judged_signals if clean else DriverSignals)(recording, frequency, backend)
    return announced(find_sites(driver, atria, torso, LANDMARKS.checked(landmarks)))


def find_sites(
    driver: DriverSignals,
    atria: AtriaLike | None = None,
    torso: MeshLike | None = None,
    landmarks: Landmarks = None,
) -> DriverLocation:
    """The site of each driver that was counted."""
    first, slower = find_site(driver, atria, torso, landmarks), driver.second()
    if (count := driver.count) is None:
        return first
    if first.chamber and math.isnan(count.probability):
        first.warnings.append("The leads are too few to tell whether a driver lies at the site.")
    counted: dict[str, Any] = {"drivers": count.rates, "driver_probability": count.probability}
    second = None
    if slower and first.chamber:
        second = replace(find_site(slower, atria, torso, landmarks), **counted)
        own = (text for text in second.warnings if text not in first.warnings)
        first.warnings.extend([f"For the second driver: {text}" for text in own])
    return replace(first, second=second, **counted)


def find_site(
    driver: DriverSignals,
    atria: AtriaLike | None = None,
    torso: MeshLike | None = None,
    landmarks: Landmarks = None,
) -> DriverLocation:
    def without_site(reason: str) -> DriverLocation:
        return DriverLocation(**driver.fields([f"No site is given: {reason}."]), reason=reason)

    model, recording = fitted_model(), driver.recording
    try:
        conductor = conductor_of(recording, driver.usable, atria, torso, landmarks, model.heart)
    except LayoutError as error:
        return without_site(str(error))
    if driver.doubt:
        return without_site(driver.doubt)
    covariances = lead_covariances(driver, conductor.leads)
    if covariances is None:
        return without_site("all leads hold the same signal")
    conductor, guess, evidence = gather(driver, covariances, conductor, model)
    warnings = list(conductor.warnings)
    if (own := conductor.own) is not None and not own.has_both:
        guessed = " Which it is was inferred; say so with --atria left=FILE or right=FILE."
        warnings.append(
            "The atrial mesh holds one chamber, so a generic other one was put beside it."
            + guessed * (own.left is None)
        )
    if evidence.misfit > DOUBTFUL_MISFIT:
        problem = (
            f"{min(evidence.misfit, 1):.0%} of the pattern at {driver.frequency:.2f} Hz fits no "
            "source in the atria; check that the positions belong to these leads, in this order"
        )
        if evidence.misfit > WORST_MISFIT:
            return without_site(problem)
        warnings.append(f"The site is doubtful: {problem}.")
    return DriverLocation(
        **driver.fields(warnings, **conductor.origins),
        **estimate(evidence, guess, conductor, driver.frequency, model)._asdict(),
        cues=conductor.cues,
        unit_mm=conductor.unit_mm,
        misfit=evidence.misfit,
        torso=conductor.in_own_unit(conductor.skin.vertices, conductor.skin.faces),
    )


def gather(
    driver: DriverSignals, covariances: LeadCovariances, conductor: Conductor, model: Model
) -> tuple[Conductor, network.Guess | None, LeadMoments]:
    """The atria, placed by the networks or the user; and the guess and the moments about them.

    The user's atria get no guess, as the networks know nothing of their shape.
    """
    guess = None
    if conductor.own is None:
        conductor = _with_cues(driver, covariances, conductor)
        mean, spread = conductor.place
        basis = LeadBasis.about(mean, conductor.fields)
        guess = network.guess(covariances, basis, spread, model.networks)
        if "atria" not in conductor.cues:
            narrowed = place.Place(mean + guess.centre, np.minimum(spread, GUESSED_SPREAD))
            conductor = replace(conductor, place=narrowed)
            guess = guess._replace(site=guess.site - guess.centre, centre=np.zeros(3))
    basis = LeadBasis.about(conductor.place.mean, conductor.fields)
    return conductor, guess, lead_moments(covariances, basis)


def _with_cues(
    driver: DriverSignals, covariances: LeadCovariances, conductor: Conductor
) -> Conductor:
    """With what the f-waves say of the atria's height, and the QRS of their place."""
    centres = conductor.place.mean + np.outer(place.HEIGHTS, (0, 0, 1))
    centres, seen = centres[conductor.has_room(centres)], covariances.values.real.sum(axis=0)
    simplest = place.simplest_centre(seen, conductor.fields, centres)
    conductor = conductor.given(None, simplest, place.SIGNALS_SPREAD)
    start = conductor.place.mean - place.FROM_QRS
    dipole = place.qrs_dipole(driver, conductor.leads, conductor.fields, start)
    if dipole is None:
        return conductor
    return conductor.given("QRS", dipole + place.FROM_QRS, place.QRS_SPREAD)
