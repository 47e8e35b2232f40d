"""``bspm plot``."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import click

from bspm.cli.mesh_options import given_mesh, mesh_options
from bspm.cli.option_groups import option_group
from bspm.cli.reporting import collected_warnings, say
from bspm.core.keywords import TorsoFigureOptions
from bspm.methods.catalogue import DESCRIBED, METHODS

_DESCRIBED_KINDS = (kind for method in DESCRIBED.values() for kind in method.figures if kind)
KINDS = (*dict.fromkeys(_DESCRIBED_KINDS), "comparison", "difference", "cohort")
QUANTITIES = ("lead-df", "scale", "quality", "amplitude")


class _Suggested(click.Choice):
    """Other words pass too, as each result knows which lead maps it has."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return value


def _word_or_number(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text.strip().lower()


def _views(_context: Any, _option: Any, text: str | None) -> list[str | float] | None:
    return None if text is None else [_word_or_number(word) for word in text.split(",")]


def _landmarks(_context: Any, _option: Any, text: str | None) -> list[str] | None:
    return None if text is None else [word.strip() for word in text.split(",")]


def _width(_context: Any, _option: Any, text: str | None) -> str | float | None:
    return None if text is None else _word_or_number(text)


class PlotFlags(TorsoFigureOptions, total=False):
    method: str
    quantity: str
    landmarks: list[str]
    lead: str
    start: float
    stop: float
    step_ms: float
    verdict: bool


_look_options = option_group(
    "look",
    click.Option(["--method"], metavar="NAME", help=f"Which result: {', '.join(METHODS)}."),
    click.Option(
        ["--quantity"],
        type=_Suggested(QUANTITIES),
        metavar="NAME",
        help=f"Draw this, not the DF map: {', '.join(QUANTITIES)}, or a measure's column such as "
        "sample_entropy.",
    ),
    click.Option(
        ["--landmarks"],
        callback=_landmarks,
        metavar="UPPER,LOWER",
        help="Comparison or difference: two leads that set both maps' heights.",
    ),
    click.Option(["--lead"], metavar="NAME", help="Scalogram: a lead's name or index."),
    click.Option(["--start"], type=float, metavar="S", help="Scalogram or potentials: from."),
    click.Option(["--stop"], type=float, metavar="S", help="Scalogram or potentials: up to."),
    click.Option(["--step-ms"], type=float, metavar="MS", help="Between frames.  [default: 6]"),
    click.Option(
        ["--width"], callback=_width, help="Journal columns, single or double; or inches."
    ),
    click.Option(["--title"], help="In place of the figure's own; '' for none."),
    click.Option(["--limits"], type=float, nargs=2, metavar="LOW HIGH", help="Of the colour bar."),
    click.Option(["--cmap"], metavar="NAME", help="A Matplotlib colour map."),
    click.Option(
        ["--interpolation"],
        type=click.Choice(["rounded", "smooth", "nearest"]),
        help="How the map is filled in between its nodes.",
    ),
    click.Option(["--electrodes/--no-electrodes"], default=None, help="Mark the electrodes."),
    click.Option(
        ["--verdict/--no-verdict"],
        default=None,
        help="Without it, a map is drawn as published, with no doubts marked.",
    ),
    click.Option(
        ["--views"],
        callback=_views,
        metavar="LIST",
        help="3D: front, left, back, right or degrees.  [default: front,left,back]",
    ),
    click.Option(
        ["--renderer"],
        type=click.Choice(["auto", "pyvista", "matplotlib"]),
        help="3D: what draws the skin.  [default: auto]",
    ),
)


@click.command("plot", short_help="Draw a figure of stored results, in 2D or on the torso.")
@click.argument("results", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .png, .pdf, .svg, .tiff or .eps; a .gif for an animation. By default, a window.",
)
@click.option("--3d", "three_d", is_flag=True, help="On the torso: short for --kind 3d.")
@click.option(
    "--kind",
    type=click.Choice(KINDS),
    metavar="KIND",
    help=f"{', '.join(KINDS)}.  [default: overview; cohort for several]",
)
@_look_options
@mesh_options
@click.option("--dpi", type=float, metavar="DPI", help="[default: 300; 150 for a .gif]")
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
def command(
    results: tuple[str, ...],
    output: Path | None,
    three_d: bool,
    kind: str | None,
    look: PlotFlags,
    torso: dict[str, str],
    dpi: float | None,
    overwrite: bool,
) -> None:
    """Draw RESULTS from `bspm map`, `bspm locate`, `bspm egm`, `bspm compare` or `bspm sweep`.

    Give a result file (out/case.wavelet.npz), a name for all its methods (out/case), or the
    folder (out), whose maps are drawn on one colour scale.
    """
    if three_d and kind not in (None, "3d"):
        raise click.UsageError(f"--3d and --kind {kind} are different figures; give one.")
    gif = output is not None and output.suffix.lower() == ".gif"
    kind = "3d" if three_d else kind or ("potentials" if gif else None)
    if output is not None:
        _check_output(output, kind in ("potentials", "film"), overwrite)
    elif kind == "3d":
        look["interactive"] = look.get("renderer") != "matplotlib"
    if title := look.get("title"):
        from bspm.plotting.page.style import plain

        look["title"] = plain(title)

    with collected_warnings() as warnings:
        if mesh := given_mesh(torso):
            look["mesh"] = mesh
        _deliver(_drawn(results, kind, look), output, dpi, overwrite)
    for warning in warnings:
        say(f"Warning: {warning}", error=True)
    if output is not None:
        say(f"Figure: {output}")


def _check_output(output: Path, animated: bool, overwrite: bool) -> None:
    from bspm.core.atomic import refuse_existing
    from bspm.plotting.page.style import FORMATS

    if output.suffix.lower() not in ((".gif",) if animated else FORMATS):
        endings = ".gif for an animation" if animated else ".png, .pdf or .svg, or .tiff or .eps"
        raise click.BadParameter(f"end the name in {endings}.", param_hint="-o")
    if not overwrite:
        refuse_existing(output.expanduser())


def _drawn(results: tuple[str, ...], kind: str | None, look: PlotFlags) -> Any:
    from bspm.plotting import kinds, sources
    from bspm.plotting.maps.comparison import MOST_PANELS

    recordings = list(itertools.islice(sources.recordings(results), MOST_PANELS + 1))
    rows = [row for f in map(sources.as_folder, results) if f for row in sources.read_summary(f)]
    patients = {r["name"]: r[k] for r in rows for k in r if k.strip().lower() == "patient"}
    try:
        return kinds.draw(recordings, kind, patients=patients, **look)
    except kinds.OptionError as error:
        flag = error.option.replace("_", "-")
        raise click.UsageError(f"--{flag} does not apply to the {error.kind} figure.") from None


def _deliver(drawn: Any, output: Path | None, dpi: float | None, overwrite: bool) -> None:
    from bspm.plotting import PotentialAnimation, save_figure

    resolution = {} if dpi is None else {"dpi": dpi}
    if output is None:
        if drawn is not None:
            drawn.show()
    elif isinstance(drawn, PotentialAnimation):
        drawn.save(output, overwrite=overwrite, **resolution)
    else:
        save_figure(drawn, output, overwrite, **resolution)
