"""The generalized beta function: the paper's values, its Proposition 1, and closed forms."""

from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import integrate
from scipy import special as sc

from orderedbeta_stats import ordered_beta
from orderedbeta_stats.special import generalized_beta, log_generalized_beta

from helpers import CASES, METHODS, PAPER, assert_log_close

A, B = np.array([1.5, 2.25, 7.0, 3.0]), np.array([4.0, 1.75, 2.5, 6.0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("a", "b", "value"), PAPER)
def test_paper_values(a, b, value, method):
    got = generalized_beta(np.array(a, float), np.array(b, float), method=method)
    assert_allclose(got, float(value), rtol=1e-12)


@pytest.mark.parametrize(("a", "b", "value"), PAPER)
def test_every_printed_digit(a, b, value):
    got = generalized_beta(a, [Fraction(v) for v in b], method="taylor", dps=40)
    assert isinstance(got, mpmath.mpf)
    last_place = Fraction(10) ** Decimal(value).as_tuple().exponent
    assert abs(Fraction(mpmath.nstr(got, 40)) - Fraction(value)) < last_place


@pytest.mark.parametrize("method", METHODS)
class TestProposition1:
    @pytest.fixture
    def beta(self, method):
        return lambda a, b, z=1: generalized_beta(a, b, z, method=method) if len(a) else 1

    def test_i_symmetry(self, beta):
        assert_allclose(beta(A, B), beta(B[::-1], A[::-1]), rtol=1e-12)

    @pytest.mark.parametrize("z", [0.03125, 0.5, 0.9375])
    def test_ii_sum_over_splits(self, beta, z):
        terms = [beta(A[:k], B[:k], z) * beta(B[k:][::-1], A[k:][::-1], 1 - z) for k in range(5)]
        assert_allclose(sum(terms), beta(A, B), rtol=1e-12)

    @pytest.mark.parametrize("z", [0.1, 0.8])
    def test_iii_alternating_sum(self, beta, z):
        terms = [beta(A[:k], B[:k], z) * beta(A[k:][::-1], B[k:][::-1], z) for k in range(5)]
        assert_allclose(sum(terms[::2]), sum(terms[1::2]), rtol=1e-12)

    def test_iv_last_component(self, beta):
        def integrand(x):
            return x ** (A[-1] - 1) * (1 - x) ** (B[-1] - 1) * beta(A[:-1], B[:-1], x)

        assert_allclose(integrate.fixed_quad(integrand, 0, 0.7, n=25)[0], beta(A, B, 0.7), 1e-12)

    def test_v_any_component(self, beta):
        def integrand(x):
            others = beta(A[:2], B[:2], x) * beta(B[3:], A[3:], 1 - x)
            return x ** (A[2] - 1) * (1 - x) ** (B[2] - 1) * others

        assert_allclose(integrate.fixed_quad(integrand, 0, 1, n=50)[0], beta(A, B), rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_one_component_is_the_incomplete_beta_function(method):
    z = np.array([[0, 1e-30, 0.3], [0.9, 1 - 1e-12, 1]])
    got = generalized_beta(2.5, 0.25, z, regularized=True, method=method)
    assert_allclose(got, sc.betainc(2.5, 0.25, z), rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_ends_and_outside(method):
    got = log_generalized_beta(A, B, [-0.1, 0, 1, 1.1, np.nan], regularized=True, method=method)
    assert_equal(got, [np.nan, -np.inf, 0, np.nan, np.nan])
    assert generalized_beta(A, B, [], method=method).shape == (0,)


@pytest.mark.parametrize("n", [2, 30, 1000])
@pytest.mark.parametrize(("low", "high"), [(1e-6, 1e-5), (0.1, 50), (1e-6, 1e9), (1e8, 1e9)])
def test_unit_b_has_a_closed_form(n, low, high):
    a = np.exp(np.random.default_rng(n).uniform(np.log(low), np.log(high), n))
    z = np.array([1e-300, 0.5, 1 - 1e-9, 1])
    sums = np.array(list(accumulate(map(Fraction, a))), float)
    want = sums[-1] * np.log(z) - np.log(sums).sum()
    assert_log_close(ordered_beta(a, 1), log_generalized_beta(a, 1, z), want)


@pytest.mark.parametrize("case", CASES)
def test_methods_agree(case):
    z = [1e-200, 1e-3, 0.4, 0.97, 1 - 1e-14, 1]
    got, want = (log_generalized_beta(*CASES[case], z, method=method) for method in METHODS)
    assert_log_close(ordered_beta(*CASES[case]), got, want)
