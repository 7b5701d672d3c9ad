"""From an objective to estimates with their uncertainty."""
