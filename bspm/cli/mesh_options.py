"""The options with which `bspm plot` and `bspm report` draw on another torso."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from bspm.cli.option_groups import option_group

if TYPE_CHECKING:
    from geometry.surface import Surface

mesh_options = option_group(
    "torso",
    click.Option(["--mesh"], metavar="FILE", help="The torso to draw on, if not the result's."),
    click.Option(["--axes"], metavar="CODE", help="Where the mesh's axes point.  [default: LPS]"),
)


def given_mesh(torso: dict[str, str]) -> Surface | None:
    if "mesh" not in torso:
        if torso:
            raise click.UsageError("--axes describes a --mesh; a result's own axes are always LPS.")
        return None
    from bspm.io import read_mesh

    return read_mesh(torso["mesh"], torso.get("axes", "LPS"))
