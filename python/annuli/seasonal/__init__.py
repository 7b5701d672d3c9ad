"""Seasonal growth from a series of length frequencies (after Laslett et al. 2004)."""
