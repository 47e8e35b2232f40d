import ast
import subprocess
import sys
from pathlib import Path

import pytest

import bspm

ROOT = Path(__file__).resolve().parent.parent


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("gpu_kernels", {"bspm", "geometry", "matplotlib", "pyvista"}),
        ("geometry", {"bspm", "gpu_kernels", "matplotlib"}),
    ],
)
def test_lower_packages_know_nothing_of_the_others(package, forbidden):
    imports = {name for path in (ROOT / package).rglob("*.py") for name in imported_packages(path)}
    assert "numpy" in imports
    assert not imports & forbidden


def test_every_public_name_resolves():
    assert "df_map" in bspm.__all__
    for name in bspm.__all__:
        assert getattr(bspm, name) is not None


def test_import_and_help_load_nothing_heavy(tmp_path):
    code = (
        "import sys, bspm, bspm.cli; bspm.cli.main(['--help'], standalone_mode=False);"
        "print(sorted({'numpy', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    assert python(code, tmp_path).stdout.endswith("[]\n")


def test_a_users_geometry_module_is_named(tmp_path):
    (tmp_path / "geometry.py").write_text("")
    assert "geometry.py is in the way" in python("import bspm", tmp_path).stderr
