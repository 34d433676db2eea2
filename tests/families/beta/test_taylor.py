"""The Taylor path: its digits, its exact input, and its independence."""

import copy
import itertools
import pickle
from decimal import Decimal
from fractions import Fraction as F
from functools import partial

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from orderedbeta_stats import ordered_beta
from orderedbeta_stats._families.beta.chebyshev import ChebyshevEngine
from orderedbeta_stats._tools import calls as _calls

mp = mpmath.mp.clone()
mp.dps = 200


def exactly(value):
    return mp.mpf(value.numerator) / value.denominator if isinstance(value, F) else value


def assert_digits(got, want, digits=50):
    got, want = np.array(got, object), np.array(want, object)
    assert got.shape == want.shape
    for value, truth in zip(got.flat, map(exactly, want.flat), strict=True):
        assert isinstance(value, mpmath.mpf)
        assert abs(mp.make_mpf(value._mpf_) - truth) <= abs(truth) * mp.mpf(10) ** -digits


@pytest.fixture
def uniform():
    return ordered_beta([1, 1], 1, method="taylor", dps=50)


def test_every_result_has_its_digits(uniform):
    assert_digits(uniform.order_probability(), F(1, 2))
    assert_digits(uniform.log_normalizer(), -mp.log(2))
    assert_digits(uniform.pdf([["0.1", "0.3"], ["0.3", "0.1"]]), [2, 0])
    assert_digits(uniform.cdf([["0.3", "0.6"], ["inf", 2]]), [F(27, 100), 1])
    assert_digits(uniform.logsf(["0.4", "0.7"]), mp.log(exactly(F(27, 100))))
    assert_digits(uniform.cdf(["0.1", "0.6"], lower_limit=["0.3", "0.5"]), F(-1, 25))
    assert_digits(uniform.mean(), [F(1, 3), F(2, 3)])
    assert_digits(uniform.std(), [mp.sqrt(2) / 6] * 2)
    assert_digits(uniform.cov(), [[F(1, 18), F(1, 36)], [F(1, 36), F(1, 18)]])
    assert_digits(uniform.entropy(), -mp.log(2))
    assert_digits(uniform.moment(["1/3", 0]), F(9, 14))
    assert_digits(uniform.count_below_pmf(F(1, 3)), [F(4, 9), F(4, 9), F(1, 9)])
    assert_digits(uniform.predictive_logpmf([1, 0], trials=1), -mp.log(12))
    assert_digits(uniform.log_bayes_factor([0, 1], trials=1), mp.log(5) - mp.log(3))
    assert_digits(uniform.log_bayes_factor([0, 1], trials=1, against="equal"), mp.log(2.5))
    assert_digits(uniform.update(["0.1", 2], trials=3).mode(), [F(1, 30), F(2, 3)])
    assert isinstance(uniform.marginal(0).mean(), float)
    assert uniform.rvs(random_state=0).dtype == float


def test_cancellation_raises_the_precision(uniform):
    tiny = F(1, 10**70)
    assert_digits(uniform.cdf(F(1, 3) + tiny, lower_limit=F(1, 3)), tiny**2)
    assert_digits(uniform.logcdf([1, 1 - tiny]), 2 * mp.log1p(-exactly(tiny)))
    # Two variables with the distribution functions 1 - (1 - x)**200 and x**200.
    separated = ordered_beta([1, 200], [200, 1], method="taylor", dps=30)
    assert_digits(separated.log_order_probability(), mp.log1p(-1 / mp.binomial(400, 200)), 30)


def test_results_that_are_exactly_zero():
    single = ordered_beta(1, 1, method="taylor", dps=20)
    assert_digits([single.logpdf(0.3), single.log_order_probability(), single.logcdf(1)], [0] * 3)


def test_parameters_are_read_exactly():
    dist = ordered_beta(
        ["0.1", F(1, 3), Decimal("0.7"), mp.mpf(1) / 7, 0.25], 1, method="taylor", dps=50
    )
    sums = np.cumsum([F(1, 10), F(1, 3), F(7, 10), F(1, 7), F(1, 4)])
    assert_digits(dist.log_normalizer(), -mp.log(exactly(sums.prod())))


