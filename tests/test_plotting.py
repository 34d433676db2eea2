"""The plots draw the distribution's own numbers."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import ordered_beta
from orderedbeta_stats.plotting import plot_bands, plot_marginals

from helpers import CASES, simulated

DIST = ordered_beta(*CASES["counts"])
RARE = ordered_beta([1, 1, 1, 1], 1).update([3, 20, 150, 2000], trials=20_000)


def test_bands_are_the_median_and_the_intervals():
    _, ax = plt.subplots()
    assert plot_bands(DIST, pd.Series([40, 30, 20, 10], name="price"), ax=ax) is ax
    assert_equal(ax.lines[0].get_xdata(), [10, 20, 30, 40])
    assert_allclose(ax.lines[0].get_ydata(), DIST.marginals().median()[::-1])
    for band, level in zip(ax.collections, (0.5, 0.95), strict=True):
        corners = np.unique(band.get_paths()[0].vertices[:, 1])
        assert_allclose(corners, np.unique(DIST.marginals().interval(level)))
    assert (ax.get_xlabel(), ax.get_yscale()) == ("price", "linear")


def test_many_labels_are_thinned():
    ax = plot_bands(ordered_beta(*simulated(90, 50)), [f"grade {k}" for k in range(90)])
    labels = [text.get_text() for text in ax.get_xticklabels()]
    assert labels == [f"grade {k}" for k in range(0, 90, 8)]


@pytest.mark.parametrize("dist", [DIST, RARE])
def test_each_curve_is_a_density(dist):
    ax = plot_marginals(dist)
    assert (ax.get_xscale(), len(ax.lines)) == ("log" if dist is RARE else "linear", 4)
    for x, y in (line.get_data() for line in ax.lines):
        assert_allclose(np.diff(np.log10(x) if dist is RARE else x) @ y[1:], 1, rtol=2e-3)


@pytest.mark.parametrize("plot", [plot_bands, plot_marginals])
@pytest.mark.parametrize("shapes", [*CASES.values(), (2, 3), simulated(40, 50)])
def test_awkward_cases_draw_without_warnings(plot, shapes):
    ax = plot(ordered_beta(*shapes))
    ax.figure.canvas.draw()
    assert np.isfinite(ax.axis()).all()


@pytest.mark.parametrize(("levels", "message"), [([1, 2], "4 entries"), ([1, 2, np.nan, 4], "2")])
def test_bad_levels(levels, message):
    with pytest.raises(ValueError, match=f"`levels`.*{message}"):
        plot_bands(DIST, levels)


@pytest.mark.parametrize("plot", [plot_bands, plot_marginals])
def test_missing_matplotlib_gives_the_install_hint(plot, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib.pyplot", None)
        with pytest.raises(ImportError, match=r"orderedbeta-stats\[plot\]"):
            plot(DIST)
