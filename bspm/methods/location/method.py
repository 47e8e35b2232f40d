"""The descriptions of the methods of `bspm locate`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from bspm.core.methods import Cells, Columns, Json, Method
from bspm.methods.location.wording import chamber_text, place_text
from bspm.methods.phase.options import BANDWIDTH, NARROW, ORGANS, REGULARISATION

if TYPE_CHECKING:
    from bspm.forward.meshes import MeshLike
    from bspm.methods.location.inverse import InverseSolution
    from bspm.methods.location.site import DriverLocation
    from bspm.methods.phase.activation import Wavefronts
    from bspm.methods.phase.driver_signals import DriverSignals
    from bspm.methods.phase.mapping import PhaseMap

_OF_SECOND = ("frequency_hz", "x", "y", "z", "chamber", "chamber_probability", "radius_mm")


class LocateSubject(NamedTuple):
    driver: DriverSignals
    atria: MeshLike | None
    location: DriverLocation


class LocationMethod(Method[LocateSubject, "DriverLocation"]):
    name = "location"
    account = (
        "The driver was located by bspm's own method (atria: {atria}; torso: {torso}), which has "
        "not been validated on patients."
    )
    figures: ClassVar = {"location": "plot_location"}

    def run(self, subject: LocateSubject, **options: Any) -> DriverLocation:
        return subject.location

    def json(self, result: DriverLocation) -> Json:
        def placed(site: DriverLocation) -> Json:
            return {**_site(site), **_regions(site)}

        second = result.second and {"frequency": result.second.frequency, **placed(result.second)}
        counted = {"drivers": result.drivers, "driver_probability": result.driver_probability}
        return {**placed(result), **counted, "second": second}

    def line(self, json: Mapping[str, Any]) -> str:
        if json["chamber"] is None:
            return "no site"
        place = place_text(json["position"], json["radius_mm"], json["unit_mm"])
        line = f"{chamber_text(json['chamber'], json['chamber_probability'])}, {place}"
        line += f", {json['region']}" if json.get("region") else ""
        if second := json.get("second"):
            line += f"; second driver {second['frequency']:.2f} Hz, {self.line(second)}"
        return line

    def summary_cells(self, result: DriverLocation) -> Cells:
        told, second = math.isfinite(result.driver_probability), result.second
        slower = _site_cells(second) if second else {}
        return {
            **_site_cells(result),
            "region": result.region,
            "n_drivers": len(result.drivers) if told else None,
            "driver_probability": result.driver_probability,
            **{f"second_{column}": slower.get(column) for column in _OF_SECOND},
        }

    def headline(self, result: DriverLocation) -> str:
        if result.chamber is None:
            return f"No site is given: {result.reason}."
        region = f", on the {result.region}" if result.region else ""
        return (
            f"The {result.source_name} at {result.frequency:.2f} Hz is likeliest in the "
            f"{result.chamber} atrium (probability {min(result.chamber_probability, 0.99):.2f}), "
            f"{place_text(result.position, result.radius_mm, result.unit_mm)}{region}."
        ) + (f" {self.headline(result.second)}" if result.second else "")

    def overview_cells(self, result: DriverLocation) -> Cells:
        radius = None if result.chamber is None else round(result.radius_mm)
        chamber = result.chamber or f"no site: {result.reason}"
        if (second := result.second) is not None:
            chamber += f"; {second.chamber or 'no site'} at {second.frequency:.2f} Hz"
        rate = round(result.frequency, 2)
        return {"Located at (Hz)": rate, "Radius (mm)": radius, "Chamber": chamber}


def _regions(result: DriverLocation) -> Json:
    keys = "region", "region_probabilities", "label_probabilities", "cues"
    return {key: getattr(result, key) for key in keys}


def _site(result: DriverLocation) -> dict[str, Any]:
    placed = "chamber", "chamber_probability", "position", "unit_mm", "radius_mm", "misfit"
    return {key: getattr(result, key) for key in (*placed, "reason")} | result.parameters


def _site_cells(result: DriverLocation) -> Cells:
    site = _site(result)
    rate = {"frequency_hz": result.frequency, "confidence": result.confidence}
    return rate | dict(zip("xyz", site.pop("position"), strict=True)) | site


class PhaseMethod(Method[LocateSubject, "PhaseMap"]):
    name = "phase"
    account = (
        "Phase singularities were tracked on the torso every {step_ms} ms (narrow band about the "
        "driver's rate: {narrow}; bandwidth {bandwidth} Hz)."
    )
    options = (BANDWIDTH, NARROW)
    table_names = ("tracks",)
    figures: ClassVar = {"phase": "plot_phase", "tracks": "plot_tracks", "3d": "plot_phase_3d"}
    figures |= dict.fromkeys(("film", "potentials"), "animate_phase")

    def run(self, subject: LocateSubject, **options: Any) -> PhaseMap:
        from bspm.methods.phase.mapping import map_phase_in_parts

        return map_phase_in_parts(subject.driver, **options)

    def line(self, json: Mapping[str, Any]) -> str:
        share = json["tracked_share"]
        return "" if share is None else f"tracks in {share:.0%} of the time"

    def summary_cells(self, result: PhaseMap) -> Cells:
        turns, share = (result.all_tracks or result.tracks)["rotations"], _tracked_share(result)
        return {
            "n_tracks": len(turns),
            "tracked_share": share,
            "most_rotations": turns.max(initial=0),
        }

    def tables(self, result: PhaseMap) -> dict[str, Columns]:
        return {"tracks": result.all_tracks or result.tracks}

    def overview_cells(self, result: PhaseMap) -> Cells:
        return {"Time with a track (%)": round(100 * _tracked_share(result), 0)}


def _tracked_share(result: PhaseMap) -> float:
    return result.tracked_share if result.all_tracked_share is None else result.all_tracked_share


class WavefrontMethod(Method[LocateSubject, "Wavefronts"]):
    name = "wavefronts"
    account = "Cycle lengths were measured between the wavefronts on the torso."
    table_names = ("cycles",)
    figures: ClassVar = {"wavefronts": "plot_wavefronts"}
    absent: ClassVar = {"median_cycle_ms": None}

    def run(self, subject: LocateSubject, **options: Any) -> Wavefronts:
        from bspm.methods.phase.activation import find_wavefronts

        return find_wavefronts(subject.driver.shown)

    def summary_cells(self, result: Wavefronts) -> Cells:
        return {"median_cycle_ms": result.median_cycle_ms}

    def tables(self, result: Wavefronts) -> dict[str, Columns]:
        return {"cycles": result.table()}


class InverseMethod(Method[LocateSubject, "InverseSolution"]):
    name = "inverse"
    options = (REGULARISATION, ORGANS)
    figures: ClassVar = {"inverse": "plot_inverse"}

    def run(self, subject: LocateSubject, **options: Any) -> InverseSolution:
        from bspm.methods.location.inverse import solve

        return solve(subject.driver.shown, subject.atria, found=subject.location, **options)

    def summary_cells(self, result: InverseSolution) -> Cells:
        return {"regularisation": result.regularisation}
