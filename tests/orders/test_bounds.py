"""Constants in orders: the grammar, and every member of a bounded distribution."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

from orderedbeta_stats import ordered_beta, orders, plotting

from helpers import METHODS, assert_log_close


def order_of(order, labels="abc", **options):
    return ordered_beta(1, 1, labels=list(labels), order=order, **options).order


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("0.5 < a < b < 0.9", "0.5 < a < b < 0.9"),
        ("a < b & .2 < (a, b)", "0.2 < a < b"),
        ("a < 0.3 < b", "a < 0.3 & 0.3 < b"),
        (["a = b", orders.between(0.25, 1, "b")], "0.25 < a = b"),
        (orders.between(0, 0.5), "(a, b, c) < 0.5"),
        ("between(0.1, 0.2, c)", "0.1 < c < 0.2"),
    ],
)
def test_an_order_prints_and_parses(given, text):
    order = order_of(given)
    assert str(order) == text
    assert order == order_of(text) == pickle.loads(pickle.dumps(order)) != order_of("a < b")


def test_a_name_wins_and_a_mistyped_dose_is_no_bound():
    doses = [0.1, 0.3, 1]
    with pytest.raises(ValueError, match=r"orders\.between"):
        order_of("0.1 < 0.25", doses)
    order = order_of(["0.1 < 0.3", orders.between(0.25, 1, 1)], doses)
    assert str(order) == "0.1 < 0.3 & between(0.25, 1.0, 1)"
    assert order_of(str(order), doses) == order


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.6 < a < b < 0.4", "no room"),
        ("a = 0.5", "cannot equal"),
        ("0.2 < 0.3", "two constants"),
        ("b > 1.02 * a", "`ratio`"),
        ("between(0.5, a)", "two numbers"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        order_of(text)


def test_random_texts_are_refused_or_print_as_themselves():
    rng, parsed = np.random.default_rng(0), 0
    atoms = ["a", "b", "c", "0.2", ".7", "(a, 0.5)", "1.5", "between(0.1, 1, b)", "(", ""]
    joints = [*"<<<>>=,&", "<="]
    for _ in range(3000):
        text = " ".join(
            str(rng.choice(joints if i % 2 else atoms)) for i in range(2 * rng.integers(1, 5) + 1)
        )
        try:
            order = order_of(text)
        except ValueError:
            continue
        parsed += 1
        assert order_of(str(order)) == order
    assert parsed > 100


def test_decreasing_leaves_bounds_alone():
    dist = ordered_beta(
        [1, 1],
        1,
        order=[(0, 1), orders.between(0.5, 1, 0), orders.between(0, 0.3, 1)],
        decreasing=True,
    )
    copy = pickle.loads(pickle.dumps(dist))
    assert (copy.order, copy.decreasing) == (dist.order, True)
    assert_allclose(copy.mean(), [0.75, 0.15])
    with pytest.raises(ValueError, match="unclear"):
        order_of("0.5 < a < b", decreasing=True)


def test_flat_shapes_give_scaled_order_statistics():
    dist = ordered_beta([1] * 3, 1, order="0.5 < 0 < 1 < 2 < 0.9")
    want, got = stats.beta([1, 2, 3], [3, 2, 1], loc=0.5, scale=0.4), dist.marginals()
    x = np.array([[0.2], [0.5], [0.6], [0.95]])
    for name in "pdf", "cdf", "logsf", "ppf":
        assert_allclose(getattr(got, name)(x), getattr(want, name)(x), rtol=1e-12)
    assert_allclose(got.stats("mv"), want.stats("mv"), rtol=1e-11)
    assert_equal(got.support(), dist.interval(1))
    assert_allclose(dist.order_probability(), 0.4**3 / 6, rtol=1e-12)
    assert_allclose(dist.pdf([[0.4, 0.6, 0.7], [0.55, 0.6, 0.7]]), [0, 6 / 0.4**3])
    assert_allclose(
        dist.count_below_pmf([0.5, 0.7]), stats.binom.pmf(range(4), 3, [[0], [0.5]]), rtol=1e-12
    )
    assert str(dist.reflect().order) == "0.1 < 0 < 1 < 2 < 0.5"
    for sampler in "inversion", "rejection", "gibbs":
        assert (
            stats.kstest(
                dist.rvs(400, 0, sampler=sampler)[:, 0], stats.beta(1, 3, 0.5, 0.4).cdf
            ).pvalue
            > 0.001
        )
    assert [text.get_text() for text in plotting.plot_order(dist).texts] == [
        "0.5 < 0",
        "1",
        "2 < 0.9",
    ]


def test_the_engines_agree():
    got, want = (
        ordered_beta([3, 1.5, 9], [8, 2, 4], order="0 < (1, 2) & 0.6 > 1", method=m)
        for m in METHODS
    )
    for name in "mean", "cov", "argmax_pmf", "expected_loss", "log_normalizer":
        assert_allclose(getattr(got, name)(), getattr(want, name)(), rtol=1e-11)
    assert_allclose(got.count_below_pmf(0.6), want.count_below_pmf(0.6), rtol=1e-11)
    with pytest.raises(NotImplementedError, match="under bounds"):
        want.median()


def test_constants_are_exact_decimals_with_dps():
    value = ordered_beta([1], 1, order="0 < 0.1", method="taylor", dps=30).order_probability()
    assert mpmath.nstr(value, 30) == str(float(Fraction(1, 10)))


@pytest.mark.parametrize("power", [1e3, 1e9])
def test_data_that_press_every_rate_against_a_bound(power):
    # With b = 1, each rate over the ceiling is distributed as without one.
    dist, free = (
        ordered_beta(power * np.array([3, 2, 1]), 1, order=h) for h in ("0 < 1 < 2 < 0.25", None)
    )
    assert_log_close(
        dist, dist.log_order_probability(), free.log_order_probability() + 6 * power * np.log(0.25)
    )
    assert_allclose(dist.mean(), free.mean() / 4, rtol=1e-12)
    assert_allclose(dist.std(), free.std() / 4, rtol=1e-5)
    assert_allclose(dist.interval(), np.divide(free.interval(), 4), rtol=1e-12)
    assert_equal(dist.mode(), 0.25)


@pytest.mark.parametrize("method", METHODS)
def test_probability_takes_constants(method):
    dist = ordered_beta([2, 5], [4, 3], labels=["a", "b"], method=method)
    assert_allclose(
        dist.probability("a < 0.3 < b"), dist.cdf([0.3, 1], lower_limit=[0, 0.3]), rtol=1e-12
    )
    assert dist.probability("b < 0.3 < a") == 0


def test_the_complement_counts_the_bounds():
    got = ordered_beta([1], 1, order="0.5 < 0").log_bayes_factor(
        200, trials=200, against="complement"
    )
    assert_allclose(got, 201 * np.log(2), rtol=1e-13)


def test_the_mode_is_no_clipped_regression():
    dist = ordered_beta([1, 1], 1, order="0 < 1 & 0 < 0.3").update([9, 4], trials=10)
    assert_allclose(dist.mode(), [0.3, 0.4])


def test_fit():
    order = "0.2 < 0 < 1"
    rows = ordered_beta([2, 5], [4, 3], order=order).rvs(20_000, rng=0)
    assert_allclose(ordered_beta.fit(rows, order=order), [[2, 5], [4, 3]], rtol=0.1)


def test_reflecting_a_bound_that_rounds():
    def bounded(low, high):
        return ordered_beta([0.01] * 2, 1, order=[(0, 1), orders.between(low, high)])

    for low in 1e-20, 1e-12:
        with pytest.warns(RuntimeWarning, match="too few digits"):
            bounded(low, 1).reflect()
    with pytest.raises(ValueError, match="too near 0 to reflect"):
        bounded(0, 1e-20).reflect()
    want = (1 - 0.005**0.01) ** 2 / 2
    assert_allclose(bounded(0.005, 1).reflect().order_probability(), want, rtol=1e-12)


def test_make_distribution_keeps_the_support():
    family = ordered_beta([1, 1], 1, order="0.2 < 0 < 1 & 0.5 < 1").marginals().dist
    variable = stats.make_distribution(family)
    assert_equal(variable(k=[0, 1]).support(), [[0.2, 0.5], [1, 1]])
    assert_allclose(stats.truncate(variable(k=1), 0.6, 0.9).cdf(0.7), 3 / 11, rtol=1e-11)
