"""The paper's two algorithms as printed."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from orderedbeta_stats import published
from orderedbeta_stats.special import generalized_beta

from helpers import PAPER

FLOATS = [(np.array(a, float), np.array(b, float), float(value)) for a, b, value in PAPER]
ALGORITHMS = [published.taylor, published.chebyshev]


@pytest.mark.parametrize(("a", "b", "value"), FLOATS)
def test_chebyshev_reproduces_the_paper(a, b, value):
    assert_allclose(published.chebyshev(a, b, terms=64), value, rtol=1e-12)


def test_the_paper_s_third_example_at_its_own_lengths():
    a, b, value = FLOATS[2]
    assert_allclose(published.taylor(a, b, terms=50), value, rtol=1e-12)
    assert_allclose(published.chebyshev(a, b, terms=20), value, rtol=1e-12)


@pytest.mark.parametrize(("algorithm", "rate"), [(published.taylor, 2), (published.chebyshev, 5.8)])
def test_rates_of_convergence(algorithm, rate):
    a, b, value = FLOATS[0]
    first, second = (abs(algorithm(a, b, terms=terms) - value) for terms in (4, 12))
    assert rate < (first / second) ** (1 / 8) < 1.5 * rate


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_any_z(algorithm):
    a, b, _ = FLOATS[0]
    z = np.array([[0, 0.1, 0.5, 0.5001], [0.97, 1, 1.5, np.nan]])
    assert_allclose(algorithm(a, b, z, terms=60), generalized_beta(a, b, z), rtol=1e-12)


def test_taylor_needs_more_digits_for_the_second_example():
    with pytest.warns(RuntimeWarning, match="cancellation"):
        rough = published.taylor(*FLOATS[1][:2], terms=200)
    assert 1e-8 < abs(rough / FLOATS[1][2] - 1) < 1e-2
    a, b, value = PAPER[1]
    assert (
        abs(
            Fraction(mpmath.nstr(published.taylor(a, b, terms=200, dps=60), 40)) / Fraction(value)
            - 1
        )
        < 1e-30
    )


def test_taylor_with_digits_at_any_z():
    a, b, _ = PAPER[0]
    z = ["0", "0.2", "0.75"]
    got = published.taylor(a, b, z, terms=110, dps=40)
    want = generalized_beta(a, b, z, method="taylor", dps=40)
    assert [mpmath.nstr(v, 30) for v in got] == [mpmath.nstr(v, 30) for v in want]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("n", "a", "b"), [(3, 20, 20), (3, 50, 50), (10, 10, 10), (3, 200, 800)])
def test_ordinary_data_warns(algorithm, n, a, b):
    with pytest.warns(RuntimeWarning, match="cancellation"):
        algorithm([a] * n, b, terms=256)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_subtraction_above_one_half_warns(algorithm):
    with pytest.warns(RuntimeWarning, match="cancellation"):
        algorithm([1] * 40, 1, 0.51, terms=64)
