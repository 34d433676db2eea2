"""The drawing behind `orderedbeta_stats.plotting`. Matplotlib is imported at first use."""
