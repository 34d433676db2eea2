"""The objects as objects: immutability, laziness, copies, threads and global state."""

import copy
import doctest
import inspect
import multiprocessing
import pickle
import pickletools
import subprocess
import sys
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from operator import methodcaller
from pathlib import Path

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import orderedbeta_stats
from orderedbeta_stats import (
    curve_prior,
    ordered_beta,
    ordered_beta_frozen,
    orders,
    plotting,
    published,
    special,
)
from orderedbeta_stats._families.beta.chebyshev.recursion import Messages

from helpers import CASES, METHODS, simulated

FIXTURES = Path(__file__).parents[2] / "fixtures"
COPIERS = [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]

FROZEN_ONLY = [
    "argmin_pmf",
    "log_normalizer_gradient",
    "empirical_bayes",
    "difference",
    "ratio",
    "odds_ratio",
    "rate_at",
    "threshold",
]


def exercise(dist):
    x = np.linspace(0.2, 0.6, dist.dim)
    return dist.cov(), dist.logcdf(x), dist.marginal(1).ppf(0.3), dist.rvs(3, rng=0)


def test_immutable():
    a = np.array([1.0, 2.0])
    dist = ordered_beta(a, 1)
    a[0] = 5
    assert_equal(dist.a, [1, 2])
    with pytest.raises(ValueError, match="read-only"):
        dist.b[0] = 5
    for name in "a", "b", "dim", "decreasing", "method", "dps", "anything":
        with pytest.raises(AttributeError):
            setattr(dist, name, 1)


def test_repr():
    assert repr(ordered_beta([1, 2.5], 1e9)) == (
        "ordered_beta(a=[1, 2.5], b=[1000000000, 1000000000])"
    )
    assert repr(ordered_beta(range(1, 99), 1, decreasing=True)) == (
        "ordered_beta(a=[1, 2, 3, ..., 96, 97, 98], b=[1, 1, 1, ..., 1, 1, 1], decreasing=True)"
    )
    assert repr(ordered_beta("0.1", 2, method="taylor", dps=30)) == (
        "ordered_beta(a=['1/10'], b=['2'], method='taylor', dps=30)"
    )


def test_tables_are_built_lazily_and_once(monkeypatch):
    passes, pass_inward = [], Messages._pass_inward
    monkeypatch.setattr(
        Messages, "_pass_inward", lambda *a, **k: passes.append(1) or pass_inward(*a, **k)
    )
    dist = ordered_beta([3e6, 2e6, 1e6], 2e6).update(1, trials=3)
    marginals = dist.marginals()
    assert not passes
    dist.rvs(rng=0), dist.log_normalizer(), marginals.median(), marginals.dist(2).entropy()
    assert len(passes) == 1


def test_the_generator_passes_its_methods_on():
    a, b, x = [4, 3, 2], [2, 3, 5], [0.7, 0.5, 0.1]
    dist = ordered_beta(a, b, decreasing=True)
    counts = [[3, 1, 0]], {"trials": 4}
    arguments = {
        **dict.fromkeys(["pdf", "logpdf", "sf", "logsf", "inverse_rosenblatt"], ([x], {})),
        **dict.fromkeys(["cdf", "logcdf"], ([x], {"lower_limit": 0.05})),
        **dict.fromkeys(["update", "predictive_logpmf"], counts),
        "log_bayes_factor": (counts[0], {"failures": 2, "against": "equal"}),
        "moment": ([x], {"beta": 2}),
        "count_below_pmf": ([0.4], {}),
        "marginal": ([0], {}),
        **dict.fromkeys(["probability", "log_probability"], (["0 > 2"], {})),
        **dict.fromkeys(["interval", "summary"], ([], {"confidence": 0.5, "kind": "shortest"})),
        "sample": ([], {"size": 2, "rng": 0}),
        "rvs": ([], {"size": 2, "rng": 0, "sampler": "rejection"}),
    }
    for name, _ in inspect.getmembers(ordered_beta_frozen, inspect.isfunction):
        if not name.startswith("_") and name not in FROZEN_ONLY:
            args, options = arguments.get(name, ([], {}))
            got = getattr(ordered_beta, name)(*args, a, b, decreasing=True, **options)
            want = getattr(dist, name)(*args, **options)
            assert_equal(*(np.array(v.std() if hasattr(v, "rvs") else v) for v in (got, want)))


