"""No signal in the wrong place: frames, numbers in names, and what the signals can tell."""

import json

import numpy as np
import pytest
from io_files import read_warned, refusal, signals, table, vest, write, write_workbook
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import bspm
from bspm.io.description import describe
from optional import needs

POSITIONS = vest()
RAS = POSITIONS * [-1, -1, 1]
NAMES = [f"A{n}" for n in range(1, 25)]
FACES = np.array([[n, n + 1, n + 6] for n in range(17)] + [[17, 22, 23]])


def saved(folder, names=NAMES):
    bspm.Recording(signals(len(names)), 500, names=names).save(folder / "a.npz", overwrite=True)
    return folder / "a.npz"


def rows(names=NAMES, positions=POSITIONS, header=("name", "x", "y", "z")):
    """In the order of the names as text: A1, A10, A11."""
    named = sorted(zip(names, positions.tolist(), strict=False))
    return [list(header), *([name, *position] for name, position in named)]


def fcsv(frame, positions, ending=""):
    lines = [
        [f"node_{n}", *p, "0,0,0,1,1,1,0", n, "", ending] for n, *p in rows(NAMES, positions)[1:]
    ]
    return (
        f"# Markups fiducial file version = 4.10\n# CoordinateSystem = {frame}\n"
        "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
    ) + table(lines)


def markups(frame, positions):
    points = [{"label": name, "position": p} for name, *p in rows(NAMES, positions)[1:]]
    return json.dumps({"markups": [{"coordinateSystem": frame, "controlPoints": points}]}, indent=1)


FRAMED = {
    "spelt.csv": "# space: right-anterior-superior\n" + table(rows(NAMES, RAS)),
    "numbered.csv": "# CoordinateSystem = 0\n" + table(rows(NAMES, RAS)),
    "ras.fcsv": fcsv("RAS", RAS),
    "zero.fcsv": fcsv("0", RAS),
    "lps.fcsv": fcsv("LPS", POSITIONS, ",2,0"),
    "ras.mrk.json": markups("RAS", RAS),
    "lps.mrk.json": markups("LPS", POSITIONS),
    "title.csv": "# Coordinate system: RAS\n" + table(rows(NAMES, RAS)),
    "headings.csv": table(rows(NAMES, RAS, ("label", "r", "a", "s"))),
}


@pytest.mark.parametrize("name", FRAMED)
def test_a_stated_frame_is_honoured(tmp_path, name):
    path = write(tmp_path / name, FRAMED[name])
    assert_array_equal(bspm.read(saved(tmp_path), electrodes=path).positions, POSITIONS)
    assert describe(str(path)).parts[0].n_positions == 24


def test_axes_beside_a_stated_frame(tmp_path):
    path = write(tmp_path / "e.fcsv", fcsv("RAS", RAS))
    assert_array_equal(bspm.read(saved(tmp_path), None, path, "RAS").positions, POSITIONS)
    recording, warned = read_warned(saved(tmp_path), None, path, "LAS")
    assert_array_equal(recording.positions, POSITIONS * [-1, 1, 1])
    assert "their file states RAS" in warned
    with pytest.raises(bspm.InputError, match="voxel"):
        bspm.read_electrodes(write(path, fcsv("2", RAS)))


def test_a_title_with_two_frames_states_none(tmp_path):
    path = write(tmp_path / "e.csv", "# Turned from frame RAS to LPS\n" + table(rows()))
    recording, warned = read_warned(saved(tmp_path), electrodes=path)
    assert_array_equal(recording.positions, POSITIONS)
    assert "frames LPS, RAS" in warned


def test_a_mesh_that_states_its_frame(tmp_path):
    needs("pyvista")
    lines = [*(["v", *point] for point in RAS), *(["f", *face] for face in FACES + 1)]
    path = write(tmp_path / "t.obj", "# 3D Slicer output. SPACE=RAS\n" + table(lines, " "))
    assert_allclose(bspm.read_mesh(path).vertices, POSITIONS, atol=1e-3)


def test_a_frame_among_variables(tmp_path):
    savemat(tmp_path / "a.mat", {"signals": signals(24), "fs": 500, "pos": RAS, "coordsys": "ras"})
    assert_array_equal(bspm.read(tmp_path / "a.mat").positions, POSITIONS)
    assert_array_equal(bspm.read_electrodes(tmp_path / "a.mat"), POSITIONS)


def test_a_point_that_was_not_placed(tmp_path):
    path = write(tmp_path / "e.fcsv", fcsv("LPS", POSITIONS, ",2,0").replace("A1,,,2", "A1,,,0"))
    positions = bspm.read(saved(tmp_path), electrodes=path).positions
    assert_array_equal(positions, [[np.nan] * 3, *POSITIONS[1:]])


BANKS = [f"{bank}{n}" for bank in "AB" for n in range(1, 13)]


