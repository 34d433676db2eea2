"""Both routes give the right results, and the direct one owns up to what it cannot see."""

import tracemalloc
from operator import methodcaller

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy import special, stats

from orderedbeta_stats import ordered_beta, ordered_beta_mixture, orders
from orderedbeta_stats._families.beta.chebyshev.adaptive.solution import AdaptiveSolution
from orderedbeta_stats._families.beta.chebyshev.direct import (
    even,
    fitted,
    long_chains,
)
from orderedbeta_stats._families.beta.chebyshev.direct.solution import DirectSolution
from orderedbeta_stats._families.beta.chebyshev.results import Tables, allowance
from orderedbeta_stats._families.beta.chebyshev.router import Router
from orderedbeta_stats._numerics import damping
from orderedbeta_stats._numerics.grid import BASIS
from orderedbeta_stats._orders import Tree, chain

from helpers import CASES, assert_log_close, contract, simulated

pytestmark = pytest.mark.usefixtures("quiet")

FIRST = np.zeros(1, int)
ORDERS = [None, orders.grid(3, 3), orders.umbrella(9, 7), []]


@pytest.fixture
def quiet():
    with np.errstate(all="ignore"):
        yield


def one_chain(shapes):
    a, b = np.array(shapes, float)[:, None]
    return Tables(a, b), Tree(chain(a.size)._graph)


def log_order_and_estimate(tables, plan, layout):
    (log,), (excess,) = DirectSolution(tables, plan, True, layout).log_order(FIRST)
    return log, excess * allowance(max(tables.size()[0], abs(log)))


def results(dist):
    u = np.random.default_rng(0).uniform(0.05, 0.95, dist.dim)
    x, marginals = dist.median(), dist.marginals()
    logs = [dist.log_order_probability(), marginals.logcdf(x), marginals.logpdf(x), dist.logcdf(x)]
    logs += [np.log(marginals.sf(0.3) + 1e-280), np.log(dist.count_below_pmf(0.3) + 1e-280)]
    return logs, [dist.mean(), x, dist.inverse_rosenblatt(u)], dist.cov()


@pytest.mark.parametrize("order", [None, orders.grid(2, 2), orders.umbrella(4, 1)])
@pytest.mark.parametrize("trials", [[3000] * 4, [10**9, 2, 10**4, 10**8]])
def test_the_routes_agree_against_the_order(order, trials, monkeypatch):
    a, b = np.array([[0.6, 0.3, 0.31, 0.1], [0.4, 0.7, 0.69, 0.9]]) * trials
    dist = ordered_beta(a, b, order=order)
    logs, values, cov = results(dist)
    monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: False)
    exact_logs, exact_values, exact_cov = results(ordered_beta(a, b, order=order))
    for got, want in zip(logs, exact_logs, strict=True):
        assert_log_close(dist, got, want)
    assert_allclose(values, exact_values, rtol=1e-12)
    assert_array_less(abs(cov - exact_cov), 100 * contract(dist) * np.outer(dist.std(), dist.std()))


