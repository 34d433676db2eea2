"""The default engine: piecewise Chebyshev polynomials on the logit scale.

Imports point down this list.

``engine``, ``complement``, ``ends``
    A whole order, from its connected parts.
``part``, ``variables``
    Each result for one connected order: the joint ones, and those of single variables.
``routing/``
    The one place that picks a result's route.
``direct/``, ``adaptive/``
    The two routes.
``recursion``, ``draws``
    The steps of a plan, written once for both routes.
``panels/``
    Polynomials, meshes, tables and weights.

Glossary
--------
variable, component
    Callers see components. Tied ones are one variable here.
table
    One distribution of a batch. (A `Table` in ``panels`` is a tabulated function.)
weight
    ``w_k``, the density of the logit of variable k before any order: ``x**a (1 - x)**b``.
plan
    Which functions an order needs: a message for each edge of a tree, or an F and a G for each
    down-set.
route, stack
    A route is a way to hold functions and integrate them; a stack is several, on one mesh.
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
hazard
    ``F' / F``, the slope of ``log F``.
drift
    What the hazards of other variables add to the slope of a log weight.
deficit
    ``log(F(inf) / F(u))``: how far ``log F`` is below its total.
anchor
    The edge near an integrand's peak, from where it is integrated as it stands.
gain
    The ratio of one level's total to that of the level before.
window
    The stretch of logits in which a level of a long chain can be found.
sharp
    Of counts so large that the rounding of a logit matters.
shortcut
    A low-degree stand-in for a table that is read at very many points.
"""

from .engine import ChebyshevEngine

__all__ = ["ChebyshevEngine"]
