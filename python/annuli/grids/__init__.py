"""Sensitivity grids: one fit for each combination of settings."""
