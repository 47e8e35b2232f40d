"""The look that all figures share, and how they are made, shown and saved.

Figures are made without pyplot, so none is kept alive and no global setting is left changed.
"""

from __future__ import annotations

import functools
import inspect
import io
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, ParamSpec, TypedDict, TypeVar, Unpack, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bspm.core.atomic import PathLike, atomic_write
from bspm.core.errors import InputError
from bspm.core.keywords import CanvasOptions
from bspm.methods.catalogue import METHODS
from bspm.plotting.page.colormaps import even_diverging
from bspm.plotting.page.lettering import font_families
from bspm.plotting.page.lettering import label_turn as label_turn
from bspm.plotting.page.lettering import lead_labels as lead_labels
from bspm.plotting.page.lettering import plain as plain
from bspm.plotting.page.lettering import wrapped as wrapped

WIDTHS = {"single": 89 / 25.4, "double": 183 / 25.4}  # journal columns, in inches
FORMATS = (".png", ".pdf", ".svg", ".tiff", ".tif", ".eps")
PRINT_DPI = 300
MOST_PIXELS = 150e6

INK = "#22262b"
MUTED = "#6b7280"
FAINT = "#d9dce1"
UNCOVERED, DARK_UNCOVERED = "#dcdcdc", "#a9a9a9"
ACCENT = "#d6284b"
DOUBT, DOUBT_INK = "#f6d3e8", "#a8467f"
DOUBT_SKIN = "#ee9fcb"  # without hatching, and in shade
# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
METHOD_COLOURS = dict(zip(METHODS, PALETTE, strict=False))
SEQUENTIAL = "viridis"
DIVERGING = even_diverging()

_RC: dict[Any, Any] = {
    "font.size": 7.5,
    "text.color": INK,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.labelsize": 7.5,
    "figure.titlesize": 9,
    "figure.labelsize": 7.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markersize": 4,
}
P = ParamSpec("P")
R = TypeVar("R")


class Mark(TypedDict, total=False):
    """How a line's markers look, by Matplotlib's short names."""

    marker: str
    ls: str
    ms: float
    mew: float
    mfc: str
    mec: str
    zorder: float
    rasterized: bool


class PaperFigure(Figure):
    """A figure whose axes get the shared look, and which a notebook or a script can show."""

    def add_subplot(self, *arguments: Any, **options: Any) -> Any:
        return _dress(super().add_subplot(*arguments, **options))

    def add_axes(self, *arguments: Any, **options: Any) -> Any:
        ax = super().add_axes(*arguments, **options)
        # Axes that are only put back keep the look that they were given.
        return ax if arguments and arguments[0] is ax else _dress(ax)

    def show(self, warn: bool = True) -> None:
        """Open a window, and wait until it is closed."""
        show(self)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=220)
        return image.getvalue(), {"width": round(110 * self.get_figwidth())}


def new_figure(
    width: str | float = "single", height: float = 2.4, **options: Unpack[CanvasOptions]
) -> Figure:
    """An empty figure, "single" (89 mm) or "double" (183 mm) column wide, or so many inches.

    ``height`` is in inches, and ``options`` go to Matplotlib's `Figure`.

    Returns
    -------
    matplotlib.figure.Figure
        It has no axes yet.
    """
    options = {"layout": "constrained", "dpi": 150, "facecolor": "white", **options}
    return PaperFigure(figsize=(inches(width), height), **options)  # type: ignore[arg-type]


def inches(width: str | float) -> float:
    size = WIDTHS.get(width, math.nan) if isinstance(width, str) else width
    if not 2 <= size <= 40:
        raise InputError(
            f"width={width!r} is not allowed; give 'single', 'double', or 2 to 40 inches."
        )
    return size


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Run ``draw`` with the shared type sizes, unless its ``ax`` is in a figure not ours."""
    signature = inspect.signature(draw)

    @functools.wraps(draw)
    def run(*arguments: P.args, **options: P.kwargs) -> R:
        ax = signature.bind(*arguments, **options).arguments.get("ax")
        if ax is not None and not isinstance(ax, Axes):
            raise InputError(
                f"ax is a {type(ax).__name__}; give one Matplotlib Axes, or leave it out."
            )
        if ax is not None and not isinstance(figure_of(ax), PaperFigure):
            return draw(*arguments, **options)
        with mpl.rc_context(_RC | {"font.family": font_families()}):
            return draw(*arguments, **options)

    return run


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also where ``ax`` is in a subfigure."""
    return cast(Figure, ax.figure.figure)


def uncovered_colour(colours: ScalarMappable) -> str:
    """The grey of uncovered skin: darker beside a colour map that has a pale grey of its own."""
    rgb = colours.cmap(np.linspace(0, 1, 33))[:, :3]
    pale = (rgb.min(axis=1) > 0.75) & (np.ptp(rgb, axis=1) < 0.12)
    return DARK_UNCOVERED if pale.any() else UNCOVERED


