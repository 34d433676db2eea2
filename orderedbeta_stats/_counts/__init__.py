"""Counts as people hold them: long, ragged and named."""

from .clusters import Units
from .columns import Columns, codes_of
from .counts import Counts, Observed, observe
from .lookalikes import check_spellings
from .rows import Column, added_up, names_in, read_rows, refuse_impossible