def test_nan_stays_in_its_row(uniform):
    for method in uniform.cdf, uniform.pdf, uniform.sf:
        assert [mpmath.isnan(v) for v in method([[np.nan, 0.5], [0.2, 0.5]])] == [True, False]


def test_it_never_uses_the_chebyshev_engine(monkeypatch):
    monkeypatch.setattr(ChebyshevEngine, "__init__", None)
    dist = ordered_beta([1, 1], 1, method="taylor")
    assert_allclose(dist.marginal(1).ppf(0.25), 0.5, rtol=1e-14)
    assert_allclose(dist.marginal(1).entropy(), 0.5 - np.log(2), rtol=1e-11)
    assert_allclose(dist.cov()[0, 1], 1 / 36, rtol=1e-14)
    assert_allclose(dist.cdf([0.25, 0.5]), 3 / 16, rtol=1e-14)


@pytest.fixture
def slow_machine(monkeypatch):
    """Every look at the clock finds it 5 ms later, whatever the speed of this machine."""
    monkeypatch.setattr(_calls, "monotonic", partial(next, itertools.count(0, 0.005)))


@pytest.mark.usefixtures("slow_machine")
class TestTimeWarning:
    @pytest.mark.parametrize(
        "call",
        [
            lambda dist: dist.log_order_probability(),
            lambda dist: dist.cdf([0.3, 0.4]),
            lambda dist: dist.cov(),
            lambda dist: dist.marginal(0).ppf(0.5),
        ],
    )
    def test_one_long_series_warns_from_its_pace(self, call):
        dist = ordered_beta([1e8, 9e8], [9e8, 1e8], method="taylor")
        with pytest.raises(RuntimeWarning, match=r"at least \d+ (hours|days).*method='taylor'"):
            call(dist)
        assert _calls.monotonic() < 5

    @pytest.mark.parametrize("name", ["median", "entropy"])
    def test_many_components_add_up_to_a_warning(self, name):
        marginals = ordered_beta.marginals([100] * 24, 100, method="taylor")
        with pytest.raises(RuntimeWarning, match="method='taylor' slows down"):
            getattr(marginals, name)()
        assert _calls.monotonic() < 10

    def test_a_short_call_does_not_warn(self):
        assert_allclose(ordered_beta.mean([1, 1], 1, method="taylor"), [1 / 3, 2 / 3], rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0." + "3" * 5000, F(10**5000 // 3, 10**5000)),
        ("0.1_1", F(11, 100)),
        (" 1/3 ", F(1, 3)),
        ("1e-3", F(1, 1000)),
        (np.longdouble(1) / 3, F(*(np.longdouble(1) / 3).as_integer_ratio())),
    ],
    ids=["long", "underscore", "ratio", "exponent", "longdouble"],
)
def test_no_exact_input_passes_through_a_float(text, value):
    dist = ordered_beta([text, 1], 1, method="taylor", dps=40)
    assert dist.a[0] == value
    assert pickle.loads(pickle.dumps(dist)).a[0] == value
    assert repr(dist).startswith("ordered_beta(a=['")


def test_gmpy2_numbers_are_read_exactly():
    gmpy2 = pytest.importorskip("gmpy2")
    third = gmpy2.mpfr(1, 200) / gmpy2.mpfr(3, 200)
    dist = ordered_beta([gmpy2.mpq(1, 3), gmpy2.mpz(2), third], 1, method="taylor", dps=40)
    assert list(dist.a) == [F(1, 3), 2, F(*map(int, third.as_integer_ratio()))]


def test_what_is_only_a_float_in_disguise_is_refused():
    class Root:
        def __float__(self):
            return 2**0.5

    for value in Root(), mpmath.pi:
        with pytest.raises(TypeError, match="cannot be read exactly"):
            ordered_beta([value, 1], 1, method="taylor", dps=40)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda v: pickle.loads(pickle.dumps(v))]
)
def test_results_keep_their_digits_when_copied(uniform, clone):
    assert_digits(clone(clone(uniform.mean()[0])), F(1, 3))
    assert_digits(clone(uniform.mean()), [F(1, 3), F(2, 3)])
    signed = uniform.logcdf(["0.1", "0.6"], lower_limit=["0.3", "0.5"])
    assert clone(signed)._mpc_ == signed._mpc_
