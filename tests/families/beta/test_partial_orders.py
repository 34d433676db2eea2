"""Every member of the distribution under partial orders, against identities and other engines."""

import math
from fractions import Fraction
from itertools import accumulate

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less, assert_equal
from scipy import optimize, special, stats

from orderedbeta_stats import ordered_beta, ordered_beta_marginal, orders
from orderedbeta_stats.special import log_generalized_beta

from helpers import METHODS, ORDERS, assert_log_close, contract, extensions, simulated, zigzag

SHAPES = {
    "counts": ([13.5, 7, 21, 4.5], [18, 22.5, 9, 30]),
    "poles": ([0.8, 0.3, 1e-6, 1.5], [0.4, 1e-3, 0.8, 2]),
    "against, 1e9": ([8e8, 6e8, 3e8, 7e8], [2e8, 4e8, 7e8, 3e8]),
    "near ties, 1e9": ([3e8 + 2e4, 3e8, 3e8 - 1e4, 3e8], [7e8] * 4),
}


def hook_length(rows, columns):
    """The log of a grid's linear extensions over n!."""
    return -sum(math.log(i + j + 1) for i in range(rows) for j in range(columns))


def log_euler_share(n):
    """The log of a zigzag's linear extensions over n!, from Seidel's triangle."""
    row = [1]
    for _ in range(n):
        row = list(accumulate(reversed(row), initial=0))
    return math.log(Fraction(row[-1], math.factorial(n)))


@pytest.mark.parametrize("shapes", [(1, 1), (1e-6, 1e-6), (3e8, 7e8)])
@pytest.mark.parametrize(
    ("n", "order", "want"),
    [
        (200, zigzag(200), log_euler_share(200)),
        (16, orders.grid(4, 4), math.log(24_024 / math.factorial(16))),
        (36, orders.grid(6, 6), hook_length(6, 6)),
        (16, orders.grid(2, 2, 2, 2), math.log(1_680_384 / math.factorial(16))),
    ],
    ids=["zigzag", "4 by 4", "6 by 6", "subsets"],
)
def test_equal_components_count_linear_extensions(shapes, n, order, want):
    dist = ordered_beta([shapes[0]] * n, shapes[1], order=order)
    assert_log_close(dist, dist.log_order_probability(), want)


def test_a_control_below_a_thousand_arms():
    dist = ordered_beta([30.5] * 1001, 70.5, order=[(0, k) for k in range(1, 1001)])
    assert_log_close(dist, dist.log_order_probability(), -math.log(1001))


def test_a_forest_with_b_of_one_has_a_product_for_its_normalizer():
    rng = np.random.default_rng(0)
    a, pairs = np.exp(rng.uniform(-8, 8, 60)), [(k, rng.integers(k + 1, 60)) for k in range(55)]
    sums = a.copy()
    for lower, upper in pairs:
        sums[upper] += sums[lower]
    dist = ordered_beta(a, 1, order=pairs)
    assert_log_close(dist, dist.log_normalizer(), -np.log(sums).sum())
    got = log_generalized_beta(a, 1, 0.99, order=pairs, regularized=True)
    assert_log_close(dist, got, a.sum() * np.log(0.99))


@pytest.mark.parametrize("order", [orders.grid(5, 5), zigzag(25), orders.umbrella(25, 9)])
def test_the_means_balance_the_shapes(order):
    a, b = simulated(25, 50)
    assert_allclose((a + b) @ ordered_beta.mean(a, b, order=order), a.sum(), rtol=1e-12)


def assert_moments_mix(dist, chains):
    shares, tol = special.softmax([c.log_order_probability() for c in chains]), contract(dist)
    means = np.array([chain.mean() for chain in chains])
    assert_allclose(dist.mean(), shares @ means, rtol=tol)
    apart = means - shares @ means
    cov = np.tensordot(shares, [chain.cov() for chain in chains], 1) + (shares * apart.T) @ apart
    assert_array_less(abs(dist.cov() - cov), 100 * tol * np.outer(dist.std(), dist.std()))


