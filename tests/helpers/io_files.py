"""Small files for the readers' tests, written without the code under test."""

import edfio
import h5py
import numpy as np
import pytest

import bspm
from bspm.core.errors import collected_warnings


def signals(n_leads=6, n_samples=120, seed=0):
    """Plausible mV, with four decimals so that text holds them exactly."""
    return np.round(np.random.default_rng(seed).normal(0, 0.3, (n_leads, n_samples)), 4)


def vest(n_rows=4, n_columns=6):
    """LPS positions in mm, around an elliptic torso."""
    angle, z = np.meshgrid(np.arange(n_columns) * 2 * np.pi / n_columns, np.arange(n_rows) * 60.0)
    angle = angle.ravel() + 0.01
    return np.round(np.column_stack([170 * np.cos(angle), 110 * np.sin(angle), z.ravel()]), 2)


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_warned(*arguments, **options):
    """The recording, and its warnings as one string."""
    with collected_warnings() as messages:
        recording = bspm.read(*arguments, **options)
    return recording, " ".join(messages)


def refusal(path, **options):
    """The message with which a file is refused, which must be one line that names it."""
    with pytest.raises(bspm.InputError) as caught:
        bspm.read(path, **options)
    message = str(caught.value)
    assert "\n" not in message
    assert message.startswith(f"{path}: ")
    return message.removeprefix(f"{path}: ")


def write_edf(path, millivolts, fs, names=None):
    bdf = path.suffix == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    names = names or [f"A{row + 1}" for row in range(len(millivolts))]
    channels = [
        signal(1000 * lead, fs, label=name, physical_dimension="uV")
        for lead, name in zip(millivolts, names, strict=True)
    ]
    file(channels).write(path)
    return path


def write_mat73(path, variables):
    """MATLAB's layout in HDF5: reversed axes, a class on each node, and cells as references."""

    def add(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                add(node, field, item)
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], "u2")
            node, kind = group.create_dataset(name, data=codes), "char"
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            cells = [[add(store, str(len(store)), item).ref] for item in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def write_workbook(path, sheets, merged=()):
    """``merged`` are ranges of the first sheet."""
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        workbook.worksheets[0].merge_cells(cells)
    workbook.save(path)
    return path


def igb(values, dtype="<f4", **keys):
    """openCARP's file of ``(nodes, frames)`` values. A key of None is left out."""
    header = {"x": len(values), "y": 1, "z": 1, "t": values.shape[1], "type": "float"}
    header |= {"systeme": "little_endian", "inc_t": 2, "unites_t": "ms", "unites": "mV", **keys}
    text = " ".join(f"{key}:{value}" for key, value in header.items() if value is not None)
    return f"{text}\r\n".ljust(1023).encode() + b"\f" + values.T.astype(dtype).tobytes()


def write_chaste(path, variables, step_ms=2.0, times="Data_Unlimited"):
    data = np.stack(list(variables.values())).T
    with h5py.File(path, "w") as file:
        file["Data"], file[times] = data, step_ms * np.arange(len(data))
        file["Data"].attrs["Variable Details"] = np.array(list(variables), "S100")
        file[times].attrs["Unit"] = np.array(["msecs"], "S100")
    return path


def labchart_text(values, names, timed=True, **keys):
    header = {"Interval": ["0.002 s"], "TimeFormat": ["StartOfBlock"], "ChannelTitle": names}
    header |= {"Range": ["2.000 mV"] * len(names), **keys}
    rows = [[n / 500] * timed + list(row) for n, row in enumerate(values.T)]
    return table([*([f"{key}=", *cells] for key, cells in header.items()), *rows], "\t")


def write_opencarp(stem, millimetres, elements):
    """``elements`` are rows such as ``("Tr", 0, 1, 2, 11)``."""
    points = np.round(1000 * millimetres, 1)
    write(stem.with_suffix(".elem"), table([[len(elements)], *elements], " "))
    return write(stem.with_suffix(".pts"), table([[len(points)], *points], " "))


def voxels(shape, size=1.0):
    """The nodes of a block, and its hexahedra in VTK's order."""
    nodes = np.arange(np.prod(np.add(shape, 1))).reshape(np.add(shape, 1))
    ends = (slice(-1), slice(1, None))
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [nodes[ends[i], ends[j], ends[k]].ravel() for k in (0, 1) for i, j in ring]
    return size * np.argwhere(nodes >= 0), np.column_stack(corners)
