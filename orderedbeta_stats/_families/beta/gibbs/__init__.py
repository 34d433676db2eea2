"""Markov chains for an order that is too large for the exact engine. They need no normalizer."""

from .runs import Run
