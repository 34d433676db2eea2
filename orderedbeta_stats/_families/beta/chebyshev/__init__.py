"""The default engine: piecewise Chebyshev polynomials on the logit scale.

Imports point down this list.

``engine``, ``ends``, ``sums``
    Results that compare a table with others: evidence, hypotheses and winners.
``composition``, ``complement``
    A whole order, from its connected parts; and the chance that it fails.
``contrasts/``
    One variable against another, from parts with limits.
``unlinked``, ``part``, ``confining``
    Closed forms for a variable alone; each result for one connected order; boxes and far points.
``router``, ``grids``
    The one place that picks a result's route; and the grids that it may try.
``direct/``, ``adaptive/``
    The two routes, which both offer the `Results` of ``results``.
``recursion``, ``draws``, ``moments``
    The steps of a plan, the sampler and the statistics, written once for both routes.

Glossary
--------
variable, level
    Callers see levels. Tied ones are one variable here.
table
    One distribution of a batch. `Tables` holds the parameters of several.
weight
    ``w_k``, the density of the logit of variable k before any order: ``x**a (1 - x)**b``.
plan
    Which functions an order needs: a message for each edge of a tree, or an F and a G for each
    down-set.
route, stack
    A route is a way to hold functions and integrate them; a stack is several, on one mesh.
solution
    What one route has computed for some tables, from which it gives all `Results`.
panel, node, cell
    An interval with one polynomial; a point that holds its value; the gap between two nodes.
grid, mesh
    Panels that are fixed beforehand, on the direct route; or refined, on the adaptive one.
fineness
    How many times as many panels a grid has as the first one tried.
twin
    On the direct route, a function plus a magnified bound on its error.
allowance, excess
    The error that the direct route may make; and its estimate, as a multiple of that.
limits
    The interval that confines each variable of a table: its bounds, or a box.
opposition
    How strongly a table's data break its order and limits. It only decides which grid is tried.
flow, pull, tilt
    A rate on each inequality; their net amount at a variable; and the weights less those pulls.
smoothing
    A flow that is part of the distribution. Its pulls are in `Tables`, and those of a tilt are not.
hazard
    ``F' / F``, the slope of ``log F``.
deficit
    ``log(F(inf) / F(u))``: how far ``log F`` is below its total.
split
    A down-set that lies below some point, while the other variables lie above it.
window
    The stretch of logits in which a level of a long chain can be found.
shortcut
    A low-degree stand-in for a table that is read at very many points.
"""

from .engine import ChebyshevEngine
