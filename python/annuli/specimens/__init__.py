"""The small models of a stock's biology: maturity, weight, the catch curve and the error of age readings."""
