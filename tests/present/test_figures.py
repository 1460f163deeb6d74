import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text

import pymc_mixedlingam as ml


def texts(figure):
    figure.savefig(io.BytesIO(), format="pdf")
    return [text.get_text() for text in figure.findobj(Text)]


def test_story_keeps_names_literal_and_draws_each_curve(curved_result):
    named = replace(
        curved_result, pair=replace(curved_result.pair, names=("$\\bad{$", "доход <b>"))
    )
    figure = named.plot()
    assert any(text.startswith("$\\bad{$ → доход <b>, if either") for text in texts(figure))
    fits = [axes for axes in figure.axes if axes.get_title().startswith(("M1", "M2"))]
    for axes, draws in zip(fits, curved_result.summaries.values(), strict=True):
        np.testing.assert_allclose(axes.lines[0].get_ydata(), np.median(draws["curve"], axis=0))


def test_long_names_stay_inside_the_figure(result):
    figure = replace(result, pair=replace(result.pair, names=("W" * 90, "long name " * 9))).plot()
    figure.draw_without_rendering()
    for title in [figure._suptitle, *(axes.title for axes in figure.axes)]:
        box = title.get_window_extent()
        assert 0 <= box.x0 <= box.x1 <= figure.bbox.x1


def test_grid(paper_result, result):
    figure = paper_result.plot_grid()
    assert "M2: x2 → x1" in texts(figure)
    assert max(axes.images[0].get_array().max() for axes in figure.axes[:2]) == 0
    with pytest.raises(ValueError, match="priors='paper'"):
        result.plot_grid()


def test_ordering_has_an_arc_for_each_pair(fixtures):
    ordering = ml.load(fixtures / "ordering-v1.nc")
    figure = ordering.plot()
    assert set(ordering.order) <= set(texts(figure))
    assert len(figure.findobj(FancyArrowPatch)) == 3


def test_the_caption_of_three_slopes_stays_inside_the_figure(linear_result):
    b = np.random.default_rng(0).normal(np.arange(1000) % 3 * 0.004 - 0.00512, 1e-5)
    draws = {"b": b, "confounded_share": np.ones((1000, 2)), "diffuse_confounding": np.ones(1000)}
    summaries = dict.fromkeys(["M1", "M2"], draws)
    figure = replace(linear_result, summaries=summaries, likelihood="spectrum").plot()
    figure.draw_without_rendering()
    captions = [axes.xaxis.label for axes in figure.axes if "three slopes" in axes.get_xlabel()]
    assert len(captions) == 2
    assert all(caption.get_window_extent().x1 <= figure.bbox.x1 for caption in captions)