@pytest.mark.parametrize("shapes", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_an_order_is_the_mixture_of_its_chains(shapes, seed):
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(4)[np.array(list(ORDERS.values())[seed])]
    dist = ordered_beta(*SHAPES[shapes], order=pairs, seed=rng)
    chains = [ordered_beta(*SHAPES[shapes], order=chain) for chain in extensions(4, pairs)]
    logs = np.array([chain.log_order_probability() for chain in chains])
    assert_log_close(dist, dist.log_order_probability(), special.logsumexp(logs))

    x = np.clip(dist.rvs(2), 1e-200, 1 - 1e-9)
    for call in (
        lambda d: d.logcdf(x[0]),
        lambda d: d.logsf(x[0]),
        lambda d: d.logcdf(x.max(axis=0) + 1e-10, lower_limit=x.min(axis=0)),
        lambda d: d.logcdf(np.nextafter(x[0], 1), lower_limit=x[0]),
        lambda d: d.marginals().logcdf([x[0], [1e-50] * 4]),
        lambda d: d.marginals().logsf([x[0], [1 - 1e-12] * 4]),
        lambda d: d.marginals().logpdf(x[1]),
    ):
        parts = np.moveaxis([call(chain) for chain in chains], 0, -1)
        assert_log_close(
            dist, call(dist), special.logsumexp(parts + logs, -1) - special.logsumexp(logs)
        )
    assert_moments_mix(dist, chains)


@pytest.mark.parametrize(
    ("a", "b", "pairs"),
    [
        ([4.5e7, 2.9, 0.4], [2.4e9, 0.002, 1.7], [(0, 1), (0, 2)]),
        ([1.1e9, 2e6, 2.7, 0.017], [2.4e8, 4.4e5, 6.5, 6.3], [(3, 1), (3, 2), (1, 0), (2, 0)]),
        (
            [5e-7, 6.3, 1.5e5, 10, 1e4],
            [8e-6, 6e-7, 2.2e8, 8e-4, 8e5],
            [(4, 1), (4, 2), (4, 3), (1, 0), (2, 0)],
        ),
        ([30, 20, 2, 3], [1e8, 1e9, 1e-7, 2], [(0, 2), (0, 3), (1, 2), (1, 3)]),
    ],
)
def test_moments_of_sharp_levels_beside_wide_ones(a, b, pairs):
    dist = ordered_beta(a, b, order=pairs)
    assert_moments_mix(dist, [ordered_beta(a, b, order=c) for c in extensions(len(a), pairs)])


@pytest.mark.parametrize("order", [*ORDERS.values(), "0 = 2 > 1 < 3", "0 < 1 = 3"], ids=str)
def test_the_engines_agree(order):
    fast, exact = (
        ordered_beta([3.5, 7, 1, 4.5], [8, 2.5, 9, 1], order=order, method=m) for m in METHODS
    )
    x, counts = fast.rvs(rng=0), {"successes": [1, 0, 3, 2], "trials": 4}
    for call in (
        lambda d: [d.log_normalizer(), d.log_order_probability(), d.logpdf(x), d.entropy()],
        lambda d: [
            d.cdf(x),
            d.sf(x),
            d.cdf(x + 0.1, lower_limit=x - 0.2),
            d.moment([1, 0, 2, 0], 0.5),
        ],
        lambda d: [d.mean(), d.var(), d.argmax_pmf(), d.expected_loss() + 1, d.marginals().sf(x)],
        lambda d: d.cov() + 1e-3,
        lambda d: d.count_below_pmf([0.05, 0.6]),
        lambda d: d.marginals().pdf([[0], [0.3], [1]]),
        lambda d: [d.marginal(1).ppf(0.2), d.marginal(1).moment(3), *d.marginal(2).stats("sk")],
        lambda d: [d.predictive_logpmf(**counts), d.probability("3 < 2")],
        lambda d: [
            d.log_bayes_factor(**counts, against=a)
            for a in ("unconstrained", "equal", "complement")
        ],
    ):
        assert_allclose(call(fast), call(exact), rtol=2e-11)


def test_digits_for_an_order():
    dist = ordered_beta(1, 1, order=orders.grid(2, 2), method="taylor", dps=40)
    got = [dist.order_probability(), dist.mean()[1], dist.cdf("1/2"), dist.expected_loss()[0]]
    with mpmath.workdps(60):
        errors = [
            v * q - p for v, (p, q) in zip(got, [(1, 12), (1, 2), (1, 16), (3, 5)], strict=True)
        ]
    assert max(map(abs, errors)) < 1e-39


def test_a_wide_tree_counts_its_components_without_down_sets():
    order = [(0, k) for k in range(1, 20)]
    for shape, z in (1, 0.3), (3e8, 0.5 - 6e-5):
        dist = ordered_beta([shape] * 20, shape, order=order)
        want = stats.binom.logpmf(range(21), 20, ordered_beta(shape, shape).cdf(z))
        assert_log_close(dist, np.log(dist.count_below_pmf(z)), want)
    # With two arms tied, the 19 variables are still uniform, and one of them counts twice.
    got = ordered_beta([1] * 20, 1, order=[*order, orders.tie(1, 2)]).count_below_pmf(0.3)
    count, twice = stats.binom.pmf(range(20), 19, 0.3), np.maximum(np.arange(20) - 1, 0) / 18
    assert_allclose(
        got, np.append(count * (1 - twice), 0) + np.append(0, count * twice), rtol=1e-11
    )


class TestTies:
    TIED = ordered_beta([2, 5, 3], [6, 2, 4], order="0 = 2 < 1")
    PLAIN = ordered_beta([4, 5], [9, 2])

    def test_a_tie_is_one_variable(self):
        assert_allclose(self.TIED.mean(), self.PLAIN.mean()[[0, 1, 0]], rtol=1e-13)
        assert_allclose(self.TIED.cov(), self.PLAIN.cov()[np.ix_([0, 1, 0], [0, 1, 0])], rtol=1e-13)
        assert_allclose(
            self.TIED.pdf([[0.2, 0.6, 0.2], [0.2, 0.6, 0.3]]), [self.PLAIN.pdf([0.2, 0.6]), 0]
        )
        assert_allclose(self.TIED.cdf([0.4, 0.7, 0.3]), self.PLAIN.cdf([0.3, 0.7]), rtol=1e-13)
        assert_allclose(self.TIED.entropy(), self.PLAIN.entropy(), rtol=1e-13)
        assert_allclose(
            self.TIED.count_below_pmf(0.5), np.insert(self.PLAIN.count_below_pmf(0.5), 1, 0)
        )
        assert_allclose(self.TIED.mode(), [3 / 11, 4 / 5, 3 / 11], rtol=1e-15)

    def test_the_bayes_factor_includes_the_tie(self):
        won, lost = np.array([3, 9, 4]), np.array([7, 1, 8])
        prior = ordered_beta([2, 1, 1], 1, order="0 = 1 = 2")
        free = special.betaln(prior.a + won, 1 + lost) - special.betaln(prior.a, 1)
        want = special.betaln(2 + 16, 1 + 16) - special.betaln(2, 1) - free.sum()
        for against, factor in ("unconstrained", want), ("complement", want), ("equal", 0):
            assert_allclose(
                prior.log_bayes_factor(won, failures=lost, against=against), factor, 0, 1e-12
            )


def test_reflect_and_decreasing():
    dist = ordered_beta(
        *SHAPES["counts"], order="a < b = d > c", labels=list("abcd"), decreasing=True
    )
    assert_allclose(
        dist.mean(), ordered_beta.mean(*SHAPES["counts"], order="0 > 1 = 3 < 2"), rtol=1e-13
    )
    assert_allclose(dist.reflect().mean(), 1 - dist.mean()[::-1], rtol=1e-12)
    assert (dist.reflect().labels, dist.reflect().reflect().order) == (tuple("dcba"), dist.order)
    assert eval(repr(dist)).order == dist.order


def test_the_family_takes_an_order():
    family = ordered_beta_marginal([1] * 3, 1, order="0 < (1, 2)")
    assert_allclose(family.sf(0.5, [0, 1]), [1 / 8, 11 / 16], rtol=1e-12)


class TestDraws:
    @pytest.mark.parametrize("sampler", ["inversion", "rejection", "gibbs"])
    @pytest.mark.parametrize("order", [*ORDERS.values(), "0 = 2 > 1 < 3"], ids=str)
    def test_samplers(self, order, sampler):
        dist = ordered_beta([3, 2, 4, 2.5], [2, 3, 3, 2], order=order)
        x = dist.rvs(3000, rng=0, sampler=sampler, **({"sweeps": 15} if sampler == "gibbs" else {}))
        self.check(dist, x)

    @pytest.mark.parametrize("shapes", ["against, 1e9", "near ties, 1e9"])
    @pytest.mark.parametrize("order", ORDERS)
    def test_hard_tables(self, order, shapes):
        dist = ordered_beta(*SHAPES[shapes], order=ORDERS[order])
        self.check(dist, dist.rvs(3000, rng=0))

    def check(self, dist, x):
        assert np.isfinite(dist.logpdf(x)).all()
        assert stats.kstest(dist.marginals().cdf(x), "uniform", axis=0).pvalue.min() > 1e-4
        corner = np.quantile(x, 0.7, axis=0)
        assert (
            stats.binomtest((x <= corner).all(axis=1).sum(), len(x), dist.cdf(corner)).pvalue > 1e-4
        )

    @pytest.mark.parametrize("order", ORDERS)
    def test_quasi_random_points(self, order):
        dist = ordered_beta(*SHAPES["counts"], order=ORDERS[order])
        u = stats.qmc.Sobol(4, rng=0).random(2**13)
        x = dist.inverse_rosenblatt(u)
        assert_allclose(x.mean(axis=0), dist.mean(), atol=2e-4)
        assert_allclose(dist.inverse_rosenblatt(u[5]), x[5], rtol=1e-11)
        edges = dist.inverse_rosenblatt([[0] * 4, [1] * 4, [0.5] * 4, [1e-300, 1, 0, 0.3]])
        low, high = np.transpose(ORDERS[order])
        assert (edges[:, low] <= edges[:, high]).all()
        assert np.isfinite(dist.logpdf(edges[2]))


class TestMode:
    @pytest.mark.parametrize(
        "order", [orders.grid(2, 3), zigzag(6), [(0, 3), (1, 3), (4, 5)]], ids=str
    )
    def test_it_is_the_weighted_isotonic_regression(self, order):
        rng = np.random.default_rng(0)
        for _ in range(15):
            trials = rng.integers(1, 9, 6)
            won = rng.integers(0, trials + 1)
            dist = ordered_beta([1] * 6, 1, order=order).update(won, trials=trials)
            # The dual of the projection is a non-negative least squares problem.
            rows = (
                np.array([np.eye(6)[j] - np.eye(6)[i] for i, j in dist.order._key[0]]) / trials**0.5
            )
            dual = optimize.nnls(rows.T, -won / trials**0.5)[0]
            assert_allclose(dist.mode(), won / trials + dual @ rows / trials**0.5, atol=1e-12)

    def test_flat_components_stay_in_order(self):
        assert_equal(ordered_beta([4, 1, 1], [2, 1, 1], order="0 < (1, 2)").mode(), [0.75] * 3)

    def test_shapes_below_one_are_refused(self):
        with pytest.raises(ValueError, match=r"not a chain.*b\[1\] is 0.5"):
            ordered_beta(2, [2, 0.5, 2], order="0 < (1, 2)").mode()


@pytest.mark.parametrize("order", [*ORDERS.values(), "0 = 2 > 1 < 3"], ids=str)
def test_fit(order):
    x = ordered_beta.rvs([6, 3, 6, 4], [4, 7, 4, 5], 4000, 0, order=order)
    best = np.array(ordered_beta.fit(x, order=order))
    assert_allclose(best, [[6, 3, 6, 4], [4, 7, 4, 5]], rtol=0.3)
    top = ordered_beta.logpdf(x, *best, order=order).sum()
    for change in np.random.default_rng(0).normal(0, 1e-4, (5, 2, 4)):
        assert ordered_beta.logpdf(x, *(best * (1 + change)), order=order).sum() < top
    with pytest.raises(ValueError, match=r"must be in the order .* but x\[0\]"):
        ordered_beta.fit(1 - x, order=order)


class TestDecisions:
    def test_independent_powers_have_closed_forms(self):
        a = np.array([[1e-3, 2, 30, 5, 400], [1e9, 1e-6, 3e9, 1, 2e9]])
        dist, total = ordered_beta(a, 1, order=[]), a.sum(axis=1, keepdims=True)
        assert_allclose(dist.argmax_pmf(), a / total, rtol=1e-11)
        assert_allclose(dist.expected_loss(), total / (total + 1) - a / (a + 1), atol=1e-12)
        assert_allclose(dist.probability("0 < 2"), a[:, 2] / (a[:, 0] + a[:, 2]), rtol=1e-11)

    def test_a_hundred_arms_keep_their_small_chances(self):
        dist = ordered_beta(*simulated(100, 50), order=[])
        best = dist.argmax_pmf()
        want = dist.log_probability([(k, 0) for k in range(1, 100)])
        assert want < -40
        assert_log_close(dist, np.log(best[0]), want)
        assert_allclose(best.sum(), 1, rtol=1e-12)

    def test_ties_share_and_chains_are_certain(self):
        assert_allclose(
            ordered_beta([1] * 4, 1, order="0 < 1 = 2, 3").argmax_pmf(), [0, 0.25, 0.25, 0.5]
        )
        assert_equal(ordered_beta([1] * 3, 1, decreasing=True).argmax_pmf(), [1, 0, 0])
        assert_allclose(ordered_beta([1] * 3, 1).expected_loss(), [0.5, 0.25, 0], rtol=1e-12)

    def test_inequalities_are_read_as_written(self):
        dist = ordered_beta([1] * 4, 1, order="0 = 1 < (2, 3)", decreasing=True)
        texts = (
            "0 > 2",
            "0 < 2",
            "2 < 3",
            "2 < 3 < 2",
            "0 <= 1",
            "0 < 1",
            "0 = 1 > 2 > 3",
            dist.order,
        )
        assert_allclose([dist.probability(text) for text in texts], [1, 0, 0.5, 0, 1, 0, 0.5, 1])
        assert dist.log_probability((0, 2)) == -np.inf
        with pytest.raises(ValueError, match=r"tie 2 = 3 is new.*`log_bayes_factor`"):
            dist.probability("2 = 3")

    def test_the_complement_of_a_nearly_certain_order(self):
        prior = ordered_beta([1, 1, 1], 1)
        got = prior.log_bayes_factor(
            [[100, 500, 900], [1, 0, 1]], trials=[[1000], [2]], against="complement"
        )
        small = prior.update([1, 0, 1], trials=2).order_probability()
        assert_allclose(got, [207.97071400, np.log(5 * small / (1 - small))], rtol=3e-11)

    @pytest.mark.parametrize("order", ["0 < (1, 2) < 3", "0 < 1 & 0 < 2 & 2 < 3"])
    def test_complements_agree_with_the_taylor_path(self, order):
        priors = [ordered_beta([1] * 4, 1, order=order, method=method) for method in METHODS]
        for won in [2, 40, 60, 98], [20, 40, 41, 60]:
            got, want = (p.log_bayes_factor(won, trials=100, against="complement") for p in priors)
            assert_log_close(priors[0], got, want)

    def test_no_constraint_has_no_complement(self):
        with pytest.raises(ValueError, match="needs an order that can fail"):
            ordered_beta([1, 1], 1, order=[]).log_bayes_factor(1, trials=2, against="complement")


def test_tiny_counts_among_scattered_points_keep_their_digits():
    rng = np.random.default_rng(0)
    x = rng.random(30)
    won, order = rng.binomial(20, 0.1 + 0.6 * x), orders.monotone(x, x + rng.normal(0, 0.12, 30))
    dist = ordered_beta(won + 1, 21 - won, order=order)
    ends = np.log(dist.count_below_pmf(0.3)[[0, -1]])
    assert ends[1] < -80
    assert_log_close(dist, ends, [dist.logsf(0.3), dist.logcdf(0.3)])
