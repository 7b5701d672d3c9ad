"""Growth as the inputs of assessment models."""