def test_easy_and_hard_tables_share_a_batch():
    a, b = np.array([simulated(5, 10 ** (seed % 10), seed) for seed in range(30)]).transpose(
        1, 0, 2
    )
    a[::4], b[::4] = a[::4, ::-1].copy(), b[::4, ::-1].copy()
    batch, u = ordered_beta(a, b), np.full(5, 0.3)
    for call in (
        *map(methodcaller, ["mean", "median", "std"]),
        methodcaller("inverse_rosenblatt", u),
    ):
        assert_allclose(call(batch), [call(batch[t]) for t in range(30)], rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize(
    ("shapes", "layout"),
    [
        (simulated(8, 500), (1, 12, -4, 16)),
        (simulated(8, 50), (1, 16, 3, 12)),
        (CASES["tiny"], (1, 8, -6, 14)),
        (simulated(4, 1500)[::-1], (4, 200, -20, 220)),
        (simulated(3, 3e6), (1, 3000, 400, 1750)),
    ],
    ids=["too coarse", "too short", "mass beyond", "below the floor", "rounded weights"],
)
def test_the_estimate_covers_the_error_on_a_bad_grid(shapes, layout):
    tables, plan = one_chain(shapes)
    got, estimate = log_order_and_estimate(tables, plan, even.EvenLayout(*layout))
    error = abs(got - AdaptiveSolution(tables, plan, True).log_order(FIRST).values[0])
    assert estimate >= min(error, 1e-3)
    assert estimate >= 1e-12


@pytest.mark.parametrize("spoil", ["coarse", "short", "untilted"])
def test_the_estimate_covers_the_error_on_bad_fitted_panels(spoil):
    tables, plan = one_chain(simulated(6, 400)[::-1])
    ((_, layout),) = fitted.layouts(tables, chain(6)._graph, plan, 1, 100)
    edges = layout.grid.edges
    if spoil == "untilted":
        tilt = fitted.tilts.tilt(tables, np.empty((0, 2)), layout.tilt.centre, np.zeros((1, 0)))
        layout = layout._replace(tilt=tilt)
    else:
        layout = layout._replace(grid=fitted.Grid(edges[::3] if spoil == "coarse" else edges[4:-4]))
    got, estimate = log_order_and_estimate(tables, plan, layout)
    error = abs(got - AdaptiveSolution(tables, plan, True).log_order(FIRST).values[0])
    assert estimate >= min(error, 1e-3)
    assert estimate >= 1e-10


@pytest.mark.parametrize("functions", [1, 100])
@pytest.mark.parametrize("z", [0, 1e-9, 0.5, 5.99, 6.01, 40, 1e12])
def test_the_damped_step(z, functions):
    """On three panels of width 2, ``H' + z H = exp(u)`` from ``H(0) = 0``."""
    u = np.tile(BASIS.nodes[:, None] + [1, 3, 5], functions)
    f, rates = np.exp(u)[:, None].repeat(2, axis=1), np.zeros(3 * functions)
    h, error = damping.integrate(f, np.full((functions, 3), float(z)), rates)
    assert_allclose(h[:, 0] * (1 + z), np.exp(u) - np.exp(-z * u), rtol=3e-14, atol=3e-14)
    assert_array_less(error * (1 + z), 1e-13 * np.exp(u[-1]) + 0 * error)


@pytest.mark.parametrize("shapes", [(1, 1), (2.5, 0.01), (3e8, 1e9)])
def test_a_long_chain_in_windows(shapes):
    n, k = 400, np.arange(400)
    dist = ordered_beta(np.full(n, shapes[0]), shapes[1])
    assert_log_close(dist, dist.log_order_probability(), -special.gammaln(n + 1))
    if shapes[1] >= 1:  # These are the order statistics of one beta.
        assert_allclose(
            dist.median(), stats.beta.ppf(stats.beta.median(k + 1, n - k), *shapes), rtol=1e-10
        )
    assert (np.diff(dist.rvs(3, rng=0)) >= 0).all()


def test_windows_that_are_too_narrow_are_noticed(monkeypatch):
    tables, plan = one_chain(np.full((2, 400), 2.5))
    for name in "_DEVIATIONS", "_E_FOLDINGS", "_NEIGHBOURS":
        monkeypatch.setattr(long_chains, name, 0)
    ((_, layout),) = fitted.layouts(tables, chain(400)._graph, plan, 1, 100)
    got, estimate = log_order_and_estimate(tables, plan, layout)
    assert estimate >= max(min(abs(got + special.gammaln(401)), 1e-3), 1e-9)


def test_windows_move_one_way_wherever_the_model_puts_a_level():
    tables, plan = one_chain([np.linspace(1e4, 5e5, 50), np.full(50, 1e6)])
    ((_, layout),) = fitted.layouts(tables, chain(50)._graph, plan, 1, 100)
    layout.spans[1, 20], layout.spans[0, 30] = layout.spans[1, 25], layout.spans[0, 10]
    assert (np.diff(layout.windows()) >= 0).all()
    means, excess = DirectSolution(tables, plan, True, layout).statistic(
        FIRST, np.arange(50)[None], name="mean"
    )
    assert excess <= 1
    assert_allclose(means, tables.a / (tables.a + tables.b), rtol=1e-12)


def test_a_long_chain_that_rises_and_collapses(monkeypatch):
    rates = np.concatenate((np.linspace(0.05, 0.9, 28), np.linspace(0.02, 0.5, 22)))
    a, b = np.rint(1e7 * rates), np.rint(1e7 * (1 - rates))
    dist = ordered_beta(a, b)
    got = dist.log_order_probability(), dist.mean(), dist.inverse_rosenblatt(rates), dist.cov()
    monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: False)
    exact = ordered_beta(a, b)
    assert_log_close(dist, got[0], exact.log_order_probability())
    assert_allclose(got[1:3], [exact.mean(), exact.inverse_rosenblatt(rates)], rtol=1e-12)
    assert_array_less(abs(got[3] - exact.cov()), contract(dist) * np.outer(dist.std(), dist.std()))
    for u in 1e-300, 1 - 2**-53:
        assert (np.diff(dist.inverse_rosenblatt(np.full(50, u)), prepend=0, append=1) >= 0).all()


