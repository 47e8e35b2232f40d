import csv
import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from simulation_helpers import QUICK, QUICK_FLAGS, sphere

import bspm
from bspm.simulation import load_case


def save_mesh(name, surface, order=(0, 1, 2), signs=(1, 1, 1)):
    np.savez(name, vertices=surface.vertices[:, order] * signs, faces=surface.faces)


def test_a_cohort_has_both_atria_and_a_table_that_grows_with_it(cli):
    words = "simulate", "--cohort", 1, "-o", "out", "--json", *QUICK_FLAGS
    lines = [json.loads(cli(*words, "--seed", seed).stdout) for seed in (0, 1)]
    with Path("out/truth.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(r["case"], r["chamber"]) for r in rows] == [("case000", "left"), ("case001", "right")]
    for line, row in zip(lines, rows, strict=True):
        assert bspm.read(line["output"]).true_hdf == line["true_hdf"]
        for key in ("true_hdf", "driver_x", "driver_y"):
            assert float(row[key]) == pytest.approx(line[key])


def test_a_stopped_cohort_goes_on_and_keeps_its_settings(cli, monkeypatch):
    case, asked = bspm.simulate(0, **QUICK), []

    def stopped_once(seed, **_):
        asked.append(seed)
        if asked == [0, 1]:
            raise KeyboardInterrupt
        return dataclasses.replace(case, parameters=case.parameters | {"seed": seed})

    stopped_once.__kwdefaults__ = bspm.simulate.__kwdefaults__
    monkeypatch.setattr("bspm.runs.commands.simulated_cases.simulate", stopped_once)
    words = "simulate", "--cohort", 3, "-o", "out", *QUICK_FLAGS
    assert cli(*words).exit_code == 130
    again = cli(*words, "--engine", "numpy", "--fs", case.recording.fs)
    assert (again.exit_code, again.stdout.count("(skipped)"), asked) == (0, 1, [0, 1, 1, 2])
    table = Path("out/truth.csv").read_text()
    assert [row["seed"] for row in csv.DictReader(table.splitlines())] == ["0", "1", "2"]
    other = cli(*words, "--driver", "focal")
    assert (other.exit_code, other.stderr.count("--overwrite"), len(asked)) == (1, 3, 4)
    assert Path("out/truth.csv").read_text() == table
    assert cli(*words, "--driver", "focal", "--overwrite").exit_code == 0
    assert asked[4:] == [0, 1, 2]
    # The cases are outputs, yet recordings to the other commands.
    assert len(bspm.io.find_recordings("out")) == 3


def test_the_users_meshes_and_electrodes_in_another_frame(cli):
    to_lip = (0, 2, 1), (1, -1, 1)
    atria = sphere(200, 22)
    save_mesh(
        "atria.npz", bspm.Surface(atria.vertices + np.array([0, 10, 40]), atria.faces), *to_lip
    )
    save_mesh("torso.npz", sphere(300, 150), *to_lip)
    vest = sphere(40, 150).vertices
    rows = [f"E{k},{x},{-z},{y}" for k, (x, y, z) in enumerate(vest)]
    Path("vest.csv").write_text("\n".join(["name,x,y,z", *rows]))
    files = "--atria atria.npz --torso torso.npz --electrodes vest.csv --axes LIP"
    words = f"simulate -o a.npz --figure --driver focal --site 0,10,62 {files}".split()
    result = cli(*words, *QUICK_FLAGS)
    assert result.exit_code == 0
    assert "focal driver" in result.stdout
    case = load_case("a.npz")
    assert case.recording.names[:2] == ["E0", "E1"]
    np.testing.assert_allclose(case.recording.positions, vest, atol=2)
    np.testing.assert_allclose(case.driver_site, (0, 10, 62), atol=2)
    assert Path("a.atria.png").read_bytes().startswith(b"\x89PNG")


def test_a_rotor_with_no_room_to_turn_is_never_saved(cli):
    ball = sphere(100, 16)
    save_mesh("thin.npz", bspm.Surface(ball.vertices * (1, 0.15, 0.15), ball.faces))
    place = "--atria", "thin.npz", "--site", "0,0,2"
    result = cli("simulate", "-o", "out", "--cohort", 1, "--json", *place, *QUICK_FLAGS)
    assert result.exit_code == 1
    assert "lasted in none of 6" in json.loads(result.stdout)["error"]
    assert [path.name for path in Path("out").iterdir()] == [".bspm"]


def test_an_earlier_case_stops_a_cohort_before_it_starts(cli):
    Path("case001.npz").write_text("mine")
    result = cli("simulate", "--cohort", 2, "-o", ".")
    assert result.exit_code == 1
    assert "--overwrite" in result.stderr
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("-o case.mat", 2, "saved as .npz"),
        ("-o a.npz --cohort 2", 2, "folder"),
        ("-o a.npz --frequency 30", 2, "4 to 11 Hz"),
        ("-o out --cohort 2 --frequency 30", 2, "4 to 11 Hz"),
        ("-o a.npz --site nowhere", 2, "la-roof"),
        ("-o a.npz --site 0,0,300 --spacing 2", 1, "from the atrial wall"),
        ("-o a.npz --atria absent.npz", 1, "absent.npz"),
    ],
)
def test_mistakes_get_a_message(cli, words, status, message):
    result = cli("simulate", *words.split())
    assert result.exit_code == status
    assert message in result.stderr
    assert not list(Path().iterdir())
