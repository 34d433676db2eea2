"""Orders as combinatorics, with no arithmetic: graphs, plans and hypotheses."""

from .bounds import exact_constants, fewest_limits, has_room, or_whole, passed_along
from .cuts import cheapest_down_set, least_sums
from .graph import Graph, leaders_of
from .grids import axes
from .hypotheses import Claims
from .label_warnings import check_falling_labels
from .order import Order, Structure, chain, structure
from .plans import Lattice, Tree, lattice, parts, refusal
from .reading import claims_of, inequalities, of_levels, refuse_new_ties, resolve, size_of
from .rows import own_limits, pass_limits, put_in_order, sides, violations
from .smoothing import LARGEST_SMOOTHING, Smoothing, bridged, net_flows
