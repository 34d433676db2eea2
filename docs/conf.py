"""Sphinx settings."""

import orderedbeta_stats

project = "orderedbeta_stats"
author = "the orderedbeta_stats developers"
copyright = f"2026, {author}"
release = orderedbeta_stats.__version__

extensions = ["sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
