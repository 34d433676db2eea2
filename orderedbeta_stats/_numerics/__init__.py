"""Numerical methods that know nothing of the models: panels, integrals, roots and fits."""
