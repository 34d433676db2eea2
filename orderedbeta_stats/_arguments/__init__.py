"""Checks and conversions of what callers pass in, done once at the boundary."""

from .alignment import (
    Alignment,
    align,
    integer_label,
    match,
    one_for_each_table,
    warn_if_misaligned,
)
from .batches import ByName, names_for, refuse_empty_tables, select, table_name
from .containers import Axis, Ranks, against_own_order, categories, columns_of, factorize, unpack
from .counts import counted, counts, warn_of_proportions, warn_of_weights
from .labels import (
    FoundLabels,
    Lookup,
    check_labels,
    check_number_of_levels,
    is_integer,
    is_missing,
    is_number,
    key,
    listed,
    number_in,
    plain,
)
from .numbers import (
    LARGEST_SHAPE,
    MOST_LEVELS,
    SMALLEST_SHAPE,
    advice_on_text,
    as_floats,
    called,
    check_shapes,
    first_index,
    is_numeral,
    read_only,
    reals,
    require,
    spell,
)
from .numerals import is_quantity, magnitude, stray, trends
from .options import (
    choice,
    flag,
    integer,
    random_source,
    random_state,
    sample_shape,
    tail_of,
)
from .ragged import is_ragged, padded
from .tables import (
    UNSET,
    LevelIndex,
    broadcast_shape,
    parameters,
    prior_of_size,
    read_levels,
    refuse_batch,
    refuse_columns,
    with_batch,
)
