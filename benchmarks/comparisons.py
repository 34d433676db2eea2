"""What the accuracy sweep compares for one parameter set, and to which tolerance."""

from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from orderedbeta_stats import ordered_beta, special

from closed_forms import Clusters, Equal, Powers
from mixtures import Mixture
from regimes import Case, log_uniform
from workloads import Array

KINDS = (
    "normalizer",
    "density",
    "box",
    "narrow box",
    "marginal",
    "far tail",
    "quantile",
    "moments",
    "predictive",
    "decisions",
)
Result = tuple[str, str, float]  # The kind, a label, and the error over its tolerance.

# Smaller numbers are subnormal, or have squares that are, and lack relative accuracy.
TINY = 1e-290


class TaylorReference:
    least = 0.0  # The least point that it can afford.

    def __init__(self, a: Array, b: Array, order: Any = None, smoothing: Any = None) -> None:
        self._dist = ordered_beta(a, b, order=order, smoothing=smoothing, method="taylor")
        if smoothing and min(smoothing.values()) < 300:  # It takes steps for each halving of x.
            self.least = 1e-25

    def __getattr__(self, name: str) -> Any:
        return getattr(self._dist, name)

    def marginal(self, k: int, z: float) -> list[float] | None:
        if z < self.least:
            return None
        marginal = self._dist.marginal(k)
        return [marginal.logpdf(z), marginal.logcdf(z), marginal.logsf(z)]

    def moments(self) -> tuple[Array, Array, float]:
        return self._dist.mean(), self._dist.cov(), self._dist.entropy()


class Effective(TaylorReference):
    """Smoothing only moves its pulls from b to a. If that leaves both positive, none is needed."""

    def __init__(self, a: Array, b: Array, order: Any, smoothing: dict[Any, float]) -> None:
        pulls = np.zeros(len(a))
        for pair, value in smoothing.items():
            pulls[list(pair)] += value, -value
        self._dist = ordered_beta(a + pulls, b - pulls, order=order)
        self._shapes = list(zip(a, b, strict=True))

    def log_order_probability(self) -> float:
        with mpmath.workdps(40):
            pairs = zip(self._dist.a, self._dist.b, self._shapes, strict=True)
            change = mpmath.fsum(
                mpmath.log(mpmath.beta(a, b) / mpmath.beta(*own)) for a, b, own in pairs
            )
        return self._dist.log_order_probability() + float(change)


REFERENCES = {
    "effective": Effective,
    "no boxes": TaylorReference,
    "taylor": TaylorReference,
    "costly": TaylorReference,
    "equal": Equal,
    "powers": Powers,
    "clusters": Clusters,
    "mixture": Mixture,
}


def excess(got: Any, want: Any, tolerance: Any) -> float:
    with np.errstate(invalid="ignore"):  # Both may be the log of 0.
        ratio = np.where(np.equal(got, want), 0, np.abs(np.subtract(got, want)) / tolerance)
    return float(np.max(np.nan_to_num(ratio, nan=np.inf, posinf=np.inf)))


def inside(x: Array) -> Array:
    return np.clip(x, 1e-300, 1 - 2**-53)


