"""Every fitted file says how it was made."""

import json
from pathlib import Path

import numpy as np

from bspm.methods.location import network

ROOT = Path(__file__).parents[2]


def test_each_fitted_file_names_its_command_seeds_and_commit():
    files = [file for top in ("bspm", "gpu_kernels") for file in (ROOT / top).rglob("*.json")]
    fitted = [file for file in files if file.stem.endswith(("weights", "model"))]
    origins = [json.loads(file.read_text(encoding="utf-8"))["made_by"] for file in fitted]
    with np.load(network.WEIGHTS_FILE) as stored:
        origins.append(json.loads(str(stored["made_by"])))
    assert len(origins) >= 6
    for origin in origins:
        assert origin["seeds"] and int(origin["commit"].split()[0], 16)
        assert (ROOT / origin["command"].split()[2].replace(".", "/")).with_suffix(".py").exists()
