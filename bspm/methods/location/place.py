"""Where the atria's centre is expected, and the cues that narrow it down."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.methods.location import multipoles
from bspm.methods.phase.driver_signals import DriverSignals

Fields = Callable[[np.ndarray], np.ndarray]

# All in mm, along x, y and z. The atria's centre from the middle of the chest, and its SD.
OFF_MIDDLE, BODY_SPREAD = -3.0, (12.0, 13.0, 35.0)
# A vest lower than this says less and less of the atria's height.
FULL_VEST = 320.0
# The centre from the middle of V1 and V2, in the fourth intercostal space, and its SD.
FROM_V1_V2, V1_V2_SPREAD = (-3.0, 0.0, 10.0), (15.0, np.inf, 20.0)
# The centre from the dipole that best gives the QRS, and its SD; and the SD of one from an image.
FROM_QRS, QRS_SPREAD, IMAGE_SPREAD = (-42.0, 28.0, 30.0), (25.0, 25.0, 25.0), (3.0, 3.0, 3.0)
QRS_SECONDS, MOST_BEATS, LEAST_EXPLAINED = 0.06, 30, 0.85
# How far up and down the signals' own height is sought, and its SD.
HEIGHTS, SIGNALS_SPREAD = np.arange(-144.0, 145, 12), (np.inf, np.inf, 25.0)


class Place(NamedTuple):
    """A Gaussian belief about the atria's centre, in mm."""

    mean: np.ndarray
    spread: np.ndarray

    def given(self, mean: np.ndarray, spread: ArrayLike) -> Place:
        own, other = self.spread**-2.0, np.asarray(spread) ** -2.0
        return Place((own * self.mean + other * mean) / (own + other), (own + other) ** -0.5)


def in_the_chest(skin: np.ndarray, electrodes: np.ndarray, depth: float) -> Place:
    """A third of the way down the vest, and ``depth`` of the way back through the chest there."""
    span = np.ptp(electrodes[:, 2])
    height = electrodes[:, 2].max() - span / 3
    ring = skin[np.argsort(np.abs(skin[:, 2] - height))[: len(skin) // 12]]
    across, back = ring.min(axis=0)[:2] + (0.5, depth) * np.ptp(ring, axis=0)[:2]
    spread = np.add(BODY_SPREAD, (0, 0, max(0, FULL_VEST - span)))
    return Place(np.array([across + OFF_MIDDLE, back, height]), spread)


def with_landmarks(
    place: Place, recording: Recording, landmarks: Mapping[str, str | ArrayLike], unit_mm: float
) -> tuple[Place, list[str]]:
    """The place given the user's landmarks or the leads named V1 and V2, and those that served."""
    points = {name: unit_mm * _point(recording, name, at) for name, at in landmarks.items()}
    if not points.keys() & {"V1", "V2"}:
        points |= _named_v1_v2(recording, unit_mm, place)
    cues = [(points["atria"], IMAGE_SPREAD)] if "atria" in points else []
    if pair := [points[name] for name in ("V1", "V2") if name in points]:
        spread = V1_V2_SPREAD if len(pair) == 2 else (np.inf, *V1_V2_SPREAD[1:])
        cues.append((np.mean(pair, axis=0) + FROM_V1_V2, spread))
    for mean, spread in cues:
        if (np.abs(mean - place.mean) > 5 * np.hypot(place.spread, spread)).any():
            raise InputError(
                "The landmarks put the atria far from where a body has them. Give leads' names, "
                "or x, y, z in LPS and in the electrodes' origin and unit."
            )
        place = place.given(mean, spread)
    return place, list(points)


def _point(recording: Recording, name: str, at: str | ArrayLike) -> np.ndarray:
    names, point = list(recording.names), np.empty(0)
    if not isinstance(at, str):
        point = np.asarray(at, dtype=float)
    elif at in names and recording.positions is not None:
        point = recording.positions[names.index(at)]
    if point.shape != (3,) or not np.isfinite(point).all():
        raise InputError(
            f"The landmark {name} is at {at!r}, but no lead with a position is so named."
        )
    return point


def _named_v1_v2(recording: Recording, unit_mm: float, place: Place) -> dict[str, np.ndarray]:
    """Leads of these names count if they are level, either side of the breastbone."""
    names = [name.upper() for name in recording.names]
    if recording.positions is None or "V10" in names or not {"V1", "V2"} <= set(names):
        return {}
    first, second = (unit_mm * recording.positions[names.index(name)] for name in ("V1", "V2"))
    step, (across, back, _) = second - first, (first + second) / 2 - place.mean
    fits = 15 < step[0] < 100 and abs(step[2]) < 20 and abs(across) < 40 and back < 0
    return {"V1": first, "V2": second} if fits else {}


def qrs_dipole(
    driver: DriverSignals, leads: np.ndarray, fields: Fields, start: np.ndarray
) -> np.ndarray | None:
    """Where one dipole best gives the median QRS; None without beats, or if none gives it."""
    raw, half = driver.raw, round(QRS_SECONDS * driver.raw.fs)
    beats = np.round(driver.beats * raw.fs).astype(int)
    beats = beats[(beats >= half) & (beats < raw.n_samples - half)]
    if len(beats) < 3 or raw.n_leads != driver.recording.n_leads:
        return None
    beats = beats[:: 1 + len(beats) // MOST_BEATS]
    complexes = np.array([raw.spans[:, beat - half : beat + half][leads] for beat in beats])
    qrs = np.median(np.nan_to_num(complexes - complexes[..., :1]), axis=0)
    qrs -= qrs.mean(axis=0)
    best = start
    for step in (45, 15, 5):
        points = best + step * (np.indices((5, 3, 5)).reshape(3, -1).T - (2, 1, 2)) * (0.5, 1, 1)
        dipoles = np.transpose([fields(points + d) - fields(points - d) for d in np.eye(3)])
        explained = ((np.linalg.qr(dipoles)[0].mT @ qrs) ** 2).sum(axis=(1, 2))
        best = points[explained.argmax()]
    return best if explained.max() > LEAST_EXPLAINED * (qrs**2).sum() else None


def simplest_centre(covariance: np.ndarray, fields: Fields, centres: np.ndarray) -> np.ndarray:
    """That of the ``centres`` about which a dipole and a quadrupole explain most of the leads."""
    ball = 0.7 * multipoles.ball()[::5]
    values = fields((centres[:, None] + ball).reshape(-1, 3)).reshape(-1, len(centres), len(ball))
    bases = np.linalg.qr(multipoles.expansion(values.swapaxes(0, 1), ball, 2))[0]
    return centres[np.sum(bases * (covariance @ bases), axis=(1, 2)).argmax()]