class Comparison:
    def __init__(self, case: Case, rng: Generator) -> None:
        self.case, self.rng, self.n = case, rng, len(case.a)
        self.dist = ordered_beta(
            case.a, case.b, order=case.order, smoothing=case.smoothing, seed=rng
        )
        orders = (
            [case.order, case.smoothing]
            if case.smoothing
            else [case.order] * (case.order is not None)
        )
        self.reference = REFERENCES[case.reference](case.a, case.b, *orders)
        self.log_order = self.reference.log_order_probability()
        least = 10 * max([1, *(case.smoothing or {}).values()])
        self.tol = 1e-13 * max(least, abs(self.log_order), np.sqrt(np.max(case.a + case.b)))

    def log_result(self, kind: str, label: str, got: Any, want: Any) -> Result:
        return kind, label, excess(got, want, np.maximum(self.tol, 1e-13 * np.abs(want)))

    def joint(self) -> Iterator[Result]:
        dist, reference = self.dist, self.reference
        for name in "log_order_probability", "log_normalizer":
            got, want = getattr(dist, name)(), getattr(reference, name)()
            yield self.log_result("normalizer", name, got, want)
        for x in inside(dist.rvs()), np.sort(expit(self.rng.normal(0, 3, self.n))):
            yield self.log_result("density", "logpdf", dist.logpdf(x), reference.logpdf(x))

        if hasattr(reference, "count_below_pmf"):
            z = max(self.rng.choice(inside(dist.rvs())), getattr(reference, "least", 0))
            got, want = dist.count_below_pmf(z), reference.count_below_pmf(z)
            logs = np.log(np.maximum([got, want], TINY))
            yield self.log_result("marginal", f"count_below_pmf({z!r})", *logs)

    def boxes(self) -> Iterator[Result]:
        dist, rng = self.dist, self.rng
        if self.case.reference == "no boxes":  # Under strong smoothing, the Taylor steps are tiny.
            return
        if self.case.reference in ("taylor", "mixture", "effective"):
            # The Taylor path steps slowly through limits that are hundreds of logits apart.
            draws = np.clip(dist.rvs(2), 1e-9, 1 - 1e-9)
            x, spread = draws[0], np.sort(rng.uniform(0.05, 0.95, self.n))
            width = np.minimum(x, 1 - x) * log_uniform(rng, 1e-12, 1e-3)
            sides = rng.random((2, self.n)) < 0.7
            low, high = draws.min(axis=0) * 0.99, draws.max(axis=0)
            for kind, lower, upper in [
                ("box", 0, x),
                ("box", x, 1),
                ("box", np.where(sides[0], low, 0), np.where(sides[1], high, 1)),
                ("far tail", *((0, spread) if sides[0, 0] else (spread, 1))),
                ("narrow box", x, np.where(sides[0], np.nextafter(x + width, 1), 1)),
            ]:
                got, want = (d.logcdf(upper, lower_limit=lower) for d in (dist, self.reference))
                yield self.log_result(kind, f"logcdf({upper}, lower_limit={lower})", got, want)
        elif hasattr(self.reference, "log_disjoint_box"):
            x = np.clip(dist.rvs(), 1e-300, 1 - 2**-52)
            if self.n > 12 and self.case.reference == "equal":
                x = np.sort(rng.choice(x, 6))[np.arange(self.n) * 6 // self.n]
            bound = np.isin(self.case.a, rng.choice(self.case.a, 3))  # Up to three clusters.
            distinct, which = np.unique(x, return_inverse=True)
            room = np.minimum(np.diff(distinct, append=1), np.minimum(distinct, 1e-4))[which]
            for kind, share in ("box", 0.9), ("narrow box", log_uniform(rng, 1e-9, 1e-3)):
                upper = np.maximum(x + share * room, np.nextafter(x, 1))
                lower, upper = np.where(bound, x, 0), np.where(bound, upper, 1)
                want = self.reference.log_disjoint_box(lower, upper)
                yield self.log_result(kind, kind, dist.logcdf(upper, lower_limit=lower), want)
        else:
            z = inside(dist.rvs()[-1])
            want = self.reference.marginal(self.n - 1, z)[1]
            yield self.log_result("box", f"logcdf({z!r})", dist.logcdf(z), want)

    def marginals(self) -> Iterator[Result]:
        rng, last = self.rng, self.n - 1
        k = last if self.case.reference == "powers" else int(rng.integers(self.n))
        marginal = self.dist.marginal(k)
        names = "logpdf", "logcdf", "logsf"

        for name in "ppf", "isf":
            for q in rng.random(), 10 ** -rng.uniform(1, 300):
                exact_z = getattr(marginal, name)(q)
                z = inside(exact_z)
                if (want := self.reference.marginal(k, z)) is None:
                    continue
                got = [getattr(marginal, method)(z) for method in names]
                kind = "marginal" if q > 1e-3 else "far tail"
                yield self.log_result(kind, f"marginal({k}) at {z!r}", got, want)
                if z == exact_z:
                    log_tail = want[1 if name == "ppf" else 2]
                    ulps = 4 * np.exp(want[0] - log_tail + np.log(np.spacing(z)))
                    tolerance = max(self.tol, -1e-13 * np.log(q)) + ulps
                    label = f"marginal({k}).{name}({q!r})"
                    yield "quantile", label, excess(log_tail, np.log(q), tolerance)

        median = logit(inside(marginal.median()))
        for z in inside(expit([-rng.uniform(0, 690), rng.uniform(0, 36), median + rng.normal()])):
            if (want := self.reference.marginal(k, z)) is not None:
                got = [getattr(marginal, method)(z) for method in names]
                yield self.log_result("far tail", f"marginal({k}) at {z!r}", got, want)
        if self.case[3:] == (None, None) and (want := self.reference.marginal(last, z)) is not None:
            got = special.log_generalized_beta(self.case.a, self.case.b, z, regularized=True)
            yield self.log_result("normalizer", f"log_generalized_beta at {z!r}", got, want[1])

    def moments(self) -> Iterator[Result]:
        if not hasattr(self.reference, "moments"):
            return
        dist, tol = self.dist, self.tol
        mean, cov, entropy = self.reference.moments()
        sd = np.sqrt(np.maximum(np.diag(cov), TINY))
        yield "moments", "mean", excess(dist.mean(), mean, tol * np.maximum(mean, TINY))
        mirror = dist.reflect()
        yield "moments", "reflected mean", excess(mirror.mean()[::-1], 1 - mean, tol)
        yield "moments", "var", excess(dist.var(), np.diag(cov), 100 * tol * sd**2)
        if self.n <= 300:
            for label, got in ("cov", dist.cov()), ("reflected cov", np.flip(mirror.cov())):
                yield "moments", label, excess(got, cov, 100 * tol * np.outer(sd, sd))
        scale = max(1, abs(entropy))
        yield "moments", "entropy", excess(dist.entropy(), entropy, 100 * tol * scale)

    def bulk(self) -> Iterator[Result]:
        """What the Taylor path can afford at large counts: nothing far from the data."""
        dist, reference, k = self.dist, self.reference, int(self.rng.integers(self.n))
        got = dist.log_order_probability()
        yield self.log_result("normalizer", "log_order_probability", got, self.log_order)
        x = dist.rvs()
        yield self.log_result("density", "logpdf", dist.logpdf(x), reference.logpdf(x))
        got = [getattr(dist.marginal(k), name)(x[k]) for name in ("logpdf", "logcdf", "logsf")]
        yield self.log_result("marginal", f"marginal({k})", got, reference.marginal(k, x[k]))
        yield self.log_result("box", "logcdf", dist.logcdf(x), reference.logcdf(x))
        if self.rng.random() < 0.25:
            yield from self.moments()

    def taylor_only(self) -> Iterator[Result]:
        if self.case.reference not in ("taylor", "no boxes"):
            return
        dist, reference, rng = self.dist, self.reference, self.rng
        got, want = (np.array(d.marginals().stats("sk")) for d in (dist, reference))
        yield (
            "moments",
            "skewness and kurtosis",
            excess(got, want, 100 * self.tol * (1 + abs(want))),
        )

        trials = rng.integers(0, 30, self.n)
        won = rng.integers(0, trials + 1)
        # These are differences, so the posterior's order probability enters the contract.
        size = abs(dist.update(won, trials=trials).log_order_probability())
        calls = [("predictive_logpmf", {}), ("log_bayes_factor", {})]
        if min(self.case.a.sum(), self.case.b.sum()) > self.n - 0.99:
            calls.append(("log_bayes_factor", {"against": "equal"}))
        if self.n > 1 and not self.case.smoothing:
            calls.append(("log_bayes_factor", {"against": "complement"}))
        for name, options in calls:
            got, want = (getattr(d, name)(won, trials=trials, **options) for d in (dist, reference))
            tolerance = max(self.tol, 1e-13 * size, 1e-13 * abs(want))
            yield "predictive", f"{name} {options}", excess(got, want, tolerance)
        alpha, beta = rng.uniform(0, 3, (2, self.n))
        logs = np.log(np.maximum([d.moment(alpha, beta) for d in (dist, reference)], TINY))
        yield self.log_result("moments", "moment", *logs)

        if self.case.order is not None:
            logs = np.log(np.maximum([d.argmax_pmf() for d in (dist, reference)], TINY))
            yield self.log_result("decisions", "argmax_pmf", *logs)
            got, want = (d.expected_loss() for d in (dist, reference))
            largest = want[0] + reference.mean()[0]
            yield "decisions", "expected_loss", excess(got, want, 4 * self.tol * largest + TINY)
            pair = rng.choice(self.n, 2, replace=False)
            logs = (d.log_probability(pair) for d in (dist, reference))
            yield self.log_result("decisions", f"log_probability({pair})", *logs)


def compare(case: Case, rng: Generator) -> Iterator[Result]:
    """Every comparison that the case's reference can make."""
    each = Comparison(case, rng)
    if case.reference == "costly":
        yield from each.bulk()
        return
    for group in each.joint, each.boxes, each.marginals, each.moments, each.taylor_only:
        yield from group()
