"""Stock status from lengths: the model behind the further options of fit_mortality."""
