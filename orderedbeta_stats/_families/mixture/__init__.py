"""Mixtures of ordered beta distributions, built on the results of their components."""

from .mixture import ordered_beta_mixture
from .smooth import smooth_prior
