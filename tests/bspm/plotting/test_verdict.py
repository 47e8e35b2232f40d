"""What a verdict, a doubt, a cleaning and catheters put in the figures."""

import dataclasses

import numpy as np
import pytest
from figure_cases import FAST, SLOW, SPOILT, doubted_map, is_pink, pixels, with_checks
from matplotlib.text import Text

import bspm
from bspm import plotting
from bspm.plotting.page import style
from bspm.plotting.torso import fields, judged
from bspm.plotting.torso.torso2d import chart_points


@pytest.fixture(scope="module")
def result():
    return with_checks(doubted_map())


def words(figure):
    """All of a figure's text, from the top down."""
    texts = [text for text in figure.findobj(Text) if text.get_text() and text.get_visible()]
    texts.sort(key=lambda text: -text.get_window_extent().y1)
    return "\n".join(text.get_text() for text in texts)


def stars(ax):
    return [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "*"]


@pytest.mark.parametrize("width", ["single", "double"])
@pytest.mark.parametrize("kind", ["overview", "map", "cleaning", "catheters"])
def test_the_verdict_comes_first_and_all_fits(result, kind, width):
    figure = getattr(plotting, f"plot_{kind}")(result, width=width)
    pixels(figure, 40)
    drawn = figure.get_tightbbox()
    assert min(drawn.min) >= 0 and (drawn.max <= figure.get_size_inches()).all()
    assert words(figure).startswith("Fibrillation at 8.00 Hz")
    assert kind == "cleaning" or "a few spoilt nodes" in " ".join(words(figure).split())


def test_doubted_nodes_are_pink_and_neither_stretch_the_colours_nor_get_the_star(result):
    figure = plotting.plot_map(result, colorbar=False, title="")
    ax = figure.axes[0]
    assert result.hdf == pytest.approx(SPOILT)
    assert ax.images[0].get_clim() == pytest.approx((SLOW, FAST))
    ((angle, height),) = stars(ax)
    assert -90 < angle < 0 and height > 40
    picture = pixels(figure, 100)
    pink = np.argwhere(is_pink(picture) & (picture[..., 1] > 195) & (picture[..., 2] > 225))
    shown = ax.transData.inverted().transform((pink[:, ::-1] - (0, len(picture))) * (1, -1))
    expected = chart_points(np.argwhere(result.doubted_nodes))
    np.testing.assert_allclose(np.median(shown, axis=0), np.median(expected, axis=0), atol=8)


def test_without_its_verdict_a_map_is_as_published(result):
    ax = plotting.plot_map(judged.as_published(result)).axes[0]
    assert ax.images[0].get_clim() == pytest.approx((SLOW, SPOILT))
    np.testing.assert_allclose(stars(ax), chart_points(np.array([result.hdf_node])))
    assert not ax.patches and ax.get_title("left") == "Welch: HDF 13.00 Hz"


def test_an_hdf_site_outside_the_drivers_region_is_not_starred(result):
    trusted = dataclasses.replace(result, doubt=None, doubted_nodes=None, doubted_leads=None)
    node, of_driver = judged.site(trusted)
    assert of_driver and result.verdict.region[node]
    assert judged.site(dataclasses.replace(trusted, hdf_node=node)) == (node, False)


def test_the_outline_is_the_drivers_region(result):
    ax = plotting.plot_map(result).axes[0]
    (line,) = (line for line in ax.lines if line.get_color() == style.ACCENT)
    nodes = chart_points(np.argwhere(result.verdict.region))
    for end in (np.nanmin, np.nanmax):
        np.testing.assert_allclose(end(line.get_xydata(), axis=0), end(nodes, axis=0), atol=4)


def test_doubts_show_on_the_torso(result):
    bare = {"renderer": "matplotlib", "colorbar": False, "title": "", "width": "single"}
    front, back = (pixels(result.plot_3d(views=v, **bare), 50)[:-30] for v in ("front", "back"))
    assert is_pink(back).mean() > 0.02 > 4 * is_pink(front).mean()


