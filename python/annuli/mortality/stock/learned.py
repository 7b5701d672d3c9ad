"""The constants that were chosen on assessed stocks. bench/status.py scores them with each stock left out."""

# The sd that is added to logit SPR, for all that the model leaves out.
MODEL_ERROR = 0.9
MODEL_ERROR_WITH_CATCHES = 0.6
# The misfit of the lengths that parameters take up, as a multiple of that which one year's residuals show.
UNSEEN_MISFIT = 10.0
# An index strays from vulnerable biomass by this much more than its log se, and for years at a time.
ADDED_INDEX_SE = 0.25
# The priors are centred on this SPR. With catches, it would give this share of the greatest catch for ever.
USUAL_SPR = 0.5
YIELD_OVER_PEAK = 0.35
