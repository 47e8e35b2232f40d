"""A batch's figures, drawn on one canvas, against the same figures drawn afresh."""

import dataclasses
import gc
import io
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from figure_cases import doubted_map, pixels, vest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colorbar import Colorbar
from PIL import Image
from scipy.ndimage import uniform_filter

import bspm
from bspm import plotting
from bspm.plotting.page import canvas, stamps
from bspm.plotting.page.canvas import as_png

DPI = 60


def alone(draw):
    """In a new thread, which has no canvas yet."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(as_png, draw, DPI).result()


def windowed(result, seconds):
    times = seconds * np.arange(1.0, 5)
    return dataclasses.replace(
        result,
        window_times=times,
        window_good=times != seconds,
        window_hdf=result.hdf + np.sin(times),
        window_lead_df=result.lead_df[:, None] + np.cos(times),
        lead_quality=result.lead_df / 20,
        lead_amplitude=result.lead_df / seconds,
    )


@pytest.mark.slow
def test_nothing_of_one_figure_is_left_in_the_next():
    doubted, base = doubted_map(), vest(32)
    plain = bspm.df_map(base.replace(signals=40 * base.signals, fs=150), "wavelet")
    few = bspm.df_map(base.pick(range(14)).replace(positions=None, notes=["A step."]), "welch")
    many = doubted_map(placed=False)
    drawings = [partial(plotting.plot_overview, m) for m in (doubted, plain, few, many)]
    patients = [windowed(*given) for given in ((doubted, 2), (plain, 400), (few, 3))]
    drawings += [
        partial(f, m) for f in (plotting.plot_trend, plotting.plot_quality) for m in patients
    ]
    fresh = [alone(draw) for draw in drawings]
    for index in [*range(len(drawings)), *range(len(drawings))[::-1]]:
        assert as_png(drawings[index], DPI) == fresh[index], index


@pytest.mark.slow
def test_the_picture_is_matplotlibs_but_for_text_on_whole_pixels():
    draw = doubted_map().plot
    with Image.open(io.BytesIO(as_png(draw, 200))) as image:
        ours = np.array(image).astype(float)
        assert image.info["dpi"] == pytest.approx((200, 200), abs=0.01)
    difference = uniform_filter(ours - pixels(draw(), 200), (9, 9, 1))
    assert np.abs(difference).max() < 35 and np.abs(difference).mean() < 0.6


@pytest.mark.slow
def test_a_figure_that_fails_spoils_no_other_and_a_users_figure_is_not_reused():
    draw = doubted_map(placed=False).plot

    def failing():
        draw().axes[0].set_facecolor("red")
        raise MemoryError

    expected, mine = as_png(draw, DPI), draw()
    with pytest.raises(MemoryError):
        as_png(failing, DPI)
    assert as_png(draw, DPI) == expected
    assert mine.axes[0].has_data() and mine is not draw()


def test_a_batch_does_not_keep_the_pixels_of_its_earlier_figures():
    def pixels_held():
        renderers = [each for each in gc.get_objects() if type(each) in kinds]
        return sum(renderer.width * renderer.height for renderer in renderers)

    kinds, draw = {RendererAgg, *RendererAgg.__subclasses__()}, doubted_map().plot
    as_png(draw, DPI)
    gc.collect()
    gc.disable()  # the command line collects seldom
    try:
        before = pixels_held()
        for _ in range(3):
            as_png(draw, DPI)
        assert 0 < pixels_held() <= before
    finally:
        gc.enable()


def test_a_reused_colour_bar_has_the_limits_of_its_map():
    def limits(low, high):
        figure = canvas._sample(low, high)
        seen.append(figure.axes[1].get_ylim())
        return figure

    seen, ranges = [], [(3.5, 4.5), (6.9, 9.0), (1.0, 2.0), (2.0, 3.0)]
    for pair in ranges:
        as_png(partial(limits, *pair), DPI)
    assert seen == ranges


@pytest.mark.parametrize(
    ("fault", "problem"),
    [
        (None, None),
        ((Colorbar, "update_normal", lambda *_: None), "the one before"),
        ((stamps.StampingRenderer, "draw_text", lambda *_, **__: None), "differs"),
        ((stamps.Replay, "__call__", None), "TypeError"),
    ],
)
def test_a_matplotlib_that_the_canvas_misdraws_with_draws_plainly(monkeypatch, fault, problem):
    monkeypatch.setattr(canvas, "TESTED_MATPLOTLIB", None)
    if fault:
        monkeypatch.setattr(*fault)
    found = canvas.fast_path_problem.__wrapped__()
    assert problem in found if problem else found is None
    monkeypatch.setattr(canvas, "fast_path_problem", lambda: found)
    draw = partial(canvas._sample, 6.9, 9.0)
    with Image.open(io.BytesIO(as_png(draw, DPI))) as image:
        assert np.array_equal(image.convert("RGB"), pixels(draw(), DPI)) == bool(problem)