def test_a_driver_that_wins_no_node_is_still_on_the_scale(result):
    faster = dataclasses.replace(result, verdict=dataclasses.replace(result.verdict, rate=9.5))
    assert fields.df_colours([faster]).get_clim() == pytest.approx((SLOW, 9.5))


def test_with_no_atrial_rate_nothing_is_starred_or_outlined(result):
    none = {"rate": np.nan, "region": None, "lead_shares": None}
    verdict = dataclasses.replace(result.verdict, rhythm="neither", **none)
    figure = dataclasses.replace(result, verdict=verdict, doubted_nodes=None).plot()
    assert len(figure.axes[0].lines) == 1 and "Driver" not in words(figure)


def test_lead_by_lead_the_doubted_leads_and_the_rate_are_marked():
    result = doubted_map(placed=False)
    ax, signal = result.plot().axes[:2]
    assert list(ax.lines[0].get_xdata()) == list(np.flatnonzero(result.doubted_leads))
    assert ax.lines[1].get_ydata()[0] == FAST
    clearest = np.argmax(result.verdict.lead_shares)
    np.testing.assert_array_equal(signal.lines[0].get_ydata(), result.traces[clearest])


def test_an_hdf_above_its_median_map_is_explained(result):
    windows = {"window_good": np.array([True, True, False]), "window_times": np.arange(3.0)}
    title = plotting.plot_map(dataclasses.replace(result, hdf=14.0, **windows), width="double")
    assert "Median of 2 windows; the median map peaks at 13.00 Hz" in words(title)


def test_the_cleaning_shows_each_stage_and_the_beats(result):
    excerpt = result.cleaning
    stages = (excerpt.raw, excerpt.raw - excerpt.left, excerpt.left)
    for ax, signals in zip(plotting.plot_cleaning(result).axes, stages, strict=True):
        drawn = np.array([line.get_ydata() for line in ax.lines[:2]])
        np.testing.assert_allclose(drawn - ax.get_yticks()[:, None], signals, atol=1e-9)
        assert [line[0, 0] for line in ax.collections[0].get_segments()] == [0.5, 1.5, 2.5]


def test_the_atria_and_the_torso_are_drawn_with_their_activations(result):
    _, atria, torso = plotting.plot_catheters(result).axes
    assert atria.get_xlim() == torso.get_xlim()
    assert np.diff(atria.lines[1].get_xdata()) == pytest.approx(1 / FAST)
    assert np.median(np.diff(torso.lines[1].get_xdata())) == pytest.approx(1 / SPOILT, abs=0.005)


@pytest.mark.parametrize("kind", ["cleaning", "catheters"])
def test_a_result_without_them_says_how_to_get_them(kind):
    with pytest.raises(bspm.InputError, match="bspm map"):
        getattr(plotting, f"plot_{kind}")(doubted_map(placed=False))


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["V1", "aVR", "Отв 1"], ["V1", "aVR", "Отв 1"]),
        (["Body surface lead 01", "Body surface lead 02", "II"], ["01", "02", "II"]),
        (["Electrode 7 of the vest", "Electrode 8 of the vest", "Right leg drive"],
         ["…7", "…8", "Righ…ive"]),
        (["\U00013000 12", "\U00013001", "a$"], ["…12", "#1", r"a\$"]),
    ],
)  # fmt: skip
def test_lead_names_stay_short_apart_and_drawable(names, labels):
    assert style.lead_labels(names, 8) == labels


def test_names_that_no_font_has_give_no_warning_and_do_not_collide():
    names = [f"胸部誘導の電極 \U00013000 {lead}" for lead in range(12)]
    figure = plotting.plot_values(np.arange(12), names=names, title=style.plain(names[0]))
    pixels(figure)
    labels = figure.axes[0].get_xticklabels()
    boxes = [label.get_window_extent() for label in labels]
    assert len({label.get_text() for label in labels}) == 12
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
