"""Meshes keep their files' node numbers, cells, regions and frames."""

import functools
import re
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from io_files import (
    read_warned,
    refusal,
    signals,
    table,
    vest,
    voxels,
    write,
    write_opencarp,
    write_workbook,
)
from numpy.testing import assert_allclose, assert_array_equal

import bspm
from geometry import triangles
from optional import needs

POINTS = vest()
FACES = np.array([(k, k + 6, k + 1) for k in range(18)])
NUMBERED = [
    table([[n, *row] for n, row in enumerate(rows, 1)], " ") for rows in (POINTS, FACES + 1)
]
SECTIONS = [
    table([[n, "=", *row, 0, 0, 1, 0] for n, row in enumerate(rows)], " ")
    for rows in (POINTS, FACES)
]
TEXTS = {
    "a.tri": {"a.tri": "24\n{}18\n{}".format(*NUMBERED)},
    "a.fac": {"a.fac": table(FACES + 1, " "), "a.pts": table(POINTS, " ")},
    "a.elem": {
        "a.elem": table([[18], *(["Tr", *face, 11] for face in FACES)], " "),
        "a.pts": table([[24], *np.rint(1000 * POINTS)], " "),
    },
    "a.mesh": {
        "a.mesh": "#TriangulatedMeshVersion2.0\n[GeneralAttributes]\nNumVertex = 24\n"
        "NumTriangle = 18\n[VerticesSection]\n; X Y Z\n{}[TrianglesSection]\n{}".format(*SECTIONS)
    },
    "a.obj": {
        "a.obj": table([["v", *point] for point in POINTS], " ")
        + "".join(
            "vn 0 0 1\nf {1}//{0} {2}//{0} {3}//{0}\n".format(*r) for r in np.c_[1:19, FACES + 1]
        )
    },
}


def mesh_of_text(name, change):
    """The mesh once each of its files has been changed; None if it is refused."""
    with tempfile.TemporaryDirectory() as folder:
        for file, text in TEXTS[name].items():
            write(Path(folder, file), change(text))
        try:
            return bspm.read_mesh(Path(folder, name))
        except bspm.InputError as error:
            assert "\n" not in str(error)
            return None


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("\n", end) for end in ("\n", " \n", "\t\n", "\r\n", "\r", "\n\n", "\n \n", "\n  ")),
        *((" ", gap) for gap in ("\t", "   ", " \t")),
    ],
)
def test_white_space_does_not_count(name, old, new):
    for text in (lambda text: text, lambda text: text.replace("\n", " \n", 1)):
        mesh = mesh_of_text(name, lambda whole, text=text: text(whole.replace(old, new)))
        assert_allclose(mesh.vertices, POINTS)
        assert_array_equal(mesh.faces, FACES)


