import re
import xml.etree.ElementTree as ET

import matplotlib as mpl
import numpy as np
import pytest
from figure_cases import FAST, SLOW, pixels, vest
from matplotlib.figure import Figure
from PIL import Image

import bspm
from bspm import plotting
from bspm.plotting.page import style
from geometry import raster


@pytest.fixture(scope="module")
def recording():
    return vest(64)


@pytest.fixture(scope="module")
def maps(recording):
    return [bspm.df_map(recording, method) for method in ("wavelet", "welch")]


def signed(result):
    return 1e-3 * result.positions[:, 0]


FIGURES = {
    "overview": lambda m, **k: plotting.plot_overview(m, **k),
    "comparison": lambda m, **k: plotting.plot_comparison(*m, **k),
    "cohort": lambda m, **k: plotting.plot_cohort({"a": m[0], "b": m[0], "c": m[0]}, **k),
    "layouts": lambda m, **k: plotting.plot_layouts(m[0], (32, 16), **k),
    "scalogram": lambda m, **k: plotting.plot_scalogram(m[0], **k),
    "potentials": lambda m, **k: plotting.animate_potentials(m[0], stop=0.05, **k).figure,
    "3d": lambda m, **k: m[0].plot_3d(
        values=signed(m[0]), label="Potential (mV)", views="front", renderer="matplotlib", **k
    ),
}
ON_AXES = {
    "map": lambda m, ax: m[0].plot(ax),
    "values": lambda m, ax: plotting.plot_values(signed(m[0]), m[0].positions, ax),
    "difference": lambda m, ax: plotting.plot_difference(*m, ax),
    "layout": lambda m, ax: plotting.plot_layout(m[0], ax),
    "scalogram": lambda m, ax: plotting.plot_scalogram(m[0], 3, ax),
    "potentials": lambda m, ax: plotting.animate_potentials(m[0], ax, stop=0.05).figure,
    "3d": lambda m, ax: m[0].plot_3d(ax, views="left", renderer="matplotlib"),
}


@pytest.mark.parametrize(("width", "mm"), [("single", 89), ("double", 183)])
@pytest.mark.parametrize("name", FIGURES)
def test_figures_fit_a_journal_column_and_have_units(maps, name, width, mm):
    figure = FIGURES[name](maps, width=width)
    assert figure.get_figwidth() * 25.4 == pytest.approx(mm)
    drawn = figure.get_tightbbox()
    assert min(drawn.min) >= 0 and (drawn.max <= figure.get_size_inches()).all()
    labels = [label for ax in figure.axes for label in (ax.get_xlabel(), ax.get_ylabel()) if label]
    assert labels and all(re.search(r"\(.+\)$", label) for label in labels)


@pytest.mark.parametrize("name", ON_AXES)
def test_a_given_axes_is_drawn_on_and_nothing_global_changes(maps, name):
    from matplotlib import pyplot

    before = dict(mpl.rcParams.copy()), pyplot.get_fignums()
    figure = Figure()
    untouched, ax = figure.subplots(1, 2)
    assert ON_AXES[name](maps, ax) is figure
    assert ax.has_data() and not untouched.has_data()
    plotting.plot_map(maps[0])
    assert (dict(mpl.rcParams.copy()), pyplot.get_fignums()) == before


def test_formats_keep_the_size_and_the_text(tmp_path):
    names = ["$\\broken{$", "<b>x</b>", "V1"]
    figure = plotting.plot_values([5, 6, np.nan], names=names, label="DF (Hz)")
    for suffix in ("png", "pdf", "svg"):
        plotting.save_figure(figure, tmp_path / f"a.{suffix}")
    with Image.open(tmp_path / "a.png") as image:
        assert image.width == round(89 / 25.4 * 300)
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()
    assert {"DF (Hz)", "<b>x</b>", "$\\br…n{$"} <= set(
        ET.parse(tmp_path / "a.svg").getroot().itertext()
    )
    with pytest.raises(FileExistsError):
        plotting.save_figure(figure, tmp_path / "a.png")
    with pytest.raises(bspm.InputError, match="dpi"):
        plotting.save_figure(figure, tmp_path / "b.png", dpi=1e5)


def test_a_df_map_shows_no_rate_that_is_not_in_it(rng):
    grid = rng.choice([SLOW, FAST, np.nan], (30, 65))
    picture = raster.rounded(grid)
    assert set(picture[np.isfinite(picture)]) == {SLOW, FAST}


def test_even_one_node_at_the_hdf_shows():
    grid = np.full((30, 65), SLOW)
    grid[10, 0] = FAST
    assert raster.rounded(grid)[84, 4] == FAST


