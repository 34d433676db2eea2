"""The members that all families share, written once. It knows no family and no engine."""

from .crossing import Crossing
from .distribution import Distribution
from .draws import Draws, DrawsInBlocks, Source, quantiles, whole_chains
from .estimates import Effect
from .frames import Dimension, axes_of, frame, optional
from .joint import Joint, flat_tables
from .linear_interpolation import Lines, bracket, read_x
from .sampler import DEFAULT_SWEEPS, Sampler
from .scalar.adapter import ScalarFamily
from .scalar.base import ScalarDistribution, support_of_rates
from .scalar.contrast_kinds import COMPARISONS, Height, Kind
from .scalar.contrast_paths import FallingPath, Path
from .scalar.integrated import IntegratedScalar, invert, scores, sketch_of
from .scalar.origin import Origin
from .seeded import Seeded
from .threshold import Threshold
