import itertools

import numpy as np
import pytest
from io_files import read_warned, refusal, signals, table, vest, write, write_mat73
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import bspm
from geometry.upright import upright_problem
from optional import needs

POSITIONS = vest()
NAMES = ["Rücken", *(f"A{n}" for n in range(1, 24))]
SHUFFLED = np.random.default_rng(0).permutation(24)
CLEAN = table([["name", "x", "y", "z"], *([NAMES[n], *POSITIONS[n]] for n in SHUFFLED)])
FACES = np.array([[n, n + 1, n + 6] for n in range(17)] + [[17, 22, 23]])


def saved(folder, names=None, n_leads=24):
    bspm.Recording(signals(n_leads), 500, names=names).save(folder / "a.npz", overwrite=True)
    return folder / "a.npz"


SPELLINGS = {
    "clean": CLEAN,
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "title": "Vest 2, x, y and z in mm\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n", 3) + ",,,\n",
    "capitals": CLEAN.upper(),
    "units": CLEAN.replace("name,x,y,z", "Electrode,X (mm),Y (mm),Z (mm)"),
    "no header": CLEAN.partition("\n")[2],
    "other order": table(
        [["id", "z", "label", "y", "x"]]
        + [[n, POSITIONS[n, 2], NAMES[n], *POSITIONS[n, 1::-1]] for n in SHUFFLED]
    ),
    "leading zeros": CLEAN.replace("\nA", "\nA-0"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "cp850"])
def test_electrodes_match_by_name_however_they_are_saved(tmp_path, spelling, encoding):
    path = write(tmp_path / "e.csv", SPELLINGS[spelling].replace("\n", "\r\n").encode(encoding))
    assert_array_equal(bspm.read(saved(tmp_path, NAMES), electrodes=path).positions, POSITIONS)


def test_rows_and_columns(tmp_path):
    rows, columns = np.divmod(np.arange(24), 6)
    lines = [["Name", "Column", "Row"], *([NAMES[n], columns[n], rows[n]] for n in SHUFFLED)]
    recording = bspm.read(
        saved(tmp_path, NAMES), electrodes=write(tmp_path / "e.csv", table(lines))
    )
    assert_allclose(recording.positions, bspm.flat_layout(rows, columns))


def test_a_lead_with_no_electrode_has_no_position(tmp_path):
    electrodes = write(tmp_path / "e.csv", CLEAN)
    recording = bspm.read(saved(tmp_path, ["RA", *NAMES], 25), electrodes=electrodes)
    assert_array_equal(recording.positions, np.vstack([[np.nan] * 3, POSITIONS]))
    recording, warned = read_warned(saved(tmp_path, ["RA", *NAMES[1:]]), electrodes=electrodes)
    assert np.isnan(recording.positions[0]).all()
    assert "RA match none of the electrodes Rücken" in warned


def test_doubtful_matches_by_order_are_reported(tmp_path):
    numbered = write(tmp_path / "e.csv", table([n + 1, *POSITIONS[n]] for n in range(24)))
    from_zero = saved(tmp_path, [str(n) for n in range(24)])
    recording, warned = read_warned(from_zero, electrodes=numbered)
    assert_array_equal(recording.positions, POSITIONS)
    assert "matched by order" in warned
    shuffled = write(tmp_path / "e.csv", table([n + 1, *POSITIONS[n]] for n in SHUFFLED))
    assert "Sort them" in read_warned(saved(tmp_path), electrodes=shuffled)[1]


def test_a_header_of_numbers_from_zero_gives_names(tmp_path):
    path = write(tmp_path / "a.csv", table([range(24), *signals(24).T]))
    rows = [["Nr.", *"xyz"], *([n, *POSITIONS[n]] for n in SHUFFLED)]
    shuffled = write(tmp_path / "e.csv", table(rows))
    assert_array_equal(bspm.read(path, 500, shuffled).positions, POSITIONS)


def test_unnamed_electrodes_must_be_as_many_as_the_leads(tmp_path):
    path = saved(tmp_path, n_leads=27)
    assert "24 electrode positions for 27 leads" in refusal(path, electrodes=POSITIONS)
    assert_array_equal(bspm.read(path, electrodes=POSITIONS, leads="3-26").positions, POSITIONS)
    picked = bspm.read(saved(tmp_path), electrodes=POSITIONS, leads=[5, 2])
    assert_array_equal(picked.positions, POSITIONS[[5, 2]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "A3,1,2,3\n", "more than one"),
        (CLEAN + "B1,1,,3\n", "line 26 lacks a coordinate"),
        (CLEAN + "B1,1,2\n", "line 26 has 3 values"),
        (CLEAN.replace(".", ","), "decimal mark"),
        (CLEAN.replace("x,y,z", "theta,phi,r"), "name,x,y,z"),
        ("name,x,y,z\n", "no electrodes"),
    ],
    ids=range(6),
)
def test_faulty_electrode_tables(tmp_path, content, cause):
    with pytest.raises(bspm.InputError, match=cause):
        bspm.read(saved(tmp_path, NAMES), electrodes=write(tmp_path / "e.csv", content))


