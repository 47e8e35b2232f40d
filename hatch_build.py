"""Compile the CPU's loops when bspm is installed. Without a compiler it installs without them."""

from __future__ import annotations

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging import tags

PACKAGE = "gpu_kernels/compiled"


def wheel_platform() -> str:
    """The closest tag that pip takes here, but for those that promise to suit other Linuxes.

    Python's own name for a Mac can hold a minor version, which pip refuses, or two processors.
    """
    return next(tag for tag in tags.platform_tags() if not tag.startswith(("many", "musl")))


class CompiledLoops(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        builder = runpy.run_path(str(Path(self.root, PACKAGE, "build.py")))
        self._scratch = tempfile.TemporaryDirectory()
        folder = Path(self.root, PACKAGE) if version == "editable" else Path(self._scratch.name)
        try:
            libraries = builder["build"](folder)
        except builder["BuildError"] as error:
            self.app.display_warning(f"bspm will run without its compiled loops: {error}")
            return
        if version != "editable":
            build_data.update(pure_python=False, tag=f"py3-none-{wheel_platform()}")
            build_data["force_include"] |= {str(p): f"{PACKAGE}/{p.name}" for p in libraries}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
