"""The members that all distributions share, held against a plain distribution's."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from orderedbeta_stats import Counts, ordered_beta, ordered_beta_frozen, ordered_beta_mixture
from orderedbeta_stats._core.distribution import Distribution

POINT, WON = [0.2, 0.5, 0.5, 0.9], [1, 2, 0, 3]


def of_law(law):
    return law.mean(), law.cdf(0.3), law.ppf(0.4)


QUESTIONS = {
    "argmax_pmf": lambda d: d.argmax_pmf(),
    "argmin_pmf": lambda d: d.argmin_pmf(),
    "batch_shape": lambda d: d.batch_shape,
    "cdf": lambda d: (d.cdf(POINT), d.cdf(POINT, lower_limit=[0.3, 0.1, 0.1, 0.2])),
    "count_below_pmf": lambda d: d.count_below_pmf(0.4),
    "cov": lambda d: d.cov(),
    "difference": lambda d: of_law(d.difference(3, 0)),
    "dim": lambda d: d.dim,
    "expected_loss": lambda d: (d.expected_loss(), d.expected_loss(minimize=True)),
    "interval": lambda d: (d.interval(0.8), d.interval(0.8, kind="shortest")),
    "log_probability": lambda d: d.log_probability("3 < 0.7"),
    "logcdf": lambda d: (d.logcdf(1e-200), d.logcdf(POINT, lower_limit=[0.3, 0.1, 0.1, 0.2])),
    "logpdf": lambda d: d.logpdf(POINT),
    "logsf": lambda d: d.logsf(POINT),
    "marginal": lambda d: (*of_law(d.marginal(1)), d.marginal(1).entropy()),
    "marginals": lambda d: (*of_law(d.marginals()), *d.marginals().stats("vsk")),
    "mean": lambda d: d.mean(),
    "median": lambda d: d.median(),
    "moment": lambda d: d.moment([1, 0, 2, 0], 0.5),
    "odds_ratio": lambda d: d.odds_ratio(3, 0).cdf(5),
    "pdf": lambda d: d.pdf(POINT),
    "predictive_logpmf": lambda d: d.predictive_logpmf(WON, trials=3),
    "probability": lambda d: d.probability("3 < 0.7"),
    "rate_at": lambda d: of_law(d.rate_at(2.5)),
    "ratio": lambda d: d.ratio(0, 3).cdf(0.5),
    "sf": lambda d: d.sf(POINT),
    "std": lambda d: d.std(),
    "summary": lambda d: d.summary(0.9).to_numpy(),
    "threshold": lambda d: (d.threshold(0.5).cdf(2.5), d.threshold(0.5).median()),
    "update": lambda d: d.update(WON, trials=3).mean(),
    "var": lambda d: d.var(),
}
OTHERWISE_TESTED = {"labels", "loc", "names", "order", "random_state", "rvs", "sample"}

KINDS = {
    "chain": {},
    "tie": {"order": "0 < 1 = 2 < 3"},
    "bounded": {"order": "0.1 < 0 < 1 < 2 < 3 < 0.95"},
    "smoothed batch": {"smoothing": 2.0},
}


def test_every_shared_member_is_asked_and_written_once():
    shared = {name for name in dir(Distribution) if not name.startswith("_")}
    assert shared == QUESTIONS.keys() | OTHERWISE_TESTED
    for family in ordered_beta_frozen, ordered_beta_mixture:
        assert not shared & vars(family).keys()


@pytest.mark.parametrize("kind", KINDS)
def test_a_mixture_of_one_answers_as_its_component_does(kind):
    rng = np.random.default_rng(len(kind))
    a, b = rng.uniform(1, 6, (2, 2, 4) if "batch" in kind else (2, 4))
    component = ordered_beta(a, b, **KINDS[kind])
    mixture = ordered_beta_mixture([component])
    for name, ask in QUESTIONS.items():
        assert_allclose(ask(mixture), ask(component), rtol=1e-9, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("sampler", ["inversion", "rejection", "gibbs"])
def test_a_mixture_of_one_draws_as_its_component_does(sampler):
    component = ordered_beta([1, 2, 3], [3, 2, 1])
    rng = np.random.default_rng(0)
    rng.random(50)  # These choose among the components.
    expected = component.rvs(50, rng, sampler=sampler)
    assert_array_equal(ordered_beta_mixture([component]).rvs(50, rng=0, sampler=sampler), expected)


def test_a_mixture_of_one_keeps_its_labels_and_names():
    counts = Counts([[1, 2], [0, 3]], trials=4, labels=["low", "high"], names=["north", "south"])
    component = ordered_beta(1, 1, labels=counts.labels).update(counts)
    mixture = ordered_beta_mixture([component])
    assert (mixture.labels, mixture.names) == (component.labels, component.names)
    assert_allclose(mixture.loc["south"].mean(), component.loc["south"].mean(), rtol=1e-12)


class TestMixtures:
    two = ordered_beta_mixture([ordered_beta([2, 3], 4), ordered_beta([5, 9], 1)], [1, 3])

    def test_the_density_is_the_weighted_sum(self):
        each = [own.pdf([0.4, 0.8]) for own in self.two.components.values()]
        assert_allclose(self.two.pdf([0.4, 0.8]), np.dot(each, [0.25, 0.75]), rtol=1e-13)
        total = integrate.dblquad(lambda x, y: self.two.pdf([x, y]), 0, 0.5, 0, lambda y: y)[0]
        assert_allclose(total, self.two.cdf(0.5), rtol=1e-8)

    def test_logs_stay_finite_where_probabilities_underflow(self):
        rivals = [ordered_beta([a, a], 1) for a in (500, 600)]
        expected = np.log(0.5) + 1000 * np.log(0.1)
        assert_allclose(ordered_beta_mixture(rivals).logcdf(0.1), expected, rtol=1e-12)

    def test_different_ties_leave_no_joint_density(self):
        rivals = [ordered_beta([1, 1], 1, order=order) for order in ("0 < 1", "0 = 1")]
        with pytest.raises(ValueError, match=r"different ties.*marginal"):
            ordered_beta_mixture(rivals).logpdf([0.5, 0.5])

    @pytest.mark.parametrize("mass", [0.05, 0.15, 0.5, 0.9])
    def test_the_shortest_interval_is_found_among_several_peaks(self, mass):
        shapes, weights = [(20, 80), (6000, 4000), (80, 10)], [0.45, 0.17, 0.38]
        mixture = ordered_beta_mixture([ordered_beta(*own) for own in shapes], weights)
        x = np.linspace(0, 1, 400_001)
        cdf = np.dot(weights, [stats.beta.cdf(x, *own) for own in shapes])
        widths = (np.interp(cdf + mass, cdf, x) - x)[cdf + mass < 1]
        (low,), (high,) = mixture.interval(mass, kind="shortest")
        assert_allclose(high - low, widths.min(), atol=1e-6)
        assert_allclose(np.diff(mixture.marginal(0).cdf([low, high])), mass, rtol=1e-10)

    def test_components_may_differ_in_their_digits(self):
        exact = ordered_beta([1, 1], 1, method="taylor", dps=20)
        mixture = ordered_beta_mixture([exact, ordered_beta([1, 1], 1)]).update([0, 1], trials=1)
        plain = ordered_beta([1, 2], [2, 1])
        for ask in lambda d: d.mean(), lambda d: d.cdf(0.6), lambda d: d.count_below_pmf(0.3):
            assert_allclose(ask(mixture), ask(plain), rtol=1e-12)

    @pytest.mark.parametrize("option", [{"shared": True}, {"bounds": (1, 2)}, {"smoothing": True}])
    def test_options_for_shapes_say_why_they_cannot_apply(self, option):
        with pytest.raises(ValueError, match="learns only its weights"):
            self.two.empirical_bayes([[1, 2]] * 30, trials=3, **option)
        names = inspect.signature(self.two.empirical_bayes).parameters
        assert list(names) == list(inspect.signature(ordered_beta(1, 1).empirical_bayes).parameters)

    def test_a_start_says_why_it_cannot_apply(self):
        with pytest.raises(ValueError, match="takes no `start`"):
            self.two.rvs(sampler="gibbs", start=[0.1, 0.2])


def test_a_density_one_float_from_a_bound_follows_its_power_law():
    # Level 0 must lie between the bound and the point, so the density grows like the distance.
    marginal = ordered_beta([2, 3, 4], 3, order="0.1 < 0 < 1 < 2").marginal(1)
    x = np.array([np.nextafter(0.1, 1), 0.1 + 1e-12])
    assert_allclose(np.diff(marginal.logpdf(x)), np.diff(np.log(x - 0.1)), rtol=1e-8)