def test_every_public_callable_has_an_example():
    # The generator's methods point to those of the frozen object.
    callables = [orderedbeta_stats.ordered_beta_marginal, orderedbeta_stats.smooth_prior]
    callables += [type(ordered_beta), ordered_beta.fit]
    for module in special, published, plotting, orders:
        callables += [getattr(module, name) for name in module.__all__]
    for kind in ordered_beta_frozen, orderedbeta_stats.ordered_beta_mixture:
        members = inspect.getmembers(kind, inspect.isfunction)
        callables += [kind, *(member for name, member in members if name[0] != "_")]
    assert [c.__name__ for c in callables if ">>>" not in (c.__doc__ or "")] == []


@pytest.mark.parametrize("name", ["Counts", "ordered_beta_curve", "ordered_beta_mixture"])
def test_the_examples_of_methods_that_pytest_cannot_find(name):
    # These classes name the package as their module, so pytest's doctests skip their methods.
    kind, runner = getattr(orderedbeta_stats, name), doctest.DocTestRunner()
    runner.optionflags = doctest.NORMALIZE_WHITESPACE
    for test in doctest.DocTestFinder().find(kind, module=False, globs={}):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


def test_every_public_callable_has_a_signature():
    found = [getattr(orderedbeta_stats, name) for name in orderedbeta_stats.__all__]
    assert all(inspect.signature(value).parameters for value in found if callable(value))


@pytest.mark.parametrize("clone", COPIERS)
class TestCopies:
    def test_options_and_seeded_state_survive(self, clone):
        dist = ordered_beta(["1/3", 2], 1, decreasing=True, method="taylor", dps=25, seed=1)
        twin = clone(dist)
        assert repr(twin) == repr(dist)
        assert_equal(twin.rvs(3), dist.rvs(3))
        marginal = dist.marginal(0)
        assert_equal(clone(marginal).rvs(3), marginal.rvs(3))

    def test_unseeded_copies_draw_differently(self, clone):
        np.random.seed(0)
        for thing in ordered_beta([2, 3], 1), ordered_beta([2, 3], 1).marginals():
            first, second = clone(thing), clone(thing)
            assert (first.rvs() != second.rvs()).all()

    def test_the_generator_is_a_singleton(self, clone):
        assert clone(ordered_beta) is ordered_beta


def test_pickles_hold_no_tables_and_no_private_module():
    dist = ordered_beta(*CASES["counts"])
    before = pickle.dumps((dist, dist.marginal(1), ordered_beta))
    exercise(dist)
    assert pickle.dumps((dist, dist.marginal(1), ordered_beta)) == before
    words = {word for _, word, _ in pickletools.genops(before) if isinstance(word, str)}
    assert {word for word in words if "orderedbeta" in word} == {"orderedbeta_stats"}


