"""The recommended prior, and what it needs of mixtures: nesting and contrasts."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

from orderedbeta_stats import Counts, ordered_beta, ordered_beta_mixture, orders, smooth_prior
from orderedbeta_stats._tools import calls


def steps(component):
    return 1 / np.array(list(component.smoothing.values()))


@pytest.mark.parametrize("n", [2, 5, 31, 100])
def test_each_component_of_a_chain_shares_out_its_rise(n):
    prior = smooth_prior(n, a=1, b=3)
    rises = [steps(component).sum() for component in prior.components.values()]
    assert_allclose(np.unique(np.round(rises, 8)), np.geomspace(0.3, 27, 5), rtol=1e-7)
    for component in prior.components.values():
        assert_allclose([component.a, component.b], [[1 / n] * n, [3 / n] * n])


PROMISED = {
    "chain": {"levels": 5},
    "long chain": {"levels": 40},
    "spaced": {"levels": 4, "x": [0, 1, 3, 10], "decreasing": True, "rise": (1, 9)},
    "grid": {"levels": 6, "order": orders.grid(2, 3), "a": 2, "b": 3},
    "umbrella": {"levels": 4, "order": orders.umbrella(4, 2)},
    "tie": {"levels": 4, "order": "0 < 1 = 2 < 3"},
}


def table_of_components(prior):
    """A row for each component: its weight, its shapes and its smoothing."""
    rows = [[*own.a, *own.b, *own.smoothing.values()] for own in prior.components.values()]
    return np.column_stack((prior.weights, rows))


@pytest.mark.parametrize("case", PROMISED)
def test_the_components_are_a_promise(case):
    """The fixture holds every component as release 0.4 made it."""
    prior = smooth_prior(**PROMISED[case])
    with np.load(Path(__file__).parents[2] / "fixtures/smooth_prior_components.npz") as released:
        assert list(prior.components) == released[f"{case} names"].tolist()
        assert_allclose(table_of_components(prior), released[case], rtol=1e-13)


def test_the_components_follow_their_formulas():
    prior = smooth_prior(3)
    assert_allclose(prior.weights[:8] * 5.5, [1.5, 0.45, 0.1, 0.1, 0.1, 0.1, 0.1, 0.05])
    near_a_quarter = np.diff(stats.norm(0.25, 0.125).cdf([0, 0.5, 1]))
    want = 27 * (0.9 * near_a_quarter / near_a_quarter.sum() + 0.05)
    assert_allclose(steps(prior.components["rise 27, near 25%"]), want)
    grid = smooth_prior(6, order=orders.grid(2, 3), rise=3)
    assert_allclose(grid.weights, [0.45, 0.275, 0.275])
    assert_allclose(steps(grid.components["rise 3, even"]), 7 / 5)


def test_x_spaces_the_steps():
    prior = smooth_prior(list("abcd"), x=[8, 7, 3, 3 - 1e-12], rise=2, decreasing=True)
    assert_allclose(steps(prior.components["rise 2, even"]), [0.4, 1.6, 1e-6])


def test_no_order_is_jeffreys_prior_for_each_arm():
    posterior = smooth_prior(2, order=[]).update([1, 7], trials=10)
    assert_allclose(posterior.median(), stats.beta([1.5, 7.5], [9.5, 3.5]).median(), rtol=1e-11)


def test_a_tie_counts_as_one_level():
    tied = smooth_prior(3, order="0 = 1 < 2").update([1, 2, 7], trials=10).mean()
    assert_allclose(tied[1:], smooth_prior(2).update([3, 7], trials=[20, 10]).mean(), rtol=1e-10)


def test_many_levels_do_not_outweigh_the_data():
    won = np.random.default_rng(0).binomial(5, 0.05, 40)
    assert smooth_prior(40).update(won, trials=5).mean().mean() == pytest.approx(
        won.mean() / 5, abs=0.005
    )


def test_one_batch_gives_what_the_components_give_alone():
    prior, won = smooth_prior(4, rise=5), np.array([[0, 1, 3, 5], [4, 2, 2, 0]])
    posterior = prior.update(won, trials=5)
    evidence = [own.predictive_logpmf(won, trials=5) for own in prior.components.values()]
    weights = prior.weights * np.exp(evidence).T
    assert_allclose(posterior.weights, weights / weights.sum(axis=1, keepdims=True), rtol=1e-10)

    def average(ask):
        found = [ask(own) for own in posterior.components.values()]
        return np.einsum("tc,ct...->t...", posterior.weights, found)

    summary = posterior.summary()
    assert_allclose(summary["mean"], average(lambda d: d.mean()).ravel(), rtol=1e-10)
    lower = summary["lower"].to_numpy().reshape(2, 4)
    assert_allclose(average(lambda d: d.marginals().cdf(lower)), 0.025, rtol=1e-10)
    for ask in [
        lambda d: d.difference(2, 1).sf(0.1),
        lambda d: d.odds_ratio(1, 2).pdf(0.6),
        lambda d: d.ratio(0, 3).mean(),
        lambda d: d.rate_at(1.5).moment(2),
    ]:
        assert_allclose(ask(posterior), average(ask), rtol=1e-8)


def test_absent_levels_and_pickles():
    counts = Counts([[1, np.nan, 4], [0, 2, 5]], trials=6, names=["p", "q"], missing="absent")
    posterior = smooth_prior(3, rise=2, seed=0).update(counts)
    twin = pickle.loads(pickle.dumps(posterior))
    assert len(twin.summary()) == 5
    assert_equal(twin.rvs(2), posterior.rvs(2))
    alone = smooth_prior(3, rise=2).update([0, 2, 5], trials=6)
    assert_allclose(twin.loc["q"].mean(), alone.mean(), rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"levels": 0}, "levels"),
        ({"rise": (3, 1)}, r"\(low, high\)"),
        ({"rise": 0}, "positive"),
        ({"a": [1, 1, 1]}, "one number"),
        ({"x": [1, 3, 2]}, "rise or fall"),
        ({"x": [1, 1, 1]}, "rise or fall"),
        ({"x": [1, 2, 3], "order": "0 < (1, 2)"}, "spaces a chain"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        smooth_prior(**{"levels": 3, **options})


class TestNesting:
    UP, DOWN, SAME = (ordered_beta([1, 2], 1, order=h) for h in ("0 < 1", "0 > 1", "0 = 1"))
    NESTED = ordered_beta_mixture({"differ": ordered_beta_mixture([UP, DOWN], [3, 1]), "no": SAME})
    FLAT = ordered_beta_mixture([UP, DOWN, SAME], [3, 1, 4])

    def test_a_mixture_counts_as_one_hypothesis(self):
        got, want = (prior.update([2, 7], trials=9) for prior in (self.NESTED, self.FLAT))
        assert_allclose(got.weights, [want.weights[:2].sum(), want.weights[2]], rtol=1e-12)
        assert_allclose(self.NESTED.compare([2, 7], trials=9).posterior, got.weights, rtol=1e-12)
        assert_allclose(got.summary(), want.summary(), rtol=1e-11)
        assert_allclose(got.rvs(4000, rng=0).mean(axis=0), want.mean(), atol=0.01)

    def test_a_pair_that_some_component_ties_is_refused(self):
        with pytest.raises(ValueError, match="tied or the same in a component"):
            self.NESTED.difference(1, 0)

    @pytest.mark.parametrize(
        ("name", "advice"),
        [("mode", "median"), ("log_bayes_factor", "compare")],
    )
    def test_what_cannot_exist_says_what_to_use(self, name, advice):
        with pytest.raises(AttributeError, match=advice):
            getattr(self.NESTED, name)


def test_positions_that_stand_in_for_the_priors_x_warn():
    x = [10, 20, 40, 80]
    posterior = smooth_prior(4, x=x, rise=4).update([1, 3, 7, 9], trials=10)
    for dist in posterior, pickle.loads(pickle.dumps(posterior)), ordered_beta_mixture([posterior]):
        for ask in dist.threshold, dist.rate_at:
            with pytest.warns(RuntimeWarning, match="Pass `x` to this call too"):
                ask(0.5)
    assert 20 < posterior.threshold(0.5, x=x).median() < 40
    smooth_prior(x, x=np.log(x)).threshold(0.5)
    smooth_prior(4, x=range(4)).threshold(0.5)


def test_a_table_that_lacks_most_levels_warns():
    counts = Counts([[0, 1], [0, 1, 2, 4, 5]], trials=5, names=["a", "b"], missing="absent")
    with pytest.warns(RuntimeWarning, match=r"most of the 5 levels are absent.*'a'.*curve_prior"):
        smooth_prior(5, rise=4).update(counts)
    smooth_prior(5, order=[]).update(counts)
    smooth_prior(4, rise=4).update(Counts([[0, 1], [0, 1, 2, 4]], trials=5, missing="absent"))


def test_large_shapes_shrink_the_rise():
    draws = smooth_prior(5, rise=6, a=5, b=15).rvs(2000, rng=0)
    odds = np.log(draws / (1 - draws))
    assert 1.5 < np.mean(odds[:, -1] - odds[:, 0]) < 2.5


def test_the_advice_on_bayes_factors_is_safe_to_follow():
    with pytest.raises(AttributeError, match=r"order_test.*same shapes"):
        smooth_prior(6).log_bayes_factor([40, 32, 26, 20, 14, 10], trials=1000)
    rivals = {"rises": ordered_beta([1] * 6, 1), "free": ordered_beta([1] * 6, 1, order=[])}
    found = ordered_beta_mixture(rivals).compare([40, 32, 26, 20, 14, 10], trials=1000)
    assert found.posterior["rises"] < 1e-3


def test_means_at_many_points_need_only_the_levels_means():
    posterior = smooth_prior(10).update(np.arange(10), trials=10)
    at = np.linspace(0, 9, 300_000)
    tracemalloc.start()
    means = posterior.rate_at(at).mean()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(means, np.interp(at, range(10), posterior.mean()), rtol=1e-12)
    assert peak < 2e8


def test_far_tails_of_a_long_chain_give_their_reason_and_keep_their_digits(monkeypatch):
    curve = ordered_beta([0.01] * 120, 0.01, smoothing=20).update(np.arange(120) // 3, trials=40)
    reasons = set()
    monkeypatch.setattr(calls, "_judge", lambda *given: reasons.add(calls._call.cause))
    tails = curve.marginals().cdf(0.05)
    assert any("probabilities are so small" in (reason or "") for reason in reasons)
    counts = curve.count_below_pmf(0.05)[::-1].cumsum()[::-1][1:]
    assert_allclose(tails, counts, rtol=1e-9, atol=1e-300)


def test_untried_cells_of_a_grid_warn_until_they_have_been_tried():
    prior, edges = smooth_prior(9, order=orders.grid(3, 3)), np.array([1, 1, 1, 1, 0, 0, 1, 0, 0])
    with pytest.warns(RuntimeWarning, match="4 of the 9 levels have no trials.*orders.monotone"):
        prior.update(edges, trials=3 * edges)
    prior.update(np.arange(9) // 3, trials=3).update(edges, trials=3 * edges)
    smooth_prior(9).update(edges, trials=3 * edges)