@pytest.mark.parametrize("name", ["a.tri", "a.elem", "a.mesh"])
@given(share=st.integers(0, 985))
def test_a_cut_mesh_that_counts_its_parts_is_refused(name, share):
    assert mesh_of_text(name, lambda text: text[: len(text) * share // 1000]) is None


@pytest.mark.parametrize("name", TEXTS)
@given(share=st.integers(0, 999), letter=st.sampled_from('09-.e# \t\n"x\0[/\\'))
def test_an_altered_letter_spoils_one_value_at_most(name, share, letter):
    def altered(text):
        at = len(text) * share // 1000
        return text[:at] + letter + text[at + 1 :] if text == TEXTS[name][name] else text

    mesh = mesh_of_text(name, altered)
    # OBJ and map3d count nothing, so a line that has become a comment is not missed.
    if mesh is not None and (name not in ("a.obj", "a.fac") or letter in "09"):
        assert mesh.faces.shape == FACES.shape or name == "a.obj"
        if mesh.faces.shape == FACES.shape:
            assert (~np.isclose(mesh.vertices, POINTS)).sum() + (mesh.faces != FACES).sum() <= 1


def enclosed_volume(mesh):
    return (triangles.area_vectors(mesh) * mesh.vertices[mesh.faces[:, 0]]).sum() / 3


@pytest.mark.parametrize(
    ("kind", "pieces"),
    [
        ("Hx", [range(8)]),
        ("Hx", [(4, 5, 6, 7, 0, 3, 2, 1)]),
        ("Pr", [(0, 1, 2, 4, 5, 6), (0, 2, 3, 4, 7, 6)]),
        ("Tt", [(0, 6, a, b) for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (1, 5))]),
    ],
)
def test_opencarp_volumes(tmp_path, kind, pieces):
    nodes, cubes = voxels((3, 2, 2), 10.0)
    order = np.random.default_rng(0).permutation(len(nodes))
    rows = [(kind, *cube[list(piece)], 7) for cube in order.argsort()[cubes] for piece in pieces]
    mesh = bspm.read_mesh(write_opencarp(tmp_path / "a", nodes[order], [*rows, ("Ln", 0, 1, 3)]))
    corners = mesh.vertices[mesh.tetrahedra]
    assert_allclose(mesh.vertices, nodes[order])
    assert abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 6 == pytest.approx(12000)
    assert (len(mesh.faces), enclosed_volume(mesh)) == (64, pytest.approx(12000))
    assert set(mesh.regions) == {7}
    assert "geometry" in refusal(tmp_path / "a.elem")


def test_real_two_layer_atria(data):
    mesh = bspm.read_mesh(data / "simulators/Bilayer.elem")
    assert (len(mesh.vertices), len(mesh.faces)) == (50949, 119504 - 21567)
    assert_allclose(mesh.vertices[0], [8.031, 37.785, 14.269])
    assert set(mesh.regions) == {1, 3, 8, 9, 10, 11, 12}


def test_carto_s_removed_triangles_are_left_out():
    mesh = mesh_of_text("a.mesh", lambda text: text.removesuffix("0\n") + "-1000000\n")
    assert_array_equal(mesh.faces, FACES[:-1])


def test_links_count_the_nodes_of_a_volume_mesh_and_of_no_stl(tmp_path):
    pyvista, (nodes, cubes) = needs("pyvista"), voxels((3, 3, 3), 100.0)
    grid = pyvista.UnstructuredGrid({pyvista.CellType.HEXAHEDRON: cubes}, nodes)
    grid.cell_data["elemTag"] = np.full(27, 4)
    grid.save(tmp_path / "t.vtu")
    grid.extract_surface(algorithm=None).triangulate().save(tmp_path / "t.stl")
    np.savez(path := tmp_path / "a.npz", signals=signals(4), fs=500)
    links = write(tmp_path / "v.leadlinks", table(enumerate([64, 3, 33, 50], 1), " "))
    recording = read_warned(path, electrodes=links, mesh=tmp_path / "t.vtu")[0]
    assert_array_equal(recording.positions, nodes[[63, 2, 32, 49]])
    assert (len(recording.mesh.vertices), enclosed_volume(recording.mesh)) == (
        56,
        pytest.approx(27e6),
    )
    assert set(bspm.read_mesh(tmp_path / "t.vtu").regions) == {4}
    with pytest.raises(bspm.InputError, match="STL keeps no node numbers"):
        bspm.read(path, electrodes=links, mesh=tmp_path / "t.stl")


def test_textures_do_not_multiply_the_points_of_a_ply(tmp_path):
    needs("pyvista")
    header = "ply\nformat ascii 1.0\nelement vertex 24\n" + table(
        [["property float", a] for a in "xyz"], " "
    )
    header += "element face 18\nproperty list uchar int vertex_indices\n"
    header += "property list uchar float texcoord\nend_header\n"
    faces = [[3, *face, 6, *np.round(np.arange(6) / 9 + k / 50, 3)] for k, face in enumerate(FACES)]
    path = write(tmp_path / "a.ply", header + table([*POINTS, *faces], " "))
    assert_allclose(bspm.read_electrodes(path), POINTS, atol=1e-4)


@pytest.mark.parametrize("suffix", [".vtp", ".vtu"])
def test_slicer_s_frame_in_field_data(tmp_path, suffix):
    mesh = needs("pyvista").PolyData.from_regular_faces(POINTS * (-1, -1, 1), FACES)
    mesh = mesh if suffix == ".vtp" else mesh.cast_to_unstructured_grid()
    mesh.field_data["SPACE"] = ["RAS"]
    mesh.save(path := tmp_path / f"a{suffix}")
    assert_allclose(bspm.read_mesh(path).vertices, POINTS)


def test_tables_of_slicer_and_paraview(tmp_path):
    text = "label,r,a,s,defined,selected\nA,1,2,3,1,1\nB,0,0,0,0,1\nC,0,0,0,1,0\n"
    expected = [[-1, -2, 3], [np.nan] * 3, [0, 0, 0]]
    assert_array_equal(bspm.read_electrodes(write(tmp_path / "s.csv", text)), expected)
    for mark in ":_":
        rows = [["phie", *(f'"Points{mark}{n}"' for n in range(3))], *([0.5, *p] for p in POINTS)]
        assert_array_equal(bspm.read_electrodes(write(tmp_path / "p.csv", table(rows))), POINTS)


def test_a_formula_with_no_value_is_found_in_prefixed_xml(tmp_path):
    rows = [["name", "x", "y", "z"], ["A", 1, 2, 3], ["B", "=B2", "=C2", "=D2"]]
    prefixed = functools.partial(re.sub, rb"<(/?)(\w)", rb"<\1x:\2")
    plain = zipfile.ZipFile(write_workbook(tmp_path / "plain.xlsx", {"s": rows}))
    with plain, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as copy:
        for name in plain.namelist():
            xml, sheet = plain.read(name), "worksheets/" in name
            copy.writestr(name, prefixed(xml).replace(b"xmlns=", b"xmlns:x=") if sheet else xml)
    with pytest.raises(bspm.InputError, match="formula in cell B3"):
        bspm.read_electrodes(tmp_path / "a.xlsx")