@pytest.mark.parametrize(
    ("leads", "electrodes"),
    [
        (NAMES, [f"E{n}" for n in range(1, 25)]),
        (NAMES, [f"A{n}" for n in range(24)]),
        (NAMES, [f"F-{n}" for n in range(24)]),
        (NAMES, [str(n) for n in range(101, 125)]),
        ([*NAMES, "II"], [f"A{n}" for n in range(24)]),
        ([*NAMES, "V1", "V2", "V3"], [f"E{n}" for n in range(1, 25)]),
        (BANKS, [f"{bank}{n}" for bank in "AB" for n in range(12)]),
        ([f"{name}-Ref" for name in BANKS], BANKS),
    ],
    ids=range(8),
)
def test_names_that_differ_in_prefix_or_first_number(tmp_path, leads, electrodes):
    path = write(tmp_path / "e.csv", table(rows(electrodes)))
    recording, warned = read_warned(saved(tmp_path, leads), electrodes=path)
    assert_array_equal(recording.positions[:24], POSITIONS)
    assert np.isnan(recording.positions[24:]).all()
    assert f"{leads[0]} is at {electrodes[0]}" in warned


@pytest.mark.parametrize(
    ("leads", "electrodes"),
    [(BANKS, [f"E{n}" for n in range(1, 25)]), (NAMES, [f"A{n}" for n in range(22)])],
)
def test_numbers_that_cannot_be_matched_are_refused(tmp_path, leads, electrodes):
    path = write(tmp_path / "e.csv", table(rows(electrodes)))
    assert "Use the same names" in refusal(saved(tmp_path, leads), electrodes=path)


@pytest.mark.parametrize("units", [",-,-,-", "unit,[mm],[mm],[mm]", "-,inch,inch,inch"])
def test_a_row_of_units_is_no_electrode(tmp_path, units):
    header, *body = rows()
    assert (
        len(bspm.read_electrodes(write(tmp_path / "e.csv", table([header, [units], *body])))) == 24
    )


def test_units_that_differ_in_a_row_of_units(tmp_path):
    path = write(tmp_path / "e.csv", "name,x,y,z\n,mm,cm,m\nA1,1,2,3\nA2,-,-,-\n")
    assert_array_equal(bspm.read_electrodes(path), [[1, 20, 3000], [np.nan] * 3])


@pytest.mark.parametrize("count", [32, 128])
def test_a_wrong_order_shows_in_the_signals(tmp_path, demo, count):
    part = demo.pick(bspm.spread_subset(demo.positions, count))
    np.save(tmp_path / "a.npy", part.signals)
    as_text = sorted(range(count), key=lambda n: str(n + 1))
    for order in (np.random.default_rng(0).permutation(count), as_text):
        assert "like signals" in read_warned(tmp_path / "a.npy", 500, part.positions[order])[1]
    assert not read_warned(tmp_path / "a.npy", 500, part.positions)[1]


def test_a_basket_is_no_torso(tmp_path):
    around, up = np.meshgrid(np.arange(8) * np.pi / 4, np.linspace(-1.2, 1.2, 8))
    ball = np.stack([np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)], -1)
    np.save(tmp_path / "a.npy", signals(64, 200))
    assert "basket" in read_warned(tmp_path / "a.npy", 500, 30 * ball.reshape(-1, 3))[1]
    assert not read_warned(tmp_path / "a.npy", 500, vest(8, 8))[1]


def test_ecgsim(tmp_path):
    lines = [[24], *([n, *p] for n, p in enumerate(POSITIONS / 1000, 1))]
    lines += [[18], *([n, *face] for n, face in enumerate(FACES + 1, 1))]
    path = write(tmp_path / "torso.tri", table(lines, "  "))
    mesh = bspm.read_mesh(path)
    assert_allclose(mesh.vertices[mesh.faces], POSITIONS[FACES] / 1000)
    assert_allclose(bspm.read_electrodes(path), POSITIONS / 1000)
    with pytest.raises(bspm.InputError, match="promises 18 triangles"):
        bspm.read_mesh(write(path, table(lines[:-2], " ")))


def test_info_on_geometry_among_other_variables(tmp_path):
    shell = {"vertices": POSITIONS, "faces": FACES + 1}
    savemat(tmp_path / "tank.mat", {"shell": shell, "used": np.arange(20), "at": np.arange(20)})
    for name in ("tank.mat", "tank.mat:shell"):
        (part,) = describe(f"{tmp_path}/{name}").parts
        assert part.mesh == {"n_vertices": 24, "n_faces": 18}


def test_electrodes_in_a_workbook(tmp_path):
    sheets = {"Notes": [["Recorded in May"]], "Vest": [["Vest 2"], [], *rows()]}
    path = write_workbook(tmp_path / "e.xlsx", sheets)
    assert_array_equal(bspm.read(saved(tmp_path), electrodes=path).positions, POSITIONS)
    write_workbook(path, sheets | {"Old": rows(NAMES, RAS)})
    with pytest.raises(bspm.InputError, match="which sheet is meant: Vest, Old"):
        bspm.read_electrodes(path)
    assert_array_equal(bspm.read(saved(tmp_path), electrodes=f"{path}:Vest").positions, POSITIONS)


def test_faulty_workbooks(tmp_path):
    path = write_workbook(tmp_path / "e.xlsx", {"Vest": [*rows(), ["B1", "=B2", "=C2", "=D2+1"]]})
    with pytest.raises(bspm.InputError, match="formula in cell B26"):
        bspm.read_electrodes(path)
    for content, cause in ((path.read_bytes()[:-200], "truncated"), (table(rows()), "no workbook")):
        with pytest.raises(bspm.InputError, match=cause):
            bspm.read_electrodes(write(path, content))
