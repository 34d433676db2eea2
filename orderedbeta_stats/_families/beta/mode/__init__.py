"""The mode: the maximum of ``sum(s log(x) + f log(1 - x))`` over the x that are in order.

Here ``s = a - 1`` and ``f = b - 1``. At the maximum the variables fall into blocks of equal
value, and each block sits at its pooled rate ``s / (s + f)``. All of it is exact.
A bound is one more variable, so heavy that it cannot be moved from its constant. In a chain, which
can have those only at its ends, it simply confines the blocks.
"""

from fractions import Fraction
from itertools import accumulate
from typing import Any, cast

import numpy as np

from ...._orders import Graph, exact_constants, fewest_limits, or_whole
from ...._tools import Array, paced
from ..model.model import Model
from .chains import chain_mode
from .partitions import isotonic_regression


def mode(model: Model) -> Array:
    """Each table's mode, with a column for each variable."""
    model.refuse_smoothing("`mode`", "use `median` or `mean`")
    ends = exact_constants(or_whole(model.bounds, model.graph.n), model.exact)
    pairs, n = list(model.graph.pairs), model.graph.n
    constants: list[Fraction] = []
    for v, low, high in fewest_limits(model.graph, model.bounds):
        if low > 0:
            pairs.append((n + len(constants), v))
            constants.append(Fraction(ends[0, v]))
        if high < 1:
            pairs.append((v, n + len(constants)))
            constants.append(Fraction(ends[1, v]))
    whole, heavy = Graph(n + len(constants), pairs), 10 ** (400 + (model.options.dps or 0))
    parts = [(members, Graph(len(members), whole.among(members))) for members in whole.connected()]

    values: list[Fraction] = []
    for table in paced(range(len(model.shapes[0])), "the mode is found for each table in turn"):
        s, f = ([Fraction(shape) - 1 for shape in side[table].tolist()] for side in model.shapes)
        s += [heavy * constant for constant in constants]
        f += [heavy * (1 - constant) for constant in constants]
        found: dict[int, Fraction] = {}
        for variables, graph in parts:
            powers = [s[v] for v in variables], [f[v] for v in variables]
            if graph.is_chain:
                _require_bounded(model, table, variables, *powers)
                own = [v for v in variables if v < n]
                floor, ceiling = map(Fraction, ends[:, own[0]].tolist())
                rates = chain_mode([s[v] for v in own], [f[v] for v in own], floor, ceiling)
                found.update(zip(own, rates, strict=True))
                continue
            _require_concave(model, table, variables, *powers)
            found.update(zip(variables, isotonic_regression(*powers, graph), strict=True))
        for v in range(n) if constants else ():  # A heavy variable has still moved a little.
            found[v] = min(max(found[v], Fraction(ends[0, v])), Fraction(ends[1, v]))
        values += [found[v] for v in range(n)]
    numbers = cast(Any, model.engine).export(values) if model.exact else np.array(values, float)
    return numbers.reshape(model.shapes[0].shape)


def _require_bounded(
    model: Model, table: int, chain: list[int], s: list[Fraction], f: list[Fraction]
) -> None:
    for name, end, powers, order in ("a", 0, s, chain), ("b", 1, f[::-1], chain[::-1]):
        for count, total in enumerate(accumulate(powers), start=1):
            if total < 0:
                involved = set(order[:count])
                places = [k for k, v in enumerate(model.variables.tolist()) if v in involved]
                which = f"[{places}].mean()"
                if len(places) == 1:
                    which = str(places)
                elif places[-1] - places[0] == len(places) - 1:
                    which = f"[{places[0]}:{places[-1] + 1}].mean()"
                raise ValueError(
                    f"there is no mode{model.where(table)}: the density is unbounded at {end}, "
                    f"because {name}{which} < 1"
                )


def _require_concave(
    model: Model, table: int, variables: list[int], s: list[Fraction], f: list[Fraction]
) -> None:
    for name, powers in ("a", s), ("b", f):
        if min(powers) < 0:
            k = model.firsts[variables[powers.index(min(powers))]]
            raise ValueError(
                "the mode of an order that is not a chain needs shapes of at least 1, since it "
                f"may otherwise have many local maxima, but {name}[{k}] is "
                f"{float(min(powers) + 1):g}{model.where(table)}"
            )