class TestStoredPickles:
    """Each file was written in the format that it names. Never write them again."""

    def load(self, name, version=1):
        return pickle.loads((FIXTURES / f"{name}_format_{version}.pickle").read_bytes())

    def test_a_labelled_batch_with_an_order(self):
        dist = self.load("batch", 2)
        assert_equal(dist.a, [[1, 1, 1, 1], [2, 1, 1, 0.5]])
        assert (dist.labels, dist.decreasing) == (("<5", "b", 3, "d"), True)
        assert str(dist.order) == "(b = 3, d) < `<5`"
        assert_allclose(dist.order_probability(), [1 / 3, 4 / 7], rtol=1e-12)

    def test_the_other_kinds_of_format_2(self):
        order, marginal, exact, number = self.load("others", 2)
        assert order == orders.grid(2, 2)
        assert_allclose(marginal.sf(0.5), 0.5**3, rtol=1e-12)
        assert (list(exact.a), exact.dps, str(exact.order)) == ([Fraction(1, 3), 2], 30, "1 < 0")
        assert mpmath.nstr(number, 30) == "0." + "142857" * 5

    def test_every_kind_of_format_3(self):
        counts, ragged, bounded, mixture, mixed, contrast, marginal = self.load("all", 3)
        assert_equal(counts.successes, [[1, np.nan, 2], [0, 1, 1]])
        assert counts.names == ragged.names == ("x", "y")
        assert_equal(ragged.a, counts.successes + 1)
        assert (str(bounded.order), bounded.decreasing) == ("0.5 < 1 < 0", True)
        assert list(mixture.components) == ["up", "same"]
        assert_allclose(mixture.weights, [0.75, 0.25])
        got = mixed.cdf(0.5), contrast.sf(0.5), marginal.cdf(0.75)
        assert_allclose(got, [0.3125, 0.25, 0.25], atol=1e-10)

    def test_every_kind_of_format_4(self):
        counts, smoothed, nested, contrast, height, threshold, order = self.load("all", 4)
        with pytest.warns(RuntimeWarning, match="order of the labels"):
            ordered_beta(1, 1, labels=counts.labels)
        assert smoothed.smoothing == {("a", "b"): 0.5}
        assert_allclose(smoothed.log_normalizer(), -np.log(1.5 * 2), rtol=1e-12)
        assert_allclose(nested.components["inner"].weights, [0.25, 0.75])
        got = contrast.sf(0.5), height.cdf(0.25), threshold.cdf(1)
        assert_allclose(got, [0.25, 0.125, 0.875], atol=1e-10)
        assert str(ordered_beta(1, 1, labels=[10, 20, 30], order=order).order) == "10 < 20 < 30"

    def test_every_kind_of_format_5(self):
        counts, batch, marginal, ratio, rate, threshold, dose, smooth = self.load("all", 5)
        assert_equal([counts.design_effect, counts.trials], [[4, 4], [4, 4]])
        prior = curve_prior(["x", "y", "z"], order="y < x < z", x=[1, 0, 5], bounds=(0, 0.9))
        assert_equal(batch.loc["a"].mean(), prior.update([1, 4, 9], trials=10).mean())
        assert np.isnan(batch.mean()[1]).tolist() == [True, False, True]
        curve = curve_prior([1, 2, 4], decreasing=True).update([9, 4, 1], trials=10)
        for got, want in [
            (marginal, curve.marginal(label=2)),
            (ratio, curve.ratio(4, 1)),
            (rate, curve.rate_at(3, log=True)),
            (threshold, curve.threshold(0.5)),
            (dose, curve.benchmark_dose(0.2, risk="added")),
        ]:
            assert_equal(got.rvs(3, random_state=0), want.rvs(3, random_state=0))
        with pytest.warns(orderedbeta_stats.OrderWarning):
            smooth.update([90, 10], trials=100)

    def test_every_kind_of_format_6(self):
        draws, fit, threshold, rates, median = self.load("all", 6)
        assert_allclose(draws.values, ordered_beta([1, 2], 1).rvs(3, rng=0), rtol=1e-12)
        assert draws.labels == ("a", "b")
        assert_allclose(fit.rate_at().values, rates.values, rtol=1e-12)
        assert_allclose((fit.rate_at() - rates).mean(), 0, atol=1e-12)
        assert_allclose(threshold.median(), median, rtol=1e-12)

    def test_a_later_format_is_refused(self):
        with pytest.raises(ValueError, match="format 7 needs a later release"):
            orderedbeta_stats._restore(7, "joint")

    def test_frozen(self):
        dist = self.load("frozen")
        assert_equal([dist.a, dist.b], [[3, 2, 1], [1, 1, 1]])
        assert (dist.decreasing, dist.method, dist.dps) == (True, "chebyshev", None)
        assert dist.random_state.random() == np.random.default_rng(7).random()
        assert_allclose(dist.log_normalizer(), -np.log(18), rtol=1e-12)

    def test_exact(self):
        dist = self.load("exact")
        assert (list(dist.a), dist.method, dist.dps) == ([Fraction(1, 3), 2], "taylor", 30)

    def test_marginal(self):
        assert_allclose(self.load("marginal").cdf(0.5), 0.5**6, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_worker_processes(start):
    dist, draws = ordered_beta(*CASES["counts"]), []
    for _ in range(2):
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context(start)) as pool:
            means = list(pool.map(methodcaller("mean"), [dist, dist.marginals()]))
            draws += pool.map(methodcaller("rvs"), [dist, dist, dist.marginals()])
        assert_allclose(means, [dist.mean()] * 2, rtol=1e-14)
    assert len(np.unique(draws)) == np.size(draws)


