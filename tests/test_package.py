import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import bspm

ROOT = Path(__file__).resolve().parent.parent
BUILT = {".pyc", ".so", ".pyd", ".nbi", ".nbc"}


def source_files(pattern):
    return [
        path for top in ("bspm", "geometry", "gpu_kernels") for path in (ROOT / top).rglob(pattern)
    ]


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


def test_no_folder_holds_over_25_files():
    files = Counter(path.parent for path in source_files("*.*") if path.suffix not in BUILT)
    assert len(files) > 20
    assert {folder: count for folder, count in files.items() if count > 25} == {}


def test_no_class_name_is_used_twice():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in source_files("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    names = Counter(node.name for node in nodes)
    assert "Recording" in names
    assert [name for name, count in names.items() if count > 1] == []