def test_the_difference_is_first_minus_second_about_zero(recording, maps):
    slow = bspm.df_map(
        recording.replace(signals=recording.signals[[np.argmin(maps[1].lead_df)] * 64]), "welch"
    )
    image = plotting.plot_difference(maps[1], slow).axes[0].images[0]
    assert image.get_array().max() == pytest.approx(FAST - SLOW)
    assert image.get_clim() == pytest.approx((SLOW - FAST, FAST - SLOW))


def test_a_cohort_shares_one_scale(recording, maps):
    faster = bspm.df_map(recording.replace(fs=220), "welch")
    images = [image for ax in plotting.plot_cohort([maps[1], faster]).axes for image in ax.images]
    assert [image.get_clim() for image in images] == [pytest.approx((SLOW, 1.1 * FAST))] * 2


def test_the_scalogram_marks_the_rising_edges_of_a_sine():
    times = np.arange(2000) / 500
    sine = bspm.Recording(np.sin(2 * np.pi * 6 * (times - 0.1)), 500)
    signal, scalogram, scale = plotting.plot_scalogram(sine, start=1, stop=3).axes[:3]
    marked = signal.lines[1].get_xdata()
    assert marked == pytest.approx(1.1 + np.arange(12) / 6, abs=0.012)
    chosen = bspm.wavelet_df(sine.signals[0, 500:1500], 500).scale_frequency
    assert scalogram.lines[0].get_ydata()[0] == pytest.approx(chosen)
    count, df = re.search(r"(\d+) activations, DF (\S+)", scale.get_title("left")).groups()
    assert (int(count), float(df)) == (12, pytest.approx(6, abs=0.05))


def test_the_animation_follows_the_potential(recording, tmp_path):
    wave = np.sin(2 * np.pi * 5 * np.arange(600) / 200)
    dipole = recording.replace(signals=np.outer(recording.positions[:, 0] / 200, wave))
    animation = plotting.animate_potentials(dipole, stop=0.2, step_ms=50)
    assert animation.times == pytest.approx([0, 0.05, 0.1, 0.15])
    left_side = [animation.draw_frame(n)[0].get_array()[160, 260] for n in range(4)]
    assert np.sign(np.round(left_side, 1)).tolist() == [0, 1, 0, -1]
    animation.save(tmp_path / "a.gif", dpi=50)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 4
        assert gif.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    with pytest.raises(bspm.InputError, match="600 frames"):
        plotting.animate_potentials(dipole, stop=3, step_ms=1)


def test_a_layout_marks_the_leads_chosen(recording):
    ax = plotting.plot_layout(recording, leads=range(0, 64, 2)).axes[0]
    assert [text.get_text() for text in ax.texts] == recording.names[::2]
    angles = np.array([text.xy[0] for text in ax.texts])
    x, y, _ = recording.positions[::2].T
    assert np.cos(np.radians(angles) - np.arctan2(y, x)).min() > 0.98


def test_a_layout_too_sparse_to_map_is_all_grey(recording):
    ax = plotting.plot_layout(recording, leads=np.arange(64) < 3).axes[0]
    assert ax.get_title("left") == "3 leads" and not ax.images[0].get_array().any()


def test_a_file_name_in_another_encoding_can_be_drawn(recording, tmp_path):
    result = bspm.df_map(recording.replace(source="/data/M\udcfcller $1.mat", positions=None))
    plotting.save_figure(plotting.plot_cohort([result]), tmp_path / "a.svg")
    assert "M?ller $1" in ET.parse(tmp_path / "a.svg").getroot().itertext()


def test_lightness_changes_evenly_along_the_colour_maps():
    def lightness(rgb):
        linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
        return 116 * np.cbrt(linear @ (0.2126, 0.7152, 0.0722)) - 16

    at = np.linspace(0, 1, 101)
    assert np.corrcoef(at, lightness(mpl.colormaps[style.SEQUENTIAL](at)[:, :3]))[0, 1] > 0.999
    assert np.corrcoef(abs(at - 0.5), lightness(style.DIVERGING(at)[:, :3]))[0, 1] < -0.9995


def test_a_recording_with_no_df_at_all_still_has_figures(recording):
    with pytest.warns(bspm.BspmWarning):
        empty = bspm.df_map(recording.replace(signals=0 * recording.signals))
    for figure in (empty.plot(), plotting.plot_comparison(empty, empty)):
        assert figure.axes[0].get_title("left") == "Wavelet: HDF none"
        assert pixels(figure, 30).min() < 200