def colour_bar(colours: ScalarMappable, label: str, ax: Any, **options: Any) -> Colorbar:
    """A slim colour bar beside one or more axes, or in ``cax``."""
    first = ax if isinstance(ax, Axes) else next(iter(ax))
    if options.get("cax") is None:
        options = {"ax": ax, "aspect": 22, "pad": 0.025, **options}
    options.setdefault("ticks", _bar_ticks())
    bar = first.figure.colorbar(colours, label=label, **options)
    bar.ax.spines["outline"].set_visible(False)
    bar.ax.tick_params(length=2, width=0.5)
    return bar


def colour_bar_inches(colours: ScalarMappable) -> float:
    """The room that a colour bar needs across, with its gap, its numbers and its label."""
    ticks = _bar_ticks().tick_values(*colours.get_clim())
    return 0.44 + 0.066 * min(7, max(3, *(len(f"{tick:g}") for tick in np.round(ticks, 12))))


def _bar_ticks() -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3)


def figure_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(
            f"{path}: a figure is saved as .png, .pdf, .svg, .tiff or .eps; end it so."
        )
    return suffix[1:]


def check_dpi(figure: Figure, dpi: float, frames: int = 1) -> None:
    # A frame of a GIF takes a quarter of the memory of a picture in full colour.
    most = math.sqrt(MOST_PIXELS / max(1, frames / 4) / math.prod(figure.get_size_inches()))
    if not 20 <= dpi <= most:
        raise InputError(f"dpi={dpi:g} is not allowed; give 20 to {most:.0f} for this figure.")


def save_figure(
    figure: Figure, path: PathLike, overwrite: bool = False, *, dpi: float = PRINT_DPI
) -> None:
    """Write a PNG, TIFF, PDF, SVG or EPS at the figure's exact size.

    Text in the last three stays editable. A TIFF is RGB with LZW compression, as journals ask.
    """
    kind = figure_format(path)
    check_dpi(figure, dpi)
    with atomic_write(path, overwrite) as file:
        write_figure(figure, file, kind, dpi)


def write_figure(figure: Figure, file: IO[bytes], kind: str, dpi: float) -> None:
    # Publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    settings: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}
    save = functools.partial(figure.savefig, file, format=kind, dpi=dpi)
    with mpl.rc_context(settings | {"savefig.bbox": None}):
        if kind == "png":
            save(pil_kwargs={"compress_level": 3})
        elif kind.startswith("tif"):
            from PIL import Image

            figure.savefig(picture := io.BytesIO(), format="tiff", dpi=dpi)
            rgb = Image.open(picture).convert("RGB")
            rgb.save(file, "tiff", compression="tiff_lzw", dpi=(dpi, dpi))
        elif kind == "eps":
            with _flattened(figure):
                save()
        else:
            save()


@contextmanager
def _flattened(figure: Figure) -> Iterator[None]:
    """PostScript has no transparency, so a map is first painted on its axes' grey."""
    painted = {ax: ax.get_rasterization_zorder() for ax in figure.axes if ax.images}
    log = logging.getLogger("matplotlib.backends.backend_ps")  # it says so for each figure
    was_disabled, log.disabled = log.disabled, True
    try:
        for ax in painted:
            ax.set_rasterization_zorder(0.1)
        yield
    finally:
        log.disabled = was_disabled
        for ax, zorder in painted.items():
            ax.set_rasterization_zorder(zorder)


def show(*figures: Figure) -> None:
    """Open the figures in windows, and wait until they are closed."""
    from matplotlib import pyplot

    for figure in figures:
        give_window(figure)
    pyplot.show()


def give_window(figure: Figure) -> None:
    """Hand a figure to pyplot, which owns the windows."""
    from matplotlib import pyplot
    from matplotlib.backends import BackendFilter, backend_registry

    if pyplot.get_backend().lower() in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE):
        raise InputError(
            "No window can be opened: there is no screen, or Python has neither Tk nor Qt. "
            "Save the figure instead, with -o FILE or bspm.plotting.save_figure."
        )
    if figure.canvas.manager is None:
        pyplot.figure(FigureClass=cast(Any, lambda **_: figure))


def _dress(ax: Axes) -> Axes:
    for side, spine in ax.spines.items():
        spine.set(linewidth=0.6, edgecolor=MUTED, visible=side not in ("top", "right"))
    ax.tick_params(labelsize=7, labelcolor=INK, color=MUTED, length=2.5, width=0.6, pad=2)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(fontsize=7.5, color=INK)
        axis.get_offset_text().set_fontsize(7)
        axis.labelpad = 3
    ax.set_prop_cycle(color=PALETTE)
    return ax
