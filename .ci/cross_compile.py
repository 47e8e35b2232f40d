"""Compile the loops for the systems that we cannot run: ``python .ci/cross_compile.py FOLDER``.

Zig's C compiler is installed in FOLDER. This shows that the libraries compile without a warning,
link, and export their functions. It does not show that they run.
"""

from __future__ import annotations

import os
import re
import runpy
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCES = Path(__file__).resolve().parent.parent / "gpu_kernels" / "compiled"
TARGETS = ("x86_64-windows-gnu", "x86_64-macos", "aarch64-macos", "aarch64-linux-gnu")


def main(folder: Path) -> None:
    if not (folder / "ziglang").is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile"]
        subprocess.run([*pip, "--target", folder, "ziglang>=0.14"], check=True)
    os.environ["CC"] = shlex.join([sys.executable, "-m", "ziglang", "cc"])
    os.environ["PYTHONPATH"] = str(folder)
    os.environ["ZIG_GLOBAL_CACHE_DIR"] = os.environ["ZIG_LOCAL_CACHE_DIR"] = str(folder / "cache")
    builder = runpy.run_path(str(SOURCES / "build.py"))
    build = builder["build"]
    # Given -mavx2 itself, Zig would spend a minute on building its C library anew for that too.
    for _, flags in builder["INSTRUCTION_SETS"].values():
        flags[:] = shlex.split(" ".join(flags).replace("-m", "-Xclang -target-feature -Xclang +"))
    code = "".join(source.read_text() for source in SOURCES.glob("*.c"))
    public = re.findall(r"^PUBLIC \w+ (\w+)\(", code, re.MULTILINE)
    for target in TARGETS:
        # Once stripped, a library names only the functions that it exports.
        flags = ["-target", target, "-s", "-Wall", "-Wextra", "-Werror"]
        with tempfile.TemporaryDirectory() as scratch:
            libraries = build(Path(scratch), flags, target.split("-")[0], "windows" in target)
            for library in libraries:
                content = library.read_bytes()
                if absent := [name for name in public if f"{name}\0".encode() not in content]:
                    sys.exit(f"{library.name} for {target} does not export {', '.join(absent)}.")
        print(f"{target}: {len(libraries)} compiled, each with {len(public)} functions", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