def test_map3d_links(tmp_path):
    points = write(tmp_path / "t.pts", table(POSITIONS, " "))
    write(tmp_path / "t.fac", table(FACES + 1, " "))
    write(tmp_path / "t.leadlinks", "20 leads\n" + table(enumerate(SHUFFLED[:20] + 1, 1), " "))
    linked = bspm.read(saved(tmp_path, n_leads=20), electrodes=points)
    assert_array_equal(linked.positions, POSITIONS[SHUFFLED[:20]])
    assert_array_equal(linked.mesh.faces, FACES)
    assert_array_equal(bspm.read(saved(tmp_path), electrodes=points).positions, POSITIONS)
    channels = write(tmp_path / "t.channels", table(enumerate(range(3, 27), 1), " "))
    placed = bspm.read(saved(tmp_path, n_leads=30), electrodes=channels).positions
    assert_array_equal(placed[2:26], POSITIONS)
    assert np.isnan(placed[[0, 1, 26, 29]]).all()


@pytest.mark.parametrize("save", [savemat, write_mat73])
@pytest.mark.parametrize("names", [("node", "face"), ("pts", "fac"), ("vertices", "faces")])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_matlab_geometry(tmp_path, save, names, turn):
    torso = dict(zip(names, [turn(POSITIONS), turn(FACES + 1)], strict=True))
    save(tmp_path / "g.mat", {"torso": torso, "heart": torso})
    with pytest.raises(bspm.InputError, match="several sets of points"):
        bspm.read_mesh(tmp_path / "g.mat")
    mesh = bspm.read_mesh(f"{tmp_path}/g.mat:torso")
    assert_array_equal(mesh.vertices[mesh.faces], POSITIONS[FACES])
    assert_array_equal(bspm.read_electrodes(f"{tmp_path}/g.mat:torso"), POSITIONS)


@pytest.mark.parametrize("suffix", [".vtk", ".vtp", ".ply", ".stl", ".obj"])
def test_pyvista_formats(tmp_path, suffix):
    path = tmp_path / f"t{suffix}"
    needs("pyvista").PolyData.from_regular_faces(POSITIONS, FACES).save(path)
    mesh = bspm.read_mesh(path)
    corners = np.sort(mesh.vertices[mesh.faces], axis=1)  # PyVista may rewind faces as it saves
    assert_allclose(corners, np.sort(POSITIONS[FACES], axis=1), atol=1e-3)
    if suffix != ".stl":
        assert_allclose(bspm.read_electrodes(path), POSITIONS, atol=1e-3)
    content = path.read_bytes()
    for broken in (b"", b"nonsense", *([] if suffix == ".obj" else [content[:-150]])):
        with pytest.raises(bspm.InputError, match=r"empty|damaged"):
            bspm.read_mesh(write(path, broken))


def test_metres_cm_and_mm_give_the_same_map(tmp_path, demo):
    path, some = tmp_path / "a.npz", bspm.spread_subset(demo.positions, 64)
    demo.pick(some).replace(positions=None, mesh=None).save(path)
    grids = []
    for scale in (1, 0.1, 0.001):
        electrodes = write(tmp_path / "e.csv", table(demo.positions[some] * scale))
        recording = bspm.read(path, electrodes=electrodes, mesh=bspm.torso_surface())
        assert_allclose(recording.mesh.vertices, bspm.torso_surface().vertices * scale)
        grids.append(bspm.df_map(recording, method="welch").grid)
    assert_array_equal(grids[0], grids[1])
    assert_array_equal(grids[0], grids[2])


def test_a_saved_mesh_is_not_turned_with_new_electrodes(tmp_path):
    mesh = bspm.Surface(POSITIONS, FACES)
    bspm.Recording(signals(24), 500, mesh=mesh).save(tmp_path / "a.npz")
    lip = POSITIONS[:, [0, 2, 1]] * [1, -1, 1]
    recording = bspm.read(tmp_path / "a.npz", electrodes=lip, axes="LIP")
    assert_array_equal(recording.positions, POSITIONS)
    assert_array_equal(recording.mesh.vertices, POSITIONS)


@pytest.mark.parametrize("count", [64, 128, 567])
def test_only_an_upright_torso_passes(demo, count):
    positions = demo.positions[bspm.spread_subset(demo.positions, count)]
    for order in itertools.permutations(range(3)):
        assert (upright_problem(positions[:, order]) is None) == (order == (0, 1, 2))
