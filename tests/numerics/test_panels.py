"""The tools under both routes, each by itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from orderedbeta_stats._families.beta.chebyshev.adaptive.cumulative import Cumulative
from orderedbeta_stats._families.beta.chebyshev.direct.route import _accumulate
from orderedbeta_stats._numerics.panels import basis, logits, positions, products
from orderedbeta_stats._numerics.panels.mesh import nodes
from orderedbeta_stats._numerics.panels.pieces import Pieces

EDGES = np.array([-2.0, -1, 0, 0.5, 2])


@pytest.mark.parametrize("size", [20, 24])
def test_a_basis_integrates_differentiates_and_interpolates(size):
    panel = basis.Basis(size)
    values, t = np.exp(panel.nodes), np.array([-1, 0.123, 1])
    assert_allclose(values @ panel.integrate, values - np.exp(-1), atol=2e-15)
    assert_allclose(values @ panel.differentiate, values, atol=1e-12)
    assert_allclose(values @ panel.cardinal(t), np.exp(t), rtol=1e-15)
    assert panel.cells.dtype == float
    assert panel.truncation_error(values) < 1e-15 < 1e-4 < panel.truncation_error(abs(panel.nodes))


@pytest.mark.parametrize("count", [10, 20_000])
def test_a_table_of_the_logistic_distribution(count):
    edges = np.arange(-40.0, 41)
    table, u = Cumulative(edges, special.log_expit(nodes(edges))), np.linspace(-30, 5, count)
    deficit = -special.log_expit(u)
    assert_allclose(table.fast_deficit(u[::9], count)(u), deficit, rtol=1e-13, atol=3e-14)
    assert_allclose(table.fast_invert(deficit[::9], count)(deficit), u, atol=1e-11)
    assert_allclose(table.lower_half().deficit(u[u < 0]), deficit[u < 0], rtol=1e-14)


@pytest.mark.parametrize("count", [1, 10, 5000])
def test_pieces_give_each_point_its_own_function(count):
    rates, rng = np.array([1, 2]), np.random.default_rng(0)
    pieces = Pieces(basis.ADAPTIVE, EDGES, np.exp(rates[:, None, None] * nodes(EDGES)), count)
    u, function = rng.uniform(-2, 2, count), rng.integers(2, size=count)
    assert_allclose(
        pieces.at(function, *pieces.locate(function, u)), np.exp(rates[function] * u), rtol=1e-13
    )
    assert_allclose(pieces.invert(function, np.exp(rates[function] * u))[0], u, atol=1e-13)
    for tilt in 0.0, 3.0, 30.0:
        limit = np.minimum(u + 1 / (1 + tilt), 2)
        target = np.exp(rates[function] * u + tilt * (u - limit))
        assert_allclose(
            pieces.invert_tilted(function, target, tilt + 0 * u, limit, False)[0], u, atol=1e-13
        )
    assert_allclose(pieces.descend_one(1.0, lambda value: value / 2)[0], 1 - np.log(2), rtol=1e-13)


def test_positions_keep_the_gap_between_neighbouring_floats():
    x = np.array([1e-300, 0.3, 1 - 2**-40])
    gap = positions.distance(*positions.logits(np.array([x, np.nextafter(x, 1)])))
    assert_allclose(
        gap, np.log1p(np.spacing(x) / x) - np.log1p(-np.spacing(x) / (1 - x)), rtol=1e-12
    )
    start = positions.logits(x)
    stop = positions.moved(start, 1e-20)
    assert_allclose(positions.distance(start, positions.between(start, stop)), 5e-21, rtol=1e-8)


def test_logits_have_relative_accuracy():
    x = np.array([5e-324, 1e-300, 0.1, 0.5 - 2**-54, 0.5 + 2**-30, 1 - 2**-53])
    with np.errstate(over="ignore"):
        assert_allclose(logits.logit(x), positions.logits(x).real, rtol=3e-16)


@pytest.mark.parametrize("columns", [7, 1200, 1201])
def test_products_in_strips(columns):
    rng = np.random.default_rng(0)
    matrix, values = rng.random((24, 25)), rng.random((2, 25, columns))
    assert_allclose(products.times(matrix, values), matrix @ values, rtol=1e-14)


@pytest.mark.parametrize("target", [slice(0, 1), 0, np.array([0])])
def test_a_term_may_have_any_number_of_factors(target):
    out, rows = np.zeros((1, 2)), target if isinstance(target, slice) else np.array([0])
    factors = [(np.full((1, 2), value), rows) for value in (2.0, 3.0, 5.0)]
    _accumulate(out, target, factors, np.array([1.0, 7.0]))
    assert_allclose(out, [[30, 210]])
