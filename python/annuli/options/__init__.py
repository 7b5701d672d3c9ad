"""Every option of the fits, declared once. Nothing here loads NumPy, so that --help is instant."""

from annuli.options.fits import GROWTH, HIERARCHICAL, INCREMENTS, SEASONAL
from annuli.options.mortality import INDICATORS, MORTALITY, STATUS
from annuli.options.specimens import AGEING_ERROR, CATCH_CURVE, LIFE_HISTORY, MATURITY, WEIGHT

DECLARED = {
    "fit_growth": GROWTH,
    "fit_increments": INCREMENTS,
    "fit_hierarchical": HIERARCHICAL,
    "fit_seasonal": SEASONAL,
    "fit_mortality": MORTALITY,
    "fit_status": STATUS,
    "length_indicators": INDICATORS,
    "fit_maturity": MATURITY,
    "fit_weight": WEIGHT,
    "fit_catch_curve": CATCH_CURVE,
    "ageing_error": AGEING_ERROR,
    "life_history": LIFE_HISTORY,
}
