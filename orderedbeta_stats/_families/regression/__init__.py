"""A rate that is monotone in several factors, within groups. It is solved by sampling.

``columns`` and ``cells`` read the table. ``parts`` and ``surfaces`` say what a surface is made of,
and ``prior`` how likely each is. ``likelihood`` and ``moves`` make one step of the chains, and
``runs`` runs them. ``checks`` judges the fit, and ``fit`` answers questions about it.
"""

from .fit import MonotoneFit
from .regression import monotone_regression