@pytest.mark.parametrize("method", METHODS)
def test_threads_share_one_object(method):
    def make():
        return ordered_beta([2, 3, 4], [3, 2, 2], method=method)

    dist, interval = make(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(exercise, [dist] * 4))
    finally:
        sys.setswitchinterval(interval)
    assert_equal(results, [exercise(make())] * 4)


@pytest.mark.parametrize("method", METHODS)
def test_global_state_is_neither_changed_nor_relied_on(method):
    want = exercise(ordered_beta(*CASES["tiny"], method=method))
    filters = list(warnings.filters)
    with np.errstate(all="raise"), mpmath.workdps(5):
        got = exercise(ordered_beta(*CASES["tiny"], method=method))
        assert set(np.geterr().values()) == {"raise"}
        assert mpmath.mp.dps == 5
    assert warnings.filters == filters
    assert_equal(got, want)


def test_the_default_path_loads_no_optional_package():
    code = (
        "import sys, orderedbeta_stats as o; d = o.ordered_beta([1, 2], 1); d.cov(); d.cdf(0.5);"
        "print(*sorted({'mpmath', 'matplotlib', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize(
    "evaluate",
    [
        lambda dist, z: dist.rvs(len(z), rng=0),
        lambda dist, z: ordered_beta(2, 3).rvs(len(z), rng=0),
        lambda dist, z: dist.logpdf(np.broadcast_to([0.1, 0.2, 0.3], (len(z), 3))),
        lambda dist, z: dist.marginal(1).logpdf(z),
        lambda dist, z: dist.marginal(1).ppf(z),
        lambda dist, z: dist.marginals().cdf(z[::3, None]),
        lambda dist, z: dist.count_below_pmf(z),
        lambda dist, z: special.generalized_beta(dist.a, dist.b, z),
    ],
)
def test_little_memory_beyond_the_result(evaluate):
    dist, z = ordered_beta(*simulated(3, 50)), np.linspace(0, 1, 10**6)
    tracemalloc.start()
    try:
        size = evaluate(dist, z).nbytes
        assert tracemalloc.get_traced_memory()[1] < 3 * size
    finally:
        tracemalloc.stop()


def test_a_shallow_copy_has_a_random_state_of_its_own():
    for thing in ordered_beta([2, 3], 1, seed=1), ordered_beta([2, 3], 1, seed=1).marginals():
        twin = copy.copy(thing)
        assert_equal(twin.rvs(), thing.rvs())
    family = orderedbeta_stats.ordered_beta_marginal([2, 3], 1, seed=1)
    assert copy.copy(family).rvs(0) == family.rvs(0)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows a bare fork")
def test_workers_forked_before_the_import_draw_differently():
    code = f"""
import os, pickle, numpy, scipy.stats
numpy.random.random()
for _ in range(2):
    if not os.fork():
        print(pickle.loads({pickle.dumps(ordered_beta(2, 3))!r}).rvs()[0], flush=True)
        os._exit(0)
    os.wait()
"""
    assert len(set(subprocess.check_output([sys.executable, "-c", code]).split())) == 2
