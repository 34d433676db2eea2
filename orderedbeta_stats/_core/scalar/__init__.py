"""The distribution of one number: a marginal, a contrast, a rate between levels or a threshold."""
