"""The plots draw the distribution's own numbers."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import Counts, curve_prior, ordered_beta, orders, smooth_prior
from orderedbeta_stats.plotting import plot_bands, plot_marginals, plot_order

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


def texts(artists):
    assert not any(text.get_parse_math() for text in artists)
    return [text.get_text() for text in artists]


@pytest.mark.parametrize(
    "labels", [["$5-$10", "$10-$20", "_x", "A & B"], ["$", "$$", "$$$", "$\\no$"]]
)
def test_text_stays_text(labels):
    dist = ordered_beta(*CASES["counts"], labels=labels)
    bands, marginals, diagram = (plot(dist) for plot in (plot_bands, plot_marginals, plot_order))
    grouped = plot_bands(DIST, pd.Series(labels, name="$$"), by=pd.Series(labels, name="$$"))
    for ax in bands, marginals, diagram, grouped:
        ax.figure.canvas.draw()
    assert texts(bands.get_xticklabels()) == texts(diagram.texts) == labels
    assert (
        texts(marginals.get_legend().get_texts())
        == texts(grouped.get_legend().get_texts()[:4])
        == labels
    )


def test_a_posterior_over_its_prior_is_not_clipped():
    ax = plot_marginals(ordered_beta([1] * 4, 1))
    low = ax.get_ylim()[1]
    plot_marginals(DIST, ax=ax)
    assert ax.get_ylim()[1] > max(low, *(line.get_ydata().max() for line in ax.lines[4:]))
    # Densities of the rate and of its log cannot share axes.
    assert plot_marginals(RARE, ax=ax).get_xscale() == "linear"


def test_levels_out_of_order_get_a_warning():
    with pytest.warns(RuntimeWarning, match="not monotone, because `levels`"):
        plot_bands(DIST, [100, 1, 10, 1000])
    umbrella = ordered_beta(1, 1, order=orders.umbrella(4, 2))
    assert np.isfinite(plot_bands(umbrella, [1, 2, 3, 4]).lines[0].get_ydata()).all()


def test_shuffled_text_takes_the_order_of_the_distribution():
    dist = ordered_beta(1, 1, labels=["mid", "high", "low"], order="low < mid < high")
    assert texts(plot_bands(dist).get_xticklabels()) == ["low", "mid", "high"]


def test_levels_that_are_not_linked_get_no_line():
    dist = ordered_beta([1] * 4, 1, order="0 < (1, 2, 3)")
    ax = plot_bands(dist)
    assert ax.lines[0].get_linestyle() == "None"
    assert_allclose(np.array(ax.collections[1].get_segments())[:, :, 1].T, dist.interval())
    ax = plot_bands(ordered_beta([1] * 4, 1, order="0 < 1 & 2 < 3"))
    assert_equal(ax.lines[0].get_xdata(), [0, 1, np.nan, 2, 3])


def test_a_curve_for_each_value_of_a_second_factor():
    table = pd.DataFrame(
        {"dose": [2, 1, 1, 2], "age": [60, 60, 30, 30], "won": [7, 4, 0, 3]}, list("wxyz")
    )
    prior = ordered_beta(1, 1, labels=table.index, order=orders.monotone(table.dose, table.age))
    dist, other = prior.update(table.won, trials=10), table[::-1]
    ax = plot_bands(dist, other.dose, by=other.age, observed=(other.won, 10))
    drawn = [line.get_ydata() for line in ax.lines[:4]]
    assert_allclose(drawn, [dist.median()[[2, 3]], [0, 0.3], dist.median()[[1, 0]], [0.4, 0.7]])
    assert (ax.get_legend().get_title().get_text(), ax.get_xlabel()) == ("age", "dose")
    with pytest.raises(TypeError, match=r"pair \(successes, trials\)"):
        plot_bands(dist, observed=table.won)


@pytest.mark.parametrize("order", [orders.grid(3, 3), "0 < 1 = 2 > 3 & 4 < (5, 6, 7) & 0 < 8", []])
def test_the_diagram_has_a_rising_line_for_each_inequality(order):
    dist = ordered_beta([1] * 9, 1, order=order)
    ax = plot_order(dist)
    places = {text.get_position(): int(text.get_text()[0]) for text in ax.texts}
    ends = [(tuple(line[0]), tuple(line[-1])) for line in ax.collections[0].get_segments()]
    assert len(places) == len(ax.texts)
    assert all(low[1] < high[1] for low, high in ends)
    assert [(places[low], places[high]) for low, high in ends] == list(dist.order._key[0])


def test_a_second_curve_keeps_the_first_one_s_ticks():
    first = ordered_beta(1, 1, labels=["a", "b", "c"])
    ax = plot_bands(first)
    plot_bands(ordered_beta(1, 1, labels=["c", "b", "a"]), ax=ax)
    assert texts(ax.get_xticklabels()) == ["a", "b", "c"]
    assert_allclose(ax.lines[-1].get_data(), [[0, 1, 2], first.median()[::-1]])


def test_shared_axes_keep_text_as_text():
    _, (left, right) = plt.subplots(1, 2, sharex=True)
    plot_bands(ordered_beta(1, 1, labels=["$5-$10", "$10-$20"]), ax=left)
    assert texts(right.get_xticklabels()) == ["$5-$10", "$10-$20"]


def test_levels_need_an_order():
    with pytest.raises(TypeError, match="not a set"):
        plot_bands(DIST, {1, 2, 3, 4})


@pytest.mark.parametrize("labels", [[False, True], np.array([1, 7], "timedelta64[D]")])
@pytest.mark.parametrize("plot", [plot_bands, plot_marginals, plot_order])
def test_booleans_and_durations_are_labels(plot, labels):
    ax = plot(ordered_beta(1, 1, labels=labels))
    ax.figure.canvas.draw()
    shown = ax.get_xticklabels() + list(ax.texts) + getattr(ax.get_legend(), "texts", [])
    assert {str(labels[1]), "7 d"} & {text.get_text() for text in shown}


def test_tied_components_are_one_curve():
    ax = plot_marginals(ordered_beta(1, 1, labels=list("ABC"), order="A = B < C"))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["A = B", "C"]


def test_every_site_of_a_tree_is_named_and_has_no_ribbon():
    sites = [f"site {i}" for i in range(25)]
    dist = ordered_beta(1, 1, labels=sites, order=[(i // 3, i + 1) for i in range(24)])
    ax = plot_bands(dist)
    assert [label.get_text() for label in ax.get_xticklabels()] == sites
    assert ax.lines[0].get_linestyle() == "None"
    ax = plot_marginals(dist)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 25
    ax.figure.canvas.draw()
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)


@pytest.mark.parametrize("labels", [["low", "mid", "high"], [10, 20, 30]])
@pytest.mark.parametrize("bars", [False, True])
def test_categories_on_the_axes_stay_where_they_are(labels, bars):
    theirs, dist = [str(labels[i]) for i in (2, 0, 1)], ordered_beta(1, 1, labels=labels)
    ax = pd.Series([9, 1, 5], theirs).plot.bar() if bars else plt.scatter(theirs, [9, 1, 5]).axes
    plot_bands(dist, ax=ax).figure.canvas.draw()
    assert [text.get_text() for text in ax.get_xticklabels()] == theirs
    (line,) = (line for line in ax.lines if line.get_label() == "median")
    x, y = line.get_xydata()[~np.isnan(line.get_xdata())].T
    assert_allclose([x, y], [[0, 1, 2], dist.median()[[2, 0, 1]]])


def test_the_factors_of_counts_show_their_categories():
    age = pd.Categorical(["young", "young", "old", "old"], ["young", "old"], ordered=True)
    rows = pd.DataFrame({"age": age, "dose": [1, 5, 1, 5], "won": [1, 2, 3, 4]})
    counts = Counts.from_rows(rows, level=["age", "dose"], successes="won", trials=9)
    dist = ordered_beta(1, 1, labels=counts.labels, order=orders.monotone(*counts.factors))
    ax = plot_bands(dist, counts.factors[1], by=counts.factors[0])
    assert texts(ax.get_legend().get_texts()[:2]) == ["young", "old"]
    assert_equal(counts.factors[0], [0, 0, 1, 1])


DAYS = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-31"])


@pytest.mark.parametrize("days", [DAYS, DAYS.date, DAYS.to_period("D"), DAYS - DAYS[0]])
def test_dates_keep_their_distances(days):
    ax = plot_bands(ordered_beta(1, 1, labels=days))
    ax.figure.canvas.draw()
    assert_allclose(np.diff(ax.lines[0].get_xdata()), [1, 29])


def test_absent_levels_are_passed_over():
    counts = Counts([1, np.nan, 5, np.nan], trials=9, labels=list("abcd"), missing="absent")
    dist = ordered_beta(1, 1, labels=counts.labels).update(counts)
    band = plot_bands(dist).collections[1].get_paths()[0]
    assert_allclose(np.unique(band.vertices[:, 1]), np.unique(np.array(dist.interval())[:, ::2]))
    assert texts(plot_marginals(dist).get_legend().get_texts()) == ["a", "c"]
    keys = plot_bands(dist, by=list("xyxy")).get_legend().get_texts()
    assert "y" not in [text.get_text() for text in keys]


def test_an_observed_zero_is_marked_on_a_log_axis():
    observed = [0, 20, 150, 2000], 20_000
    ax = plot_bands(RARE, observed=observed)
    (zero,) = (line for line in ax.lines if line.get_label() == "observed 0")
    assert (ax.get_yscale(), zero.get_xdata().tolist()) == ("log", [0])


class TestThreshold:
    DOSES = 1, 10, 100
    POSTERIOR = ordered_beta(1, 1, labels=DOSES).update([1, 5, 19], trials=20)

    def marks(self, rate, scale="linear"):
        _, ax = plt.subplots(subplot_kw={"xscale": scale})
        lines = plot_bands(self.POSTERIOR, threshold=rate, ax=ax).lines[-3:]
        return [line.get_xdata()[0] for line in lines], [line.get_marker() for line in lines]

    @pytest.mark.parametrize("scale", ["linear", "log"])
    def test_the_marks_follow_the_axis(self, scale):
        want = self.POSTERIOR.threshold(0.5, log=scale == "log").ppf([0.025, 0.5, 0.975])
        assert_allclose(self.marks(0.5, scale)[0], want)

    def test_an_infinite_end_is_open(self):
        assert self.marks(0.85)[1] == ["|", "o", ">"]
        assert self.marks(0.1)[1] == ["<", "o", "|"]


DOSES = [0, 1, 10, 100]
CURVE = curve_prior(DOSES).update([5, 20, 90, 180], trials=200)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_second_curve_keeps_the_scale_of_the_rates():
    rare = curve_prior(DOSES).update([0, 1, 4, 30], trials=200)
    assert plot_bands(rare).get_yscale() == "log"
    assert plot_bands(rare, ax=plot_bands(CURVE)).get_yscale() == "linear"


def test_a_curve_without_labels_is_drawn_at_the_x_of_its_prior():
    line = plot_bands(curve_prior(4, x=DOSES)).lines[0]
    assert_equal(line.get_xdata()[line.get_markevery()], DOSES)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_the_bands_of_a_curve_pass_through_its_knots(scale):
    ax = plt.subplots()[1]
    ax.set_xscale(scale)
    x, y = plot_bands(CURVE, ax=ax).lines[0].get_data()
    rates = CURVE.rate_at(x, log=scale == "log")
    assert len(x) == 34
    assert_equal(x[ax.lines[0].get_markevery()], DOSES)
    assert_allclose(y, rates.median())
    corners = np.unique(ax.collections[1].get_paths()[0].vertices[:, 1])
    assert_allclose(corners, np.unique(rates.interval()))


@pytest.mark.parametrize("dist", [CURVE, ordered_beta(1, 1, labels=DOSES)])
def test_a_control_stays_in_view_on_a_log_axis(dist):
    ax = plt.subplots()[1]
    ax.set(xscale="log", xlim=(0.5, 200))
    plot_bands(dist, ax=ax).figure.canvas.draw()
    places = (ax.transData + ax.transAxes.inverted()).transform([[x, 0.5] for x in DOSES])[:, 0]
    assert 0 < places[0] < places[1] < places[3] < 1
    assert places[3] - places[2] == pytest.approx(places[2] - places[1])


def test_a_benchmark_dose_is_marked():
    ax, start = plot_bands(CURVE, benchmark_dose=0.2), CURVE.median()[0]
    (bar,) = (line for line in ax.lines if line.get_label() == "BMDL to BMDU at 0.2")
    assert_allclose(bar.get_xdata(), CURVE.benchmark_dose(0.2).interval(0.9), rtol=1e-5)
    assert_allclose(bar.get_ydata(), start + 0.2 * (1 - start))
    with pytest.raises(TypeError, match="curve_prior"):
        plot_bands(DIST, benchmark_dose=0.1)


@pytest.mark.parametrize("prior", [curve_prior, smooth_prior])
def test_the_recommended_priors_have_an_order(prior):
    dist = prior(["b", "a"], order="a < b").update([3, 1], trials=5)
    assert str(dist.order) == "a < b"
    assert {text.get_text(): text.get_position()[1] for text in plot_order(dist).texts} == {
        "a": 0,
        "b": 1,
    }


def test_two_curves_have_one_legend():
    options = {"observed": ([5, 20, 90, 180], 200), "threshold": 0.5}
    ax = plot_bands(CURVE, label="larvae", **options)
    plot_bands(CURVE, label="_adults", color="green", ax=ax, **options)
    keys = ["50% credible band", "95% credible band", "observed", "threshold at 0.5"]
    assert legend_of(ax) == ["larvae", "_adults", *keys]
    drawn = {to_hex(line.get_color()) for line in ax.lines if len(line.get_xdata())}
    assert drawn == {to_hex("C0"), to_hex("green")}
    with pytest.raises(ValueError, match="`color` is for one curve"):
        plot_bands(DIST, [0, 1, 0, 1], by=list("aabb"), color="red")


def test_two_sets_of_marginals_have_one_legend():
    ax = plot_marginals(DIST, label="adults", color="red", ax=plot_marginals(CURVE, label="larvae"))
    assert (legend_of(ax), len(ax.lines)) == (["larvae", "adults"], 8)
    assert_allclose(ax.lines[-1].get_color(), [1, 0, 0, 1])


def on_screen(ax, x):
    ax.figure.canvas.draw()
    return ax.transData.transform(np.c_[x, np.full(len(x), 0.5)])[:, 0] / ax.bbox.width


@pytest.mark.parametrize("first", [[0, 100, 200, 400], [50, 100, 200, 400]])
@pytest.mark.parametrize("shared", [False, True])
def test_every_curve_on_a_log_axis_has_room(first, shared):
    axes = plt.subplots(2, sharex=True)[1]
    axes[0].set_xscale("log")
    for doses, ax in (first, axes[0]), ([0, 1, 2, 4], axes[int(shared)]):
        plot_bands(CURVE, doses, ax=ax)
    gaps = np.diff(on_screen(axes[0], [0, 1, 2, 4, 100, 200, 400]))
    assert gaps.min() > 0.05
    assert_allclose(gaps[[1, 2, 4]], gaps[5])


def test_a_users_symlog_scale_stays():
    ax = plt.subplots()[1]
    ax.set_xscale("symlog", linthresh=7)
    assert plot_bands(CURVE, [-1, 0, 1, 40], ax=ax).xaxis.get_transform().linthresh == 7


def test_negative_levels_on_a_log_axis_warn():
    ax = plt.subplots()[1]
    ax.set_xscale("log")
    with pytest.warns(RuntimeWarning, match="cannot show negative levels"):
        plot_bands(CURVE, [-1, 1, 2, 4], ax=ax)


def test_the_bars_of_several_curves_lie_apart():
    ax = plt.subplots()[1]
    for label in "abc":
        plot_bands(CURVE, threshold=0.5, label=label, ax=ax)
    bars = [line for line in ax.lines if line.get_gid() == "threshold at 0.5"]
    heights = sorted(bar.get_transform().transform(bar.get_xydata())[0, 1] for bar in bars)
    assert len(heights) == 3
    assert np.diff(heights).min() > 5


@pytest.mark.parametrize(
    ("hours", "ticks"),
    [([0, 1, 2, 40], "0 h, 10 h, 20 h, 30 h, 40 h"), ([0, 1, 2, 72], "0 d, 1 d, 2 d, 3 d")],
)
def test_durations_get_round_ticks_in_one_unit(hours, ticks):
    ax = plot_bands(CURVE, pd.to_timedelta(hours, unit="h"))
    assert set(ticks.split(", ")) <= {text.get_text() for text in ax.get_xticklabels()}
    assert np.diff(on_screen(ax, ax.get_xticks())).min() > 0.1
