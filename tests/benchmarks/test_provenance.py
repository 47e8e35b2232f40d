"""Every fitted file says how it was made."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_fitted_file_names_its_command_seeds_and_commit():
    files = [file for top in ("bspm", "gpu_kernels") for file in (ROOT / top).rglob("*.json")]
    fitted = [file for file in files if file.stem.endswith(("weights", "model"))]
    assert len(fitted) >= 5
    for file in fitted:
        origin = json.loads(file.read_text(encoding="utf-8"))["made_by"]
        assert origin["seeds"] and int(origin["commit"].split()[0], 16)
        assert (ROOT / origin["command"].split()[2].replace(".", "/")).with_suffix(".py").exists()