@pytest.mark.parametrize("n", [2, 90, 3000])
def test_the_largest_of_any_number_of_arms(n):
    """With b = 1, the largest has the sum of the shapes, and each wins by its share."""
    a = 10 ** np.random.default_rng(n).uniform(-2, 6, n)
    dist = ordered_beta(a, 1, order=[])
    assert_allclose(dist.argmax_pmf(), a / a.sum(), rtol=1e-11)
    assert_allclose(dist.expected_loss() + dist.mean(), a.sum() / (a.sum() + 1), rtol=1e-12)


def test_a_batch_of_small_and_large_pairs():
    a = np.outer([1e-2, 1, 900, 1100, 1e5], [1, 3])
    dist, total = ordered_beta(a, 1, order=[]), a.sum(axis=1)
    assert_allclose(dist.argmax_pmf(), [[0.25, 0.75]] * 5, rtol=1e-11)
    assert_allclose((dist.expected_loss() + dist.mean())[:, 0], total / (total + 1), rtol=1e-12)


def test_arms_far_behind_keep_their_digits():
    won = np.array([5000, 4700, 4000, 2600, 1000])
    dist = ordered_beta(won, 10**5 - won, order=[])
    want = [dist.log_probability([(j, k) for j in range(5) if j != k]) for k in range(5)]
    assert want[3] < -350
    assert_allclose(dist.argmax_pmf(), np.exp(want), rtol=1e-10, atol=1e-300)


def test_tails_are_continuous_across_the_switch():
    dist = ordered_beta([40.5] * 3, 60.5)
    x = np.geomspace(1e-4, 0.4, 150)
    want = 3 * np.log(special.betainc(40.5, 60.5, x))
    assert_log_close(dist, dist.marginal(2).logcdf(x[-10:]), want[-10:])
    assert_log_close(dist, dist.marginal(2).logcdf(x), want)


@pytest.mark.parametrize("centre", [-3.0, -690.0, 2e4])
def test_a_tilted_weight_is_right_far_from_its_centre(centre):
    tables, _ = one_chain([[2e-3], [5e-3]])
    tilt = fitted.tilts.tilt(tables, np.empty((0, 2)), np.array([[centre]]), np.zeros((1, 0)))
    u = np.array([centre, -3e4, -650, -1, 20, 900, 3e4])
    want = 2e-3 * special.log_expit(u) + 5e-3 * special.log_expit(-u)
    assert_allclose(tilt.log(u - centre)[0], want - want[0], rtol=1e-13)


@pytest.mark.parametrize("prior", [1e-2, 1e-6])
def test_a_long_run_of_zero_counts_under_a_tiny_prior(prior):
    """With b = 1, the ratios of neighbours are independent, and each has a running sum for a."""
    a = prior + np.repeat([0, 1, 0, 3], [15, 1, 40, 20])
    dist, sums = ordered_beta(a, 1), a.cumsum()
    assert_log_close(dist, dist.log_order_probability(), np.log(a / sums).sum())
    assert_allclose(dist.mean(), (sums / (sums + 1))[::-1].cumprod()[::-1], rtol=1e-11)


def test_many_points_next_to_a_bound_keep_their_digits():
    """With b = 1, the top of a chain has a power of x for its distribution function."""
    dist = ordered_beta([2e6, 3e6], 1, order=[range(2), orders.between(0, 0.3)])
    x = 0.3 - np.geomspace(1e-15, 1e-7, 300)
    want = np.log(-np.expm1(5e6 * np.log1p((x - 0.3) / 0.3)))
    assert_allclose(dist.marginal(1).logsf(x), want, rtol=0, atol=contract(dist))


def test_a_far_conflict_does_not_blur_a_step_in_the_adaptive_tables(monkeypatch):
    """The wide levels 0 and 4 hang on a branch whose conflict costs 3e7 e-foldings."""
    a = [2.0119e-4, 3.1966e-3, 2.0604e5, 3.1729e-2, 5.6219e-6, 3.8992e7]
    a += [7.9333e-8, 5.3182e-7, 1.2617e7, 1.5373e-8, 2.5824e4, 4.4738]
    b = [8.6056e-3, 5.3993e4, 2.2351e5, 6.5478e9, 5.1521e-2, 6.642e5]
    b += [4.6617e4, 28.052, 129.08, 0.2785, 7.1075e-2, 1.5232e7]
    order = list(
        zip([0, 0, 0, 1, 1, 2, 3, 5, 5, 5, 5], [4, 5, 10, 9, 11, 7, 4, 6, 7, 8, 11], strict=True)
    )
    dist = ordered_beta(a, b, order=order)
    want = dist.mean()
    monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: False)
    assert_allclose(ordered_beta(a, b, order=order).mean(), want, rtol=contract(dist) / 4)


