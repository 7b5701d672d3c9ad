"""Growth from the increments of tagged fish (Fabens 1965; Francis 1988)."""
