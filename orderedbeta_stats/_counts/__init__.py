"""Counts as people hold them: long, ragged and named."""

from .counts import Counts, Observed, observe