def test_adaptive_moments_of_rates_that_press_on_a_bound(monkeypatch):
    """With b = 1, the ratios of neighbours and of the top to its bound are independent."""
    monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: False)
    a = np.array([9e9, 1e-3, 8e9, 1e-3, 7e9])
    dist, sums = ordered_beta(a, 1, order=[range(5), orders.between(0, 0.1445)]), a.cumsum()
    gaps = -np.expm1(-np.log1p(1 / sums)[::-1].cumsum()[::-1])
    assert_allclose(1 - dist.mean() / 0.1445, gaps, rtol=1e-4)


def test_far_points_of_a_crowded_chain():
    dist = ordered_beta(np.ones(60), 1)
    for x in 1e-200, 1 - 1e-9:
        assert_log_close(dist, dist.marginal(20).logpdf(x), stats.beta.logpdf(x, 21, 40))


@pytest.mark.parametrize("z", [1e-200, 0.01, 0.038])
def test_a_limit_that_many_levels_share_is_rounded_once(z):
    """With b = 1, all are below z with the chance ``z ** sum(a)``."""
    a = np.full(200, 3e5)
    dist = ordered_beta(a, 1)
    assert_log_close(dist, dist.logcdf(np.full(200, z)), a.sum() * np.log(z))


@pytest.mark.parametrize("leaves", [1, 2, 4, 9])
def test_the_floor_of_a_weight_does_not_pass_for_a_density(leaves):
    """The leaves are all but certainly at 1, and leave the root its own distribution."""
    a, b = [0.0075] + [0.3] * leaves, [8.3e9] + [1e-8] * leaves
    dist = ordered_beta(a, b, order=[(0, k + 1) for k in range(leaves)])
    for x in 1e-7, 0.01, 0.85:
        assert_allclose(dist.marginal(0).logpdf(x), stats.beta.logpdf(x, a[0], b[0]), rtol=1e-8)
        assert dist.marginal(0).logsf(x) < -0.9 * b[0] * x


def test_a_summary_of_large_counts_stays_within_the_bound_on_memory():
    dist = ordered_beta(*(np.tile(side, (200, 1)) for side in simulated(20, 10**6)))
    tracemalloc.start()
    try:
        dist.summary()
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


def test_a_batch_with_identical_tables():
    a, picks = np.array([[1.0, 2, 4], [2, 2, 3], [1, 5, 5]]), np.arange(300) % 3
    assert_allclose(ordered_beta(a[picks], 3).mean(), ordered_beta(a, 3).mean()[picks], rtol=1e-13)
    repeated = ordered_beta(a[[1, 1]] * 1e4, 1e4)
    assert_allclose(repeated.marginal(1).logcdf(0.1), repeated[0].marginal(1).logcdf(0.1))


@pytest.mark.parametrize("smoothing", [0.01, 3, 40, 5000])
def test_tables_that_share_their_damped_steps(smoothing):
    a = 1 + np.random.default_rng(0).random((40, 4)) * [2, 4, 6, 8]
    batch = ordered_beta(a, 9 - a + 1, smoothing=smoothing)
    for member in "log_order_probability", "mean":
        alone = [getattr(batch[t], member)() for t in range(0, 40, 8)]
        assert_allclose(getattr(batch, member)()[::8], alone, rtol=2e-12)


@pytest.mark.parametrize("direct", [True, False])
def test_tables_that_differ_only_in_a_step_that_a_contrast_cuts(direct, monkeypatch):
    monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: direct)
    rivals = [ordered_beta([2, 3], [4, 2], smoothing=smoothing) for smoothing in (0, 1, 7)]
    want = np.mean([own.difference(1, 0).sf(0.2) for own in rivals])
    assert_allclose(ordered_beta_mixture(rivals).difference(1, 0).sf(0.2), want, rtol=1e-9)


@pytest.mark.parametrize("gap", [300, 3000])
def test_two_sharp_levels_against_the_order(gap):
    """The third level is far above both, so this is the tail of a difference of two betas."""
    a, b = np.array([300_000 + gap, 300_000, 500_000]), np.array([700_000 - gap, 700_000, 500_000])
    want = ordered_beta(a[:2], b[:2], order=[]).difference(0, 1).logcdf(0)
    assert_allclose(ordered_beta(a, b).log_order_probability(), want, rtol=1e-8)


@pytest.mark.parametrize("n", [3, 10])
def test_a_short_chain_alone_and_in_a_batch(n):
    a, b = simulated(n, 50)
    want = ordered_beta([a, b], [b, a]).log_order_probability()[0]
    assert_log_close(ordered_beta(a, b), ordered_beta(a, b).log_order_probability(), want)
