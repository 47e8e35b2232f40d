"""All that the page shows of one recording."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from bspm.core.methods import Json
from bspm.methods.catalogue import METHODS
from bspm.methods.df.result import DFMap
from bspm.methods.windows import thinned
from bspm.plotting.torso import judged
from bspm.plotting.torso.captions import recording_facts
from bspm.plotting.torso.skin import checked_mesh, scene_for
from bspm.report import checks, packing
from bspm.report.checks import MOST_POINTS
from bspm.report.layers import layers
from bspm.report.signals import Fidelity, lead_signals
from geometry.scene import Scene
from geometry.surface import Surface

DETAIL = 5


class Torsos:
    """The scenes of a report. Recordings with one layout and mesh share theirs."""

    def __init__(self, mesh: Surface | None) -> None:
        self.packed: dict[str, str] = {}
        self._mesh = checked_mesh(mesh)
        self._latest: tuple[str, Scene] | None = None

    def of(self, result: Any) -> tuple[str, Scene]:
        mesh = self._mesh or result.mesh
        parts = [result.positions, *((mesh.vertices, mesh.faces) if mesh else ())]
        key = "torso-" + hashlib.sha256(b"".join(p.tobytes() for p in parts)).hexdigest()[:16]
        if self._latest is None or self._latest[0] != key:
            scene = scene_for(result.positions, mesh, DETAIL)
            self._latest = key, scene
            self.packed[key] = packing.packed(_torso_content(scene))
        return self._latest


def _torso_content(scene: Scene) -> Json:
    small = len(scene.skin.vertices) <= 2**16
    return {
        "vertices": packing.scaled_rows(scene.skin.vertices.T, "u2"),
        "faces": packing.array(scene.skin.faces.T, "u2" if small else "u4"),
        # Lifted, or the skin would hide half of each dot.
        "electrodes": np.round(scene.electrodes + 0.005 * scene.electrode_normals, 4),
    }


def recording_content(results: Sequence[Any], torsos: Torsos, fidelity: Fidelity) -> Json:
    first, maps = results[0], [result for result in results if isinstance(result, DFMap)]
    shown = list(layers(results))
    mapped = any(layer.field.picture is not None for layer in shown)
    torso, scene = torsos.of(first) if mapped else (None, None)
    return {
        "facts": _facts(first),
        "names": first.names,
        "excluded": {lead: why for result in results for lead, why in result.excluded.items()},
        "firstLead": _first_lead(maps[0]) if maps else 0,
        "verdict": checks.verdict_content(first),
        "cleaning": checks.cleaning_content(first, fidelity),
        "catheters": checks.catheters_content(maps),
        "layers": [layer.content(scene) for layer in shown],
        "torso": torso,
        "signals": lead_signals(maps, fidelity) if maps and maps[0].traces.size else None,
        "panels": [panel for result in results if (panel := _panel(result))],
        "trends": [trend for result in results if (trend := _trend(result))],
        "steps": list(dict.fromkeys(note for result in results for note in result.notes)),
        "warnings": list(dict.fromkeys(text for result in results for text in result.warnings)),
        "parameters": {result.method: _parameters(result) for result in results},
    }


def _first_lead(result: DFMap) -> int:
    clearest = judged.clearest_lead(result)
    return result.hdf_lead or 0 if clearest is None else clearest


def _facts(result: Any) -> list[str]:
    # Only the file's name: folders' names can identify a patient, and reports get passed on.
    return [*([PurePath(result.source).name] if result.source else []), *recording_facts(result)]


def _panel(result: Any) -> Json | None:
    method = METHODS[result.method]
    panel = method.panel(result)
    return None if panel is None else {"key": method.name, "title": method.label, **vars(panel)}


def _trend(result: Any) -> Json | None:
    method = METHODS[result.method]
    trend = method.trend(result)
    if trend is None or len(trend[0]) < 2:
        return None
    times, rates = thinned(*trend, MOST_POINTS)
    return {"key": method.name, "label": method.label, "times": times, "rates": rates}


def _parameters(result: Any) -> dict[str, str]:
    made = {"backend": result.backend, "bspm": result.version, "input": result.input_hash[:12]}
    return {name: _words(value) for name, value in {**result.parameters, **made}.items()}


def _words(value: Any) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(map(_words, value)) or "none"
    return f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)
