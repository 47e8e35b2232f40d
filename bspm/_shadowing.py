"""Catch a user's own module hiding one of the packages installed beside `bspm`."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_shadowed_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("geometry", "gpu_kernels"):
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        if found and Path(found).resolve() != (home / name / "__init__.py").resolve():
            raise ImportError(
                f"bspm needs its own package '{name}', but {found} is in the way. "
                "Rename that file or its folder, or run from another folder."
            )
