"""Batches: each table gives what it would alone, and shapes broadcast as documented."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

from orderedbeta_stats import ordered_beta, ordered_beta_marginal, plotting, published, special

from helpers import contract

X = np.array([0.2, 0.35, 0.5])
COUNTS = {"successes": [1, 0, 3], "trials": 4}

# Each gives an array with the batch's axes in front.
MEMBERS = {
    "pdf": lambda d: d.pdf(d.mean().astype(float)),
    "boxes": lambda d: np.stack((d.logcdf(X), d.logsf(X), d.logcdf(0.9, lower_limit=X / 2)), -1),
    "normalizers": lambda d: np.stack((d.log_normalizer(), d.log_order_probability()), -1),
    "mean": lambda d: d.mean(),
    "std": lambda d: d.std(),
    "cov": lambda d: d.cov() / (d.std()[..., None] * d.std()[..., None, :]) + 2,
    "entropy": lambda d: d.entropy(),
    "moment": lambda d: d.moment([1, 0, 2], 0.5),
    "count_below_pmf": lambda d: d.count_below_pmf(0.3),
    "inverse_rosenblatt": lambda d: d.inverse_rosenblatt(X),
    "marginal": lambda d: np.stack((d.marginal(1).logsf(0.3), *d.marginal(-1).stats()), -1),
    "marginals": lambda d: d.marginals().logpdf(X),
    "median": lambda d: d.median(),
    "update": lambda d: d.update(**COUNTS).reflect().a,
    "predictive_logpmf": lambda d: d.predictive_logpmf(**COUNTS),
    "log_bayes_factor": lambda d: d.log_bayes_factor(**COUNTS, against="complement"),
    "decisions": lambda d: np.stack((d.argmax_pmf(), d.expected_loss() + 1), -1),
    "probability": lambda d: d.probability("1 < 2"),
}


@pytest.mark.parametrize(
    "options",
    [{}, {"decreasing": True}, {"order": "0 < (1, 2)"}, {"order": "0 = 2"}, {"method": "taylor"}],
    ids=str,
)
def test_every_member(options):
    a, b = np.array([[[2, 3, 4]], [[1, 6, 2.5]]]), np.array([[5, 3, 2], [1, 1, 1.5]])
    batch = ordered_beta(a, b, **options)
    assert (batch.batch_shape, batch.dim) == ((2, 2), 3)
    for name, call in {**MEMBERS, "mode": lambda d: d.mode()}.items():
        alone = ordered_beta(a[1, 0], b[0], **options)
        assert_allclose(call(batch)[1, 0], call(alone), rtol=1e-11, err_msg=name)


def tables():
    """Rows of a and b: ordinary, tiny, huge, against the order, and with no events."""
    shape = st.sampled_from([1e-6, 0.01, 0.5, 1, 2.5, 40, 700, 3e4, 1e9])
    return st.lists(st.lists(shape, min_size=6, max_size=6), min_size=2, max_size=4)


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(tables(), st.sampled_from([None, "0 < (1, 2)"]), st.sampled_from(sorted(MEMBERS)))
def test_a_table_does_not_feel_its_neighbours(rows, order, name):
    a, b = np.hsplit(np.array(rows), 2)
    together = MEMBERS[name](ordered_beta(a, b, order=order))
    for table in 0, -1:
        alone = ordered_beta(a[table], b[table], order=order)
        tol = contract(alone) * (100 if name in ("std", "cov", "entropy", "marginal", "pdf") else 2)
        absolute = (
            tol if name.startswith(("norm", "log", "pred", "entropy", "box", "marg")) else 1e-300
        )
        assert_allclose(together[table], MEMBERS[name](alone), rtol=tol, atol=absolute)


@pytest.mark.parametrize("sampler", ["inversion", "rejection", "gibbs"])
@pytest.mark.parametrize("order", [None, "0 < (1, 2) < 3"])
def test_equal_tables_draw_independently(order, sampler):
    batch = ordered_beta([[2, 3, 4, 5]] * 2 + [[1] * 4], 3, order=order)
    x = batch.rvs(1500, rng=0, sampler=sampler, **({"sweeps": 12} if sampler == "gibbs" else {}))
    assert x.shape == (1500, 3, 4)
    assert stats.pearsonr(x[:, 0], x[:, 1]).pvalue.min() > 1e-3
    assert stats.kstest(batch.marginals().cdf(x), "uniform", axis=0).pvalue.min() > 1e-4


def test_arguments_broadcast_against_the_batch():
    prior, rows = ordered_beta([1, 1, 1], 1), np.array([[0, 1, 2], [3, 1, 4]])
    batch = prior.update(rows, trials=np.array([2, 5])[:, None])
    assert_equal(batch.b, [[3, 2, 1], [3, 5, 2]])
    assert_allclose(
        prior.log_bayes_factor(rows, trials=5)[1], prior.log_bayes_factor(rows[1], trials=5)
    )
    x = np.array([X, X + 0.1, X + 0.2])[:, None]
    assert_allclose(batch.cdf(x)[:, 1], batch[1].cdf(x[:, 0]), rtol=1e-12)
    assert_allclose(batch.count_below_pmf([0.2, 0.7])[1], batch[1].count_below_pmf(0.7), rtol=1e-12)
    got = special.generalized_beta(batch.a, batch.b, [[0.5], [1], [0]])
    assert_allclose(
        got[:, 0], special.generalized_beta(batch.a[0], batch.b[0], [0.5, 1, 0]), rtol=1e-12
    )
    family = ordered_beta_marginal(batch.a, batch.b)
    assert_allclose(family.cdf(0.4, [4, 6]), [batch[1].marginal(1).cdf(0.4), np.nan], rtol=1e-12)
    assert batch.rvs((4, 5), rng=0).shape == (4, 5, 2, 3)


@pytest.mark.parametrize(
    "index",
    [1, (0, 2), np.s_[:, ::2], np.s_[..., 0], [1, 1, 0], np.eye(2, 3, dtype=bool), None, ()],
)
def test_indexing(index):
    a = np.arange(1.0, 25).reshape(2, 3, 4)
    chosen = ordered_beta(a, 1, labels=list("wxyz"), order="w < x", seed=0)[index]
    assert_equal(chosen.a[..., 0], a[..., 0][index])
    assert (chosen.labels, str(chosen.order)) == (tuple("wxyz"), "w < x")
    assert_equal(pickle.loads(pickle.dumps(chosen)).rvs(), chosen.rvs())


@pytest.mark.parametrize("method", ["chebyshev", "taylor"])
def test_empty_batches_give_empty_results(method):
    empty = ordered_beta(np.ones((0, 3)), 1, order="0 < (1, 2)", method=method)
    one = ordered_beta(np.ones((1, 3)), 1, order="0 < (1, 2)")
    for call in (
        *MEMBERS.values(),
        lambda d: d.mode(),
        lambda d: d.interval(kind="shortest")[0],
        lambda d: d.rvs(),
    ):
        assert call(empty).shape == (0, *call(one).shape[1:])


def one_bad(value):
    a = np.ones((1000, 250, 4))
    a[731, 42, 2] = value
    return a


BATCH = ordered_beta(np.ones((5, 3)), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ordered_beta(one_bad(0), 1), r"a\[731, 42, 2\] is 0"),
        (
            lambda: ordered_beta([1] * 4, 1).update(one_bad(3), trials=2),
            r"successes\[731, 42, 2\] is 3",
        ),
        (lambda: ordered_beta(np.ones((2, 3)), np.ones((4, 3))), r"\(2,\) for `a`, \(4,\) for `b`"),
        (lambda: BATCH.pdf(np.ones((4, 3))), r"\(5,\) for the distribution, \(4,\) for `x`"),
        (lambda: BATCH.update(np.ones((4, 3)), trials=2), "do not broadcast"),
        (lambda: BATCH.count_below_pmf([0.1, 0.2]), r"\(2,\) for `z`"),
        (lambda: BATCH.update(np.ones((3, 5)), trials=2), "transpose `successes`"),
        (lambda: ordered_beta([[1], [2], [3]], [1, 2, 3]), r"looks like a column.*table\['name'\]"),
        (lambda: BATCH.update([[1], [2], [3]], trials=5), "`successes`.*looks like a column"),
        (
            lambda: BATCH.update([1, 2, 3], trials=np.full((5, 1), 5)),
            "`trials`.*looks like a column",
        ),
        (lambda: BATCH.moment(np.ones((3, 1))), "`alpha`.*looks like a column"),
        (lambda: BATCH.pdf(np.ones((3, 1))), "looks like a column"),
        (lambda: ordered_beta([[2, 2], [0.5, 2]], 2).mode(), r"no mode in table \[1\]"),
        (
            lambda: ordered_beta([[1, 1], [0.5, 0.5]], 1).log_bayes_factor(
                0, trials=1, against="equal"
            ),
            r"table \[1\]",
        ),
        (lambda: BATCH[0, 1], r"batch of shape \(5,\): too many indices"),
        (lambda: BATCH[0][0], "use `marginal`"),
        (lambda: len(BATCH), "has no len"),
        (lambda: list(BATCH), "not iterable"),
        (lambda: plotting.plot_bands(BATCH), "takes one table"),
        (lambda: plotting.plot_marginals(BATCH), "takes one table"),
        (lambda: plotting.plot_order(BATCH), "takes one table"),
        (lambda: published.taylor(BATCH.a, 1, terms=5), "takes one table"),
        (lambda: ordered_beta.fit(np.full((2, 5, 3), 0.5)), "takes one table"),
    ],
)
def test_errors(call, message):
    with pytest.raises((ValueError, TypeError, IndexError), match=message):
        call()


def test_a_batch_works_in_blocks():
    won = np.random.default_rng(0).binomial(5, [0.2, 0.5, 0.8], (20_000, 3))
    tracemalloc.start()
    try:
        means = ordered_beta([1, 1, 1], 1).update(won, trials=5).mean()
        # All the functions of all these tables would take a gigabyte.
        assert tracemalloc.get_traced_memory()[1] < 6e7
    finally:
        tracemalloc.stop()
    assert_allclose(7 * means.sum(axis=1), 3 + won.sum(axis=1), rtol=1e-12)
