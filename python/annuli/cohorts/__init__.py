"""Length samples as mixtures of cohorts that stray: what the seasonal and the regional fit share."""
