"""A simulated case and its file."""

from __future__ import annotations

import dataclasses
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bspm._version import __version__
from bspm.core.atomic import PathLike, atomic_write
from bspm.core.errors import InputError
from bspm.core.figures import draw
from bspm.core.recording import Recording
from bspm.simulation.settings import SettingError
from geometry.surface import Surface

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CASE_FORMAT = 1
# Tissue within this share of the driver's rate follows it one to one.
FOLLOWING = 0.05


def episode_text(row: Mapping[str, Any]) -> str:
    """The drivers in a case's `summary`, such as ``rotor driver in the left atrium``."""

    def driver(kind: str, chamber: str) -> str:
        return f"{kind} driver" + ("" if chamber == "unknown" else f" in the {chamber} atrium")

    if row["driver"] == "none":
        return "no driver"
    first = driver(row["driver"], row["chamber"])
    if not row.get("second_driver"):
        return first
    second = driver(row["second_driver"], row["second_chamber"])
    return f"{first} (and a {second}, {row['second_hz']:.2f} Hz)"


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCase:
    """Result of `simulate`. Positions are LPS mm in the torso's frame, and potentials mV.

    Attributes
    ----------
    recording : the torso's leads, with ``true_hdf`` and the torso's mesh
    driver_site : (3,) where the driver was put; NaN with none
    driver_chamber : "left" or "right"; "unknown" on the user's atria; "none" with no driver
    driver_activations : times in s of the activations that gave ``true_hdf``
    atria : the mesh that was simulated on
    atrial_rate : (vertices,) activations per second; NaN where there were under three
    fibrotic : (vertices,) whether each lies in a fibrotic patch
    voltage_snapshot : (vertices,) membrane voltage at the last sample
    egm_vertices : (2048,) the vertices of ``atria`` at which electrograms were taken
    electrograms : (2048, samples) unipolar, free of noise and of the ventricles
    egm_df : (2048,) their Welch dominant frequency in Hz
    voltage : (2048, samples) membrane voltage at the same vertices, in float16
    parameters : what was asked for and what the seed drew
    rotor_path : (samples, 3) the rotor's phase singularity, NaN where unseen; None for a focus
    atrial_signals : (leads, samples) the atria's part, if ventricles or artefacts were added
    qrs_times : the R peaks in s, if ventricles were added
    faulty_leads : the fault put on each spoilt lead; the recording does not mark them
    second_site, second_chamber, second_activations : those of a second driver, or None
    """

    recording: Recording
    driver_site: np.ndarray
    driver_chamber: str
    driver_activations: np.ndarray
    atria: Surface
    atrial_rate: np.ndarray
    fibrotic: np.ndarray
    voltage_snapshot: np.ndarray
    egm_vertices: np.ndarray
    electrograms: np.ndarray
    egm_df: np.ndarray
    voltage: np.ndarray
    parameters: dict[str, Any]
    rotor_path: np.ndarray | None = None
    atrial_signals: np.ndarray | None = None
    qrs_times: np.ndarray | None = None
    faulty_leads: dict[int, str] = field(default_factory=dict)
    second_site: np.ndarray | None = None
    second_chamber: str | None = None
    second_activations: np.ndarray | None = None

    @property
    def true_hdf(self) -> float:
        """The driver's rate in Hz, from its activations; with none, the wall's 95th percentile."""
        return float(self.recording.true_hdf or np.nan)

    @property
    def drivers(self) -> np.ndarray:
        """The drivers' rates in Hz, fastest first: what a verdict's ``drivers`` should be."""
        beats = (self.driver_activations, self.second_activations)
        return np.array([1 / np.diff(t).mean() for t in beats if t is not None and t.size])

    @property
    def egm_positions(self) -> np.ndarray:
        return self.atria.vertices[self.egm_vertices]

    @property
    def driver_share(self) -> float:
        """The share of the atria that runs at the driver's rate."""
        return float(np.mean(np.abs(self.atrial_rate / self.true_hdf - 1) < FOLLOWING))

    def __repr__(self) -> str:
        return (
            f"<SimulatedCase of seed {self.parameters['seed']}: {self.parameters['driver']} at "
            f"{self.true_hdf:.2f} Hz, {self.recording.n_leads} leads>"
        )

    def summary(self) -> dict[str, Any]:
        """The truth in plain numbers: one row of a cohort's table."""
        second: dict[str, Any] = {}
        if self.second_site is not None:
            second = {
                "second_driver": self.parameters["second_driver"],
                "second_chamber": self.second_chamber,
                "second_hz": float(self.drivers[1]),
                **{f"second_{a}": float(x) for a, x in zip("xyz", self.second_site, strict=True)},
            }
        return {
            "seed": self.parameters["seed"],
            "driver": self.parameters["driver"],
            "chamber": self.driver_chamber,
            "true_hdf": self.true_hdf,
            "driver_share": self.driver_share,
            "atrial_median_rate": float(np.nanmedian(self.atrial_rate)),
            **{f"driver_{a}": float(x) for a, x in zip("xyz", self.driver_site, strict=True)},
            **second,
        }

    def plot(self, method: str = "wavelet") -> Figure:
        """The atrial voltage and dominant frequency beside the torso's map."""
        return draw(self, method)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an ``.npz`` that `bspm.read` opens as a recording and `load_case` whole."""
        require_npz_name(path)
        faults = [self.faulty_leads.get(lead, "") for lead in range(self.recording.n_leads)]
        arrays = {
            **self.recording.to_arrays(),
            **{name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None},
            "egm_positions": self.egm_positions,
            "atria_vertices": self.atria.vertices,
            "atria_faces": self.atria.faces.astype(np.int32),
            "driver_chamber": self.driver_chamber,
            **({"second_chamber": self.second_chamber} if self.second_chamber else {}),
            "parameters": json.dumps(self.parameters, allow_nan=False),
            "case_format": CASE_FORMAT,
            "bspm_version": __version__,
            **({"lead_faults": np.array(faults)} if self.faulty_leads else {}),
        }
        with atomic_write(path, overwrite) as file:
            np.savez(file, **arrays)


_ARRAYS = [f.name for f in dataclasses.fields(SimulatedCase) if "np.ndarray" in str(f.type)]


def require_npz_name(path: PathLike) -> None:
    if not str(path).lower().endswith(".npz"):
        raise SettingError(f"{path}: a case is saved as .npz; give a name that ends so.")


def load_case(path: PathLike) -> SimulatedCase:
    """Open a file written by `SimulatedCase.save` or ``bspm simulate``.

    Returns
    -------
    SimulatedCase
        The recording with its truth. `bspm.read` opens the same file as a recording alone.
    """
    from bspm.io import read

    try:
        with Path(path).expanduser().open("rb") as file:
            arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
        if arrays["case_format"] > CASE_FORMAT:
            raise InputError(f"{path} was written by a later version of bspm; upgrade to open it.")
        faults = arrays["lead_faults"].tolist() if "lead_faults" in arrays else []
        return SimulatedCase(
            recording=read(path),
            driver_chamber=str(arrays["driver_chamber"]),
            second_chamber=str(arrays["second_chamber"]) if "second_chamber" in arrays else None,
            atria=Surface(arrays["atria_vertices"], arrays["atria_faces"]),
            parameters=json.loads(str(arrays["parameters"])),
            faulty_leads={lead: fault for lead, fault in enumerate(faults) if fault},
            **{name: arrays[name] for name in _ARRAYS if name in arrays},
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is not a whole simulated case; open other recordings with bspm.read."
        ) from None
