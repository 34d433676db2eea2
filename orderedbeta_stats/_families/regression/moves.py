"""The moves of many Markov chains at once. Every array has a row for each chain."""

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from ..._tools import Array, Index
from . import prior
from .likelihood import Likelihood, precision
from .parts import CONSTANTS
from .prior import SCALES, SHARES, SPREADS, TERMS, pick
from .surfaces import GROUP, Terms, memberships

# In each sweep, so many terms get a new second part; and all sizes take so many rounds of steps.
_TURNS, _ROUNDS, _STEPS = 5, 2, 4


def _between(low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Standard normal draws, given that they lie between `low` and `high`."""
    sign, u = np.where(low > 0, -1, 1), rng.random(low.shape)
    near, far = log_ndtr(sign * low), log_ndtr(sign * high)
    return sign * ndtri_exp(np.logaddexp(near + np.log1p(-u), far + np.log(u)))


def _rough_mills(z: Array) -> Array:
    """Roughly ``Phi(z) / phi(z)``, less the factor ``exp(z**2 / 2)`` where z is positive."""
    z = np.minimum(z, 1.2)
    return 2 / (np.sqrt(z * z + 8 / np.pi) - z)


def _log_error_of_mills(z: Array) -> Array:
    """The log of the true ratio over `_rough_mills`."""
    half = erfcx(np.abs(z) / 2**0.5) / 2
    exact = np.where(z > 0, 1 - half * np.exp(-z * z / 2), half) * (2 * np.pi) ** 0.5
    return np.log(exact / _rough_mills(z))


class Chains:
    """The chains for cells with these `parts`, their prior `chances`, and `codes` of groups."""

    def __init__(
        self,
        parts: Array,
        chances: Array,
        codes: Array,
        won: Array,
        trials: Array,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        groups, dtype = int(codes.max(initial=-1)) + 1, precision(trials)
        self._chances, self._codes, self._rng, self._each = chances, codes, rng, np.arange(count)
        partners = parts, 1 - parts, memberships(codes, groups)
        self._partners: Array = np.vstack(partners, dtype=dtype)
        self._parts, self._members = self._partners[: len(parts)], self._partners[2 * len(parts) :]
        self._second_parts = prior.second_parts(chances)
        self._shifts: Array = CONSTANTS.astype(dtype)
        kind = np.zeros((count, TERMS), np.intp)
        start = np.full(count, np.log((won.sum() + 0.5) / ((trials - won).sum() + 0.5)))
        offsets = np.zeros((count, groups))
        self.terms = Terms(kind, kind.copy(), kind.copy(), 0.0 * kind, offsets, start)
        #: The log odds of the cells, and the terms that they are made of, without their sizes.
        self.eta: Array = np.repeat(start[:, None], len(won), axis=1).astype(dtype)
        self._shapes: Array = np.zeros((*kind.shape, len(won)), dtype)
        self._spreads = np.full((count, groups), SPREADS[-1])
        self._stretch = 0.1

    def tune(self, won: Array, trials: Array) -> None:
        """Take these counts, and fit the quadratic where the chains now are."""
        self.likelihood = Likelihood(won, trials, self.eta, self._partners, len(self._parts))

    def copy_over(self, source: Array) -> None:
        """Make each chain a copy of its `source`."""
        self.terms = self.terms.take(source)
        self.eta, self._shapes = self.eta[source], self._shapes[source]

    def sweep(self, is_warming: bool = False, is_forced: bool = False) -> None:
        """Move everything once. If `is_forced`, the quadratic is taken for the likelihood."""
        self._draw_settings()
        self._is_forced, self._misfit = is_forced, self.likelihood.misfit(self.eta)
        for term in range(TERMS):
            self._new_first(term)
        for _ in range(_TURNS):
            self._new_second()
        self._slide()
        self._move_offsets()
        self._steepen(is_warming)

    def _draw_settings(self) -> None:
        """Draw the share in use, each size's mean, and the partners of the idle terms."""
        first, second, kind, size, _, _ = self.terms
        idle, rng = first == kind, self._rng
        unused, (a, b) = idle.sum(axis=1), prior.IN_USE
        self._share = rng.beta(a + TERMS - unused, b + unused)
        count = unused.sum()
        second[idle], kind[idle] = prior.partners(count, self._chances, len(self._members), rng)
        first[idle] = kind[idle]
        logs = np.where(idle[..., None], 0, -size[..., None] / SCALES - np.log(SCALES))
        odds = SHARES * np.exp(logs - logs.max(axis=-1, keepdims=True))
        self._rates = 1 / SCALES[pick(odds, rng)]

    def _accept(self, chains: Index, eta: Array, log_odds: Array | float = 0.0) -> Array:
        """The Metropolis test for new log odds in some `chains`. Return which of those pass."""
        misfit = self.likelihood.misfit(eta)
        gain = misfit - self._misfit[chains] + log_odds
        passes = (gain > -self._rng.standard_exponential(len(eta))) | self._is_forced
        kept = self._each[chains][passes]
        self.eta[kept], self._misfit[kept] = eta[passes], misfit[passes]
        return passes

    def _new_first(self, term: int) -> None:
        """Draw one term's first part and size afresh. It may come into use, or go out of it."""
        first, second, kind, *_ = self.terms
        chances = np.outer(self._share, self._chances)
        chances[self._each, kind[:, term]] = 1 - self._share
        self._swap(self._each, np.full(len(kind), term), first, second, chances)

    def _new_second(self) -> None:
        """Draw the second part and the size of some term that may have one."""
        first, second, kind, *_ = self.terms
        may = (first != kind) & (kind != GROUP)
        if len(chains := np.flatnonzero(may.any(axis=1))):
            terms = pick(may[chains], self._rng)
            self._swap(chains, terms, second, first, self._second_parts[kind[chains, terms]])

    def _swap(self, chains: Array, terms: Array, drawn: Array, kept: Array, chances: Array) -> None:
        """Draw a term's entry of `drawn` and its size, given its other part. The intercept follows.

        A term is the same with its two parts exchanged.
        """
        fit, at, each = self.likelihood, (chains, terms), np.arange(len(chains))
        kind, size, rate = self.terms.kind[at], self.terms.size[at], self._rates[at][:, None]
        partner, shift = kind * len(self._parts) + kept[at], self._shifts[kind, None]

        # 1. Take the term out, and score every part against what is left to explain.
        old, others, roots = self._shapes[at], self._partners[partner], fit.roots[partner]
        level = old @ fit.weights / fit.weights.sum()
        rest = self.eta[chains] - size.astype(old.dtype)[:, None] * (old - level[:, None])
        residual = (fit.centre - rest) * fit.weights
        scores = (residual * others) @ self._parts.T
        totals = residual.sum(axis=1)[:, None]
        scores = scores - shift * scores[:, 1:2] - fit.means[partner] * totals

        # 2. Choose a part with its size integrated out, and then the size.
        z = (scores - rate) / roots
        logs = np.where(chances > 0, np.maximum(z, 0) ** 2 / 2, -np.inf)
        weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -700))
        part = pick(weights * chances * _rough_mills(z) / roots, self._rng)
        both = z[each, np.array([part, drawn[at]])]
        excess = both[0] + _between(-both[0], np.full(len(part), np.inf), self._rng)
        new = np.where(part == kind, 0, np.maximum(excess, 1e-100) / roots[each, part])
        means = fit.means[partner, part]

        # 3. Test the change against the true likelihood, unless an idle term stays idle.
        (some,) = np.nonzero(new + size)
        shape = (self._parts[part[some]] - shift[some]) * others[some]
        factor, mean = np.array([new[some], means[some]], old.dtype)[..., None]
        errors = _log_error_of_mills(both[:, some])
        proposal = rest[some] + factor * (shape - mean)
        passes = self._accept(chains[some], proposal, errors[0] - errors[1])
        at, some = (chains[some[passes]], terms[some[passes]]), some[passes]
        self.terms.intercept[at[0]] += (size * level - new * means)[some]
        drawn[at], self.terms.size[at], self._shapes[at] = part[some], new[some], shape[passes]

    def _slide(self) -> None:
        """Move all the sizes and the intercept together, along lines that follow the curvature.

        The offsets go along by as much as the data expect of them.
        """
        fit, terms, rng, groups = self.likelihood, self.terms, self._rng, len(self._members)
        shared = np.vstack((self._members, self._parts[1]))
        heavy = self._shapes * fit.weights
        cross = heavy @ shared.T
        products = (shared * fit.weights) @ shared.T
        corner = np.broadcast_to(products, (len(cross), groups + 1, groups + 1))
        own = heavy @ self._shapes.transpose(0, 2, 1)
        curvature = np.block([[corner, cross.transpose(0, 2, 1)], [cross, own]]).astype(float)
        diagonal, sizes = np.arange(curvature.shape[1]), slice(groups + 1, None)
        curvature[:, diagonal[:groups], diagonal[:groups]] += self._spreads**-2
        padded = curvature.copy()
        padded[:, diagonal, diagonal] *= 1 + 100 * np.finfo(heavy.dtype).eps
        padded[:, diagonal[sizes], diagonal[sizes]] += self._rates**2
        noise = rng.standard_normal((*curvature.shape[:2], _ROUNDS * _STEPS))
        noise[:, :groups] = 0
        lines = np.linalg.solve(np.linalg.cholesky(padded).transpose(0, 2, 1), noise)
        lines[:, sizes] *= (terms.first != terms.kind)[..., None]
        bends = curvature @ lines
        roots = np.sqrt((lines * bends).sum(axis=1))

        for turn in np.arange(_ROUNDS * _STEPS).reshape(_ROUNDS, _STEPS).tolist():
            start = np.c_[terms.offsets, terms.intercept, terms.size]
            residual = (fit.centre - self.eta) * fit.weights
            of_terms = (self._shapes @ residual[..., None])[..., 0] - self._rates
            slope = np.c_[residual @ shared.T, of_terms]
            slope[:, :groups] -= terms.offsets / self._spreads**2
            now = start.copy()
            for step in turn:
                line, root = lines[..., step], roots[:, step]
                walls = -now[:, sizes] / line[:, sizes]
                low = np.where(line[:, sizes] > 0, walls, -np.inf).max(axis=1)
                high = np.where(line[:, sizes] < 0, walls, np.inf).min(axis=1)
                best = (slope * line).sum(axis=1) / root**2
                length = best + _between((low - best) * root, (high - best) * root, rng) / root
                length = np.clip(length, low, high)[:, None]
                now, slope = now + length * line, slope - length * bends[..., step]
            now[:, sizes] = np.maximum(now[:, sizes], 1e-100 * (terms.first != terms.kind))
            values = now.astype(heavy.dtype)
            eta = values[:, : groups + 1] @ shared + (values[:, None, sizes] @ self._shapes)[:, 0]
            ok = self._accept(slice(None), eta)
            terms.offsets[ok], terms.intercept[ok] = now[ok, :groups], now[ok, groups]
            terms.size[ok] = now[ok, sizes]

    def _move_offsets(self) -> None:
        """A random step of each group's offset, and of the intercept, under the true likelihood."""
        fit, terms, rng = self.likelihood, self.terms, self._rng
        logs = fit.of_cells(self.eta)
        for codes in (*self._codes, None):
            own = slice(0) if codes is None else slice(codes.min(), codes.max() + 1)
            members = self._parts[1:2] if codes is None else self._members[own]
            offsets, spread = terms.offsets[:, own], self._spreads[:, own]
            width = 2 / np.sqrt(members @ fit.weights + (0.02 if codes is None else spread**-2))
            step = width * rng.standard_normal((len(logs), len(members)))
            new = fit.of_cells(self.eta + step.astype(logs.dtype) @ members)
            gain = (new - logs) @ members.T
            if codes is not None:
                gain = gain - step * (offsets + step / 2) / spread**2
            step *= gain > -rng.standard_exponential(gain.shape)
            moved = step.astype(logs.dtype) @ members
            self.eta, logs = self.eta + moved, np.where(moved != 0, new, logs)
            if codes is None:
                terms.intercept[:] += step[:, 0]
            else:
                offsets += step
                self._recentre(offsets, spread)

    def _recentre(self, offsets: Array, spread: Array) -> None:
        """Draw what one column's offsets share with the intercept, and how far they spread."""
        count, rng = offsets.shape[1], self._rng
        shift = rng.normal(offsets.mean(axis=1), spread[:, 0] / np.sqrt(count))
        offsets -= shift[:, None]
        self.terms.intercept[:] += shift
        if count >= prior.MANY_GROUPS:
            logs = -(offsets**2).sum(axis=1)[:, None] / (2 * SPREADS**2) - count * np.log(SPREADS)
            spread[:] = SPREADS[pick(np.exp(logs - logs.max(axis=1, keepdims=True)), rng), None]

    def _steepen(self, is_warming: bool) -> None:
        """Scale the whole surface. Where the outcomes separate, no quadratic can follow that."""
        fit, terms = self.likelihood, self.terms
        log = self._stretch * self._rng.standard_normal(len(self.eta))
        factor = np.exp(log)
        eta = (fit.anchor + factor[:, None] * (self.eta - fit.anchor)).astype(self.eta.dtype)
        gain = (fit.of_cells(eta) - fit.of_cells(self.eta)).sum(axis=1)
        gain = gain + log * ((terms.first != terms.kind).sum(axis=1) + len(self._members) + 1)
        gain -= (factor - 1) * (terms.size * self._rates).sum(axis=1)
        gain -= (factor**2 - 1) * ((terms.offsets / self._spreads) ** 2).sum(axis=1) / 2
        ok = gain > -self._rng.standard_exponential(len(gain))
        factor = np.where(ok, factor, 1)
        self.eta[ok] = eta[ok]
        terms.intercept[:] = fit.anchor + factor * (terms.intercept - fit.anchor)
        terms.size[:] = terms.size * factor[:, None]
        terms.offsets[:] = terms.offsets * factor[:, None]
        if is_warming:
            self._stretch = min(self._stretch * np.exp(2 * ok.mean() - 0.9), 1.0)
