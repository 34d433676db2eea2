"""The curve prior and its posteriors: batches, labels and doses around the engine for curves."""

from .curve import ordered_beta_curve
from .prior import curve_prior
