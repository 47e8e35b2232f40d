"""``python -m gpu_kernels.compiled.build``: compile the loops, once per instruction set.

The libraries use nothing of Python's, so they need no headers and serve every Python version.
The installer runs this file by its path, so it imports only the standard library.
"""

from __future__ import annotations

import os
import platform
import shlex
import shutil
import sys
import zlib
from collections.abc import Sequence
from pathlib import Path

FOLDER = Path(__file__).parent
# By name: the floats in a vector, and the compiler's flags. Every CPU runs the first.
INSTRUCTION_SETS = {
    "baseline": (4, []),
    "avx2": (8, ["-mavx2", "-mfma"]),
    "avx512": (16, ["-mavx512f", "-mavx512dq", "-mfma"]),
}
FLAGS = ["-std=gnu11", "-O2", "-ffp-contract=fast", "-shared", "-fvisibility=hidden"]
POSIX_FLAGS = ["-fPIC", "-lm"]


class BuildError(RuntimeError):
    """There is no C compiler, or it failed."""


def library_paths(folder: Path = FOLDER) -> dict[str, Path]:
    """The names hold a checksum of the sources, so a library of other sources is never loaded."""
    sources = sorted(FOLDER.glob("*.[ch]"))
    checksum = zlib.crc32(b"".join(source.read_bytes() for source in sources))
    return {name: folder / f"loops-{checksum:08x}-{name}.so" for name in INSTRUCTION_SETS}


def build(
    folder: Path = FOLDER,
    extra_flags: Sequence[str] = (),
    machine: str = platform.machine(),
    windows: bool = sys.platform == "win32",
) -> list[Path]:
    """The libraries in ``folder``, compiled unless they are there. Outdated ones are removed."""
    paths = library_paths(folder)
    if machine.lower() not in ("x86_64", "amd64"):
        paths = {"baseline": paths["baseline"]}
    for outdated in set(folder.glob("loops-*.so")) - set(paths.values()):
        outdated.unlink()
    flags = [*FLAGS, *([] if windows else POSIX_FLAGS), *extra_flags]
    for name, path in paths.items():
        if not path.exists():
            _compile(path, [*flags, *INSTRUCTION_SETS[name][1]])
    return list(paths.values())


def compiler_command(windows: bool = sys.platform == "win32") -> list[str]:
    """CC, which is a program's path or a command with arguments; else the first usual compiler."""
    given = os.environ.get("CC", "").strip()
    if not given:
        return [next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")]
    if shutil.which(given):
        return [given]
    try:
        return shlex.split(given.replace("\\", "\\\\") if windows else given)
    except ValueError as error:
        raise BuildError(f"CC={given} cannot be read ({error}).") from None


def _compile(path: Path, flags: list[str]) -> None:
    import subprocess
    import tempfile

    compiler, sources = compiler_command(), sorted(FOLDER.glob("*.c"))
    try:
        # In a folder of its own, as Windows' linkers leave further files beside the library.
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            made = Path(scratch, path.name)
            command = [*compiler, *map(str, sources), *flags, "-o", str(made)]
            subprocess.run(command, check=True, capture_output=True, text=True, errors="replace")
            made.replace(path)
    except OSError as error:
        raise BuildError(f"{compiler[0]} cannot run ({error}).") from None
    except subprocess.CalledProcessError as error:
        raise BuildError(f"{compiler[0]} failed. {error.stderr[-2000:]}") from None


if __name__ == "__main__":
    try:
        print(*build(Path(sys.argv[1]), sys.argv[2:]) if sys.argv[1:] else build(), sep="\n")
    except BuildError as problem:
        sys.exit(f"{problem} Install GCC or Clang, or name one in the variable CC.")
