"""Growth curves: names, values, inverses, starting values and other parameterisations."""
