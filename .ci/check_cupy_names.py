"""Check every CuPy name and keyword in the source against the installed CuPy wheel.

CuPy imports without a GPU, so this runs anywhere. It finds ``xp.…`` and ``cupy.…`` in the
syntax tree; it shows that the calls exist, not that they compute the right thing.
"""

from __future__ import annotations

import ast
import inspect
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import array_api_compat.cupy as xp
import cupy
from cupy.fft._cache import PlanCache

ROOT = Path(__file__).resolve().parent.parent
UFUNC_KEYWORDS = {"out", "dtype", "casting"}
# What a call returns or a name holds, where the source goes on to use its attributes.
RETURNED = {"get_plan_cache": PlanCache, "get_default_memory_pool": cupy.cuda.MemoryPool}
ROOTS = {"xp": xp, "cupy": cupy, "device": cupy.cuda.Device}
ARRAY_ATTRIBUTES = ("get", "T", "mT", "device", "__matmul__", "__setitem__", "__invert__")


def chain(node: ast.expr) -> list[str]:
    """``a.b().c`` as its names from the last root in it; empty if there is none."""
    names: list[str] = []
    while isinstance(node, ast.Attribute | ast.Name | ast.Call):
        if isinstance(node, ast.Call):
            if not (isinstance(node.func, ast.Attribute) and node.func.attr in RETURNED):
                break
            node = node.func
        names.insert(0, node.attr if isinstance(node, ast.Attribute) else node.id)
        if names[0] in ROOTS:
            return names
        if isinstance(node, ast.Name):
            break
        node = node.value
    return []


def resolve(names: list[str], root: Any) -> Any:
    found = root
    for earlier, name in itertools.pairwise(names):
        found = getattr(RETURNED.get(earlier, found), name)
    return found


def unknown_keywords(names: list[str], call: ast.Call) -> set[str]:
    """Keywords that neither the compatibility wrapper nor CuPy's function behind it takes."""
    left = {keyword.arg for keyword in call.keywords if keyword.arg}
    for root in dict.fromkeys([ROOTS[names[0]], cupy]):
        if not left:
            break
        function = resolve(names, root)
        if isinstance(function, cupy.ufunc):
            return left - UFUNC_KEYWORDS
        parameters = inspect.signature(function).parameters.values()
        left -= {p.name for p in parameters if p.kind is not p.POSITIONAL_ONLY}
        if not any(p.kind is p.VAR_KEYWORD for p in parameters):
            break
    return left


def check(source: str) -> Iterator[tuple[int, str, str | None]]:
    """Line, name and problem (None if there is none) of each use."""
    for node in ast.walk(ast.parse(source)):
        target = node.func if isinstance(node, ast.Call) else node
        names = chain(target) if isinstance(target, ast.Attribute) else []
        if len(names) < 2:
            continue
        try:
            resolve(names, ROOTS[names[0]])
            unknown = unknown_keywords(names, node) if isinstance(node, ast.Call) else set()
            problem = f"takes no {', '.join(sorted(unknown))}" if unknown else None
        except AttributeError:
            problem = "does not exist"
        yield node.lineno, ".".join(names), problem


def main() -> int:
    for wrong in ("xp.nanpercentile(a, 1)", "b.xp.take(a, i, mode=1)", "xp.zeros(1, like=a)"):
        if not any(problem for _, _, problem in check(wrong)):
            raise AssertionError(f"The check missed {wrong}")
    problems = [
        f"ndarray.{n} does not exist" for n in ARRAY_ATTRIBUTES if not hasattr(cupy.ndarray, n)
    ]
    used = set()
    for path in sorted([*ROOT.glob("gpu_kernels/**/*.py"), *ROOT.glob("bspm/**/*.py")]):
        for line, name, problem in check(path.read_text(encoding="utf-8")):
            used.add(name)
            if problem:
                problems.append(f"{path.relative_to(ROOT)}:{line}: {name} {problem}")
    print(*dict.fromkeys(problems), sep="\n")
    print(f"{len(used)} names checked against CuPy {cupy.__version__}: {len(problems)} problems")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
