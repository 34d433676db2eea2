"""The tools under both routes, each by itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import special

from orderedbeta_stats._engines.chebyshev.panels import basis, logits, positions, products
from orderedbeta_stats._engines.chebyshev.panels.mesh import Mesh, nodes, resample
from orderedbeta_stats._engines.chebyshev.panels.pieces import Pieces
from orderedbeta_stats._engines.chebyshev.panels.table import Table, deficits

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


class TestMesh:
    def test_cut_keeps_the_function(self):
        mesh, values = Mesh.from_edges(EDGES).cut(
            np.sin(nodes(EDGES)), np.array([0]), np.array([[0.25, 0.5, 7]])
        )
        assert_equal(mesh.edges, [-2, -1, 0, 0.25, 0.5, 2])
        assert_allclose(values, np.sin(nodes(mesh.edges)), atol=1e-15)

    def test_a_new_span_trims_one_row_and_extends_another(self):
        mesh = Mesh(np.array([0.0, 1, 0]), np.array([1.0, 2, 1]), np.array([0, 0, 1]), np.zeros(2))
        span = np.array([0.5, 0]), np.array([1.5, 3])
        mesh, values = mesh.cut(np.ones((3, basis.NODES)), np.array([1]), np.array([[2.0]]), span)
        assert_equal(
            [mesh.row, mesh.left, mesh.right],
            [[0, 0, 1, 1, 1], [0.5, 1, 0, 1, 2], [1, 1.5, 1, 2, 3]],
        )
        assert_allclose(mesh.integrals(values), [0.5, 0.5, 1, 0, 0], rtol=1e-14)
        assert_equal(mesh.sum_beyond(np.ones(5)), [1, 0, 2, 1, 0])
        assert_equal(mesh.scan(np.ones(5), 2.0, np.array([0, 1])), [0, 1, 1, 3, 7])

    def test_only_smooth_neighbours_are_joined(self):
        edges = np.array([-1, -0.75, -0.25, 0.25, 0.5])
        values = np.abs(nodes(edges) - 0.25)
        mesh, joined = Mesh.from_edges(edges).joined(values, np.full(4, 1e-14), parity=0)
        assert_equal(mesh.edges, [-1, -0.25, 0.25, 0.5])
        assert_allclose(joined, np.abs(nodes(mesh.edges) - 0.25), atol=1e-15)

    def test_resample(self):
        finer = np.array([-1, -0.5, 0, 0.5, 1])
        assert_allclose(
            resample(EDGES, np.cos(nodes(EDGES)), finer), np.cos(nodes(finer)), rtol=1e-14
        )


@pytest.mark.parametrize("count", [10, 20_000])
def test_a_table_of_the_logistic_distribution(count):
    edges = np.arange(-40.0, 41)
    table, u = Table(edges, special.expit(-nodes(edges))), np.linspace(-30, 5, count)
    deficit = -special.log_expit(u)
    assert_allclose(table.fast_deficit(u[::9], count)(u), deficit, rtol=1e-13, atol=3e-14)
    assert_allclose(table.fast_invert(deficit[::9], count)(deficit), u, atol=1e-11)
    assert_allclose(table.lower_half().deficit(u[u < 0]), deficit[u < 0], rtol=1e-14)


@pytest.mark.parametrize("count", [1, 10, 5000])
def test_pieces_give_each_point_its_own_function(count):
    rates, rng = np.array([1, 2]), np.random.default_rng(0)
    pieces = Pieces(basis.ADAPTIVE, EDGES, np.exp(rates[:, None, None] * nodes(EDGES)), count)
    u, function = rng.uniform(-2, 2, count), rng.integers(2, size=count)
    assert_allclose(pieces.at(function, *pieces.locate(u)), np.exp(rates[function] * u), rtol=1e-13)
    assert_allclose(pieces.invert(function, np.exp(rates[function] * u))[0], u, atol=1e-13)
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


@pytest.mark.parametrize("count", [0, 1, 7, 900, 3000])
def test_many_tables_are_read_at_once(count):
    """With a constant hazard, the deficit is linear up to the last edge."""
    rates = np.arange(1.0, 6)
    edges = [np.linspace(-4, 4, panels + 1) ** 3 for panels in range(1, 6)]
    tables = [Table(e, np.full((len(e) - 1, 20), r)) for e, r in zip(edges, rates, strict=True)]
    u = np.linspace(-70, 70, count)
    want = np.outer(rates, 64 - u.clip(-64, 64))
    assert_allclose(deficits(tables, u), want, rtol=1e-14, atol=1e-13)
