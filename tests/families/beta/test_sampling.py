"""The three samplers and the inverse Rosenblatt map."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less, assert_equal
from scipy import stats

from orderedbeta_stats import ordered_beta, orders

from helpers import CASES, simulated

SAMPLERS = ["inversion", "rejection", "gibbs"]


def assert_sample_of(dist, x):
    assert (np.diff(x[:, ::-1] if dist.decreasing else x, prepend=0, append=1) >= 0).all()
    for k in range(dist.dim):
        assert stats.kstest(x[:, k], dist.marginal(k).cdf).pvalue > 1e-4
    deviations = x - dist.mean()
    products = deviations[:, :, None] * deviations[:, None, :]
    assert_array_less(abs(products.mean(axis=0) - dist.cov()), 4.5 * stats.sem(products))


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(("case", "step"), [("poles", 1), ("counts", -1), ("no events", 1)])
def test_exact_marginals_and_covariance(sampler, case, step):
    a, b = CASES[case]
    dist = ordered_beta(a[::step], b[::step], decreasing=step < 0)
    far = np.linspace(0.997, 0.999, dist.dim)[::step]
    options = {"start": far, "sweeps": 40} if sampler == "gibbs" else {}
    assert_sample_of(dist, dist.rvs(8000, rng=0, sampler=sampler, **options))


@pytest.mark.parametrize("trials", [50, 10**9])
def test_inversion_against_the_order(trials):
    dist = ordered_beta(*(side[::-1] for side in simulated(6, trials)))
    assert_sample_of(dist, dist.rvs(20_000, rng=1))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_tiny_shapes_do_not_tie_their_way_into_order(sampler):
    # Nearly every draw rounds to 0 or 1; the number below 1/2 is binomial.
    x = ordered_beta([1e-6] * 3, 1e-6).rvs(3000, rng=0, sampler=sampler)
    counts = np.bincount((x < 0.5).sum(axis=1))
    assert stats.chisquare(counts, 3000 * stats.binom.pmf(range(4), 3, 0.5)).pvalue > 1e-3


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(("size", "shape"), [(None, ()), (1, (1,)), ((2, 1), (2, 1)), (0, (0,))])
def test_shapes_are_never_squeezed(sampler, size, shape):
    assert ordered_beta.rvs(2, 3, size, 0, sampler=sampler).shape == (*shape, 1)


def test_hopeless_rejection_is_refused():
    with pytest.raises(ValueError, match=r"acceptance rate is 4.11e-19.*'inversion'"):
        ordered_beta.rvs(np.ones(20), 1, sampler="rejection")  # 1 / 20!


class TestGibbs:
    def test_conditionals_where_betainc_underflows(self):
        # Given X[1], X[0] is within a few times 1e-6 of it, and exponentially distributed.
        dist = ordered_beta([9e5, 1e5], [1e5, 9e5])
        with pytest.warns(RuntimeWarning, match="not mixed"):
            x = dist.rvs(4000, rng=0, sampler="gibbs", sweeps=1, start=[0.1, 0.2])
        slope = (9e5 - 1) / 0.2 - (1e5 - 1) / 0.8
        assert stats.kstest((0.2 - x[:, 0]) * slope, "expon").pvalue > 0.01

    def test_slow_mixing_warns_from_the_default_start(self):
        with pytest.warns(RuntimeWarning, match="not mixed in 100 sweeps.*'inversion'") as caught:
            ordered_beta.rvs([9e4, 1e4], [1e4, 9e4], 300, 0, sampler="gibbs")
        assert caught[0].filename == __file__

    def test_start_at_the_ends_and_for_each_chain(self):
        dist, start = ordered_beta([2, 3], [3, 2]), np.tile([[0, 0], [1, 1]], (1000, 1))
        assert_sample_of(dist, dist.rvs(2000, rng=0, sampler="gibbs", start=start, sweeps=30))


class TestInverseRosenblatt:
    @pytest.mark.parametrize("rows", [10, 20_000])
    def test_closed_form(self, rows):
        a, u = np.array([0.3, 2, 50, 1]), np.random.default_rng(0).random((rows, 4))
        want = np.cumprod((u ** (1 / a.cumsum()))[:, ::-1], axis=1)[:, ::-1]
        assert_allclose(ordered_beta.inverse_rosenblatt(u, a, 1), want, rtol=1e-12)
        got = ordered_beta.inverse_rosenblatt(u[:, ::-1], a[::-1], 1, decreasing=True)
        assert_allclose(got[:, ::-1], want, rtol=1e-12)

    def test_it_is_the_map_behind_rvs(self):
        dist, u = ordered_beta(*CASES["counts"]), np.random.default_rng(3).random((5, 4))
        assert_equal(dist.rvs(5, rng=3), dist.inverse_rosenblatt(u))

    def test_sobol_points_beat_the_monte_carlo_rate(self):
        dist = ordered_beta(*CASES["counts"])
        x = dist.inverse_rosenblatt(stats.qmc.Sobol(4, rng=0).random(2**13))
        assert_array_less(abs(x.mean(axis=0) - dist.mean()), 0.05 * dist.std() / 2**6.5)

    def test_corners_and_outside(self):
        u = [[0, 0], [1, 1], [1, 0.25], [0.5, 1], [0.5, 0], [np.nan, 0.5], [0.5, 1.5]]
        want = [[0, 0], [1, 1], [0.5, 0.5], [0.5, 1], [0, 0], [np.nan] * 2, [np.nan] * 2]
        assert_allclose(ordered_beta.inverse_rosenblatt(u, [1, 1], 1), want, rtol=1e-12)

    def test_rows_that_leave_the_trimmed_tables(self):
        a, b = simulated(100, 10**5)
        x = ordered_beta.inverse_rosenblatt(np.full(100, 1e-300), a, b)
        for k in 98, 70, 40:
            logs = ordered_beta(a[: k + 1], b[: k + 1]).marginal(k).logcdf(x[k : k + 2])
            assert_allclose(logs[0] - logs[1], np.log(1e-300), rtol=1e-9)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_sources_of_randomness(sampler):
    def draw(dist, **options):
        return dist.rvs(2, sampler=sampler, **options)

    dist = ordered_beta([2, 3], 2)
    legacy = draw(dist, random_state=5)
    np.random.seed(5)
    assert_equal(draw(dist), legacy)
    assert_equal(draw(dist, random_state=np.random.RandomState(5)), legacy)
    assert_equal(draw(ordered_beta([2, 3], 2, seed=5)), legacy)
    assert_equal(draw(ordered_beta([2, 3], 2, method="taylor"), random_state=5), legacy)
    dist.random_state = 5
    assert_equal(draw(dist), legacy)
    assert (draw(dist) != legacy).all()
    modern = draw(dist, random_state=np.random.default_rng(5))
    assert_equal(draw(dist, rng=np.random.SeedSequence(5)), modern)


def test_derived_objects_share_the_random_state():
    dist = ordered_beta([2, 3], 2, seed=0)
    for other in dist.update(1, trials=2), dist.reflect(), dist.marginal(0), dist.marginals():
        assert other.random_state is dist.random_state


@pytest.mark.parametrize(
    ("order", "want"),
    [
        (None, [0.302906591469, 0.368464368604, 0.37419238851, 0.691185429533]),
        ("0 < (1, 2) & 3 > 2", [0.23758880611, 0.750087660808, 0.285346940063, 0.664315831162]),
        (orders.grid(2, 2), [0.398367671004, 0.551126566842, 0.565873647532, 0.685531739719]),
    ],
)
def test_seeded_draws_are_those_of_every_release(order, want):
    draws = ordered_beta([2, 3, 4, 5], [5, 4, 3, 2], order=order).rvs(1000, rng=0)
    assert_allclose(draws[-1], want, rtol=0, atol=1e-11)


def test_no_row_depends_on_the_others():
    u, order = np.random.default_rng(0).random((20, 6)), orders.grid(2, 3)
    dist = ordered_beta(np.ones(6), 1, order=order)
    assert_allclose(
        [dist.inverse_rosenblatt(row) for row in u], dist.inverse_rosenblatt(u), rtol=1e-10
    )
    a = np.random.default_rng(1).uniform(1, 30, (20, 6))
    alone = [ordered_beta(row, 5, order=order).inverse_rosenblatt(u[0]) for row in a]
    assert_allclose(ordered_beta(a, 5, order=order).inverse_rosenblatt(u[0]), alone, rtol=1e-10)


@pytest.mark.parametrize("q", [0.3, 1e-4, 1e-12, 1e-17, 1e-25])
def test_a_small_step_above_a_parent(q):
    x = ordered_beta([1] * 3, 1, order="0 < (1, 2)").inverse_rosenblatt([1e-30, q, 0.5])
    assert_allclose(x[1], x[0] + q * (1 - x[0]), rtol=1e-10)
