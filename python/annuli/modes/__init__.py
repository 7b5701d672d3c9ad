"""Normal mixtures fitted to length frequencies, and the choice of modes among them."""
