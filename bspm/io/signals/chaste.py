"""Chaste's HDF5 results: ``Data`` is times × nodes × variables, which an attribute names."""

from __future__ import annotations

import re

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.io.containers.variables import Variables
from bspm.io.signals.matrix_facts import stated_rate
from bspm.io.source import Request, Source, damaged, float_type, take

_DETAILS, _NODES = "Data.Variable Details", "Data.NodeMap"


def is_chaste(variables: Variables) -> bool:
    return "Data" in variables.entries and _DETAILS in variables.entries


def open_chaste(variables: Variables, request: Request) -> Source:
    data, notes = variables.entries["Data"], list[str]()
    details = [re.fullmatch(r"(.*?)(?:\((.*)\))?", d) for d in variables.strings(_DETAILS)]
    units = {match[1]: match[2] or "" for match in details if match}
    read_part = data.read_part
    if data.shape[2:] != (len(units),) or read_part is None:
        raise damaged(f"Data has shape {data.shape}, which is not times × nodes × its variables")
    usual = "V" if request.transmembrane or "Phi_e" not in units else "Phi_e"
    wanted = next(iter(units)) if len(units) == 1 else usual
    wanted = wanted if request.variable in (None, "Data") else str(request.variable)
    if wanted not in units:
        raise InputError(f"it has no variable {wanted!r}. For --variable it has: {listed(units)}.")
    notes.append(f"The signals are {wanted}, of Chaste's {listed(units)}.")
    n_samples, n_nodes, _ = data.shape
    nodes = variables.strings(_NODES) if _NODES in variables.entries else []

    def load(rows: list[int], samples: slice) -> np.ndarray:
        part = read_part(samples, rows)[..., list(units).index(wanted)]
        return take(part.T, list(range(len(rows))), slice(None))

    return Source(
        format="Chaste HDF5",
        n_channels=n_nodes,
        n_samples=n_samples,
        load=load,
        fs=stated_rate(variables, "Data", n_samples, notes),
        names=nodes if len(nodes) == n_nodes else None,
        units=[units[wanted]] * n_nodes,
        itemsize=float_type(data.dtype).itemsize,
        in_part=True,
        notes=notes,
    )
